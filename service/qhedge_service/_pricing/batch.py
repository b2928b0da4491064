"""Many price requests at once."""

import asyncio
import time
from collections import defaultdict, deque
from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import orjson

from .._executors.lanes import Lane
from .._problems import REFUSALS, ProblemError
from .._schemas.batch import BatchRequest, Defaults, usable_id
from .._work.calls import Call
from .._work.trades import Chunk
from .admission import is_for_this_process, lane_for, run_in_this_process
from .allowance import Allowance
from .questions import Question, chunks_of
from .results import Results

_SLICE_SECONDS = 0.02  # in a thread, after which it is seen whether the batch should go on


class _Solve(NamedTuple):
    """A surface or a chunk, and the items that fail if it does."""

    lane: Lane
    indices: list[int]
    run: Callable[[], Awaitable[None]]


class Batch:
    """Each surface is fetched once, books are priced in chunks, and a bad item fails alone.

    `widths` has the most jobs that may be on order at a time in each lane. With one for each
    worker the batch never queues, so another client's job is the next to run.
    """

    def __init__(
        self,
        request: BatchRequest,
        results: Results,
        deadline: float,
        widths: Mapping[Lane, int],
        allowance: Allowance,
    ) -> None:
        self._items: Sequence[object] = request.items
        self._defaults = Defaults(request.defaults)
        self._results = results
        self._deadline = deadline
        self._widths = widths
        self._allowance = allowance
        self._ids: list[str | int | None] = []
        self._replies: list[bytes] = []
        self._open: dict[int, Question] = {}

    async def price(self) -> list[bytes]:
        """The JSON of each item's result. Nothing is solved until all items have been read."""
        count = len(self._items)
        self._replies = [b""] * count
        unread = deque(range(count))
        while unread:
            await asyncio.to_thread(self._advance, unread, self._ask)
            await self._allowance.check(items=count - len(unread))
        await self._run(await asyncio.to_thread(self._surfaces))
        await self._run(await asyncio.to_thread(self._chunks))
        return self._replies

    def _ask(self, index: int) -> None:
        item = self._items[index]
        self._ids.append(usable_id(item.get("id")) if isinstance(item, dict) else None)
        question = self._open[index] = Question(self._defaults.request(item))
        self._allowance.count(question)

    def _surfaces(self) -> list[_Solve]:
        calls: dict[str, Call] = {}
        readers = defaultdict(list)  # by key: contracts that differ only in scale share a surface
        for index, question in self._open.items():
            if call := question.trade.surface:
                calls[call.key] = call
                readers[call.key].append(index)
        return [
            _Solve(lane_for(call), readers[key], partial(self._read, call, readers[key]))
            for key, call in calls.items()
        ]

    async def _read(self, surface: Call, indices: list[int]) -> None:
        found = await self._results.get(surface, self._deadline)
        await self._for_each(indices, lambda index: self._open[index].read(found))

    def _chunks(self) -> list[_Solve]:
        open_indices = list(self._open)
        chunks = chunks_of(list(self._open.values()), self._widths["quick"])
        stays_here = is_for_this_process(chunks)
        solves = []
        for chunk in chunks:
            indices = [open_indices[place] for place in chunk.places]
            settle = partial(self._settle, chunk, indices, stays_here=stays_here)
            solves.append(_Solve(lane_for(chunk), indices, settle))
        return solves

    async def _settle(self, chunk: Chunk, indices: list[int], *, stays_here: bool) -> None:
        if stays_here:
            answers = await run_in_this_process(chunk)
            cached = False
        else:
            answers, cached = await self._results.answer(chunk, self._deadline)
        figures = dict(zip(indices, answers, strict=True))
        await self._for_each(indices, lambda at: self._open[at].settle(figures[at], cached=cached))

    async def _run(self, solves: Sequence[_Solve]) -> None:
        runners = []
        for lane, width in self._widths.items():
            of_lane = [solve for solve in solves if solve.lane == lane]
            waiting = iter(of_lane)
            runners += [self._work_through(waiting) for _ in range(min(width, len(of_lane)))]
        await asyncio.gather(*runners)

    async def _work_through(self, waiting: Iterator[_Solve]) -> None:
        for solve in waiting:
            try:
                if time.monotonic() > self._deadline:
                    raise ProblemError("timeout", "the batch ran out of time before this item")
                await solve.run()
            except REFUSALS as error:
                await self._for_each(solve.indices, partial(self._fail, ProblemError.of(error)))

    async def _for_each(self, indices: Iterable[int], step: Callable[[int], None]) -> None:
        left = deque(indices)
        while left:
            await asyncio.to_thread(self._advance, left, step)

    def _advance(self, left: deque[int], step: Callable[[int], None]) -> None:
        """Takes a step with each item, for one slice of time. One that is done gets its result."""
        slice_ends = time.monotonic() + _SLICE_SECONDS
        while left and time.monotonic() < slice_ends:
            index = left.popleft()
            try:
                step(index)
                question = self._open.get(index)
                if question and not question.trade.is_open:
                    self._record(index, "quote", question.body())
            except REFUSALS as error:
                self._fail(ProblemError.of(error), index)

    def _fail(self, problem: ProblemError, index: int) -> None:
        def parent_of(field: str) -> str:
            is_default = self._defaults.holds(self._items[index], field)
            return "defaults" if is_default else f"items[{index}]"

        self._record(index, "error", problem.under(parent_of).to_dict())

    def _record(self, index: int, kind: str, outcome: dict[str, Any]) -> None:
        result = {"id": self._ids[index], kind: outcome}
        self._replies[index] = orjson.dumps(result, option=orjson.OPT_SERIALIZE_NUMPY)
        self._open.pop(index, None)

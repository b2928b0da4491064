"""Many price requests at once."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable, Sequence
from functools import partial

import orjson

from qhedge._host import Chunk

from .._executors.jobs import Job
from .._problems import REFUSALS, ProblemError
from .._schemas.parsing import validate
from .._schemas.requests import BatchItem, usable_id
from .questions import Question, chunks_of
from .results import Results

_TURN_SECONDS = 0.002  # for how long a batch may keep the event loop to itself
_Step = tuple[list[int], Callable[[], Awaitable[None]]]  # some items, and the work on them


class Batch:
    """Each surface is fetched once, books are priced in chunks, and a bad item fails alone.

    At most `width` jobs are on order at a time, so as not to fill the queue.
    """

    def __init__(self, results: Results, deadline: float, width: int) -> None:
        self._jobs, self._deadline, self._width = results, deadline, width
        self._ids: list[str | int | None] = []
        self._results: list[bytes] = []
        self._open: dict[int, Question] = {}
        self._turn_ends = 0.0

    async def price(self, items: Sequence[object]) -> list[bytes]:
        """The JSON of each item's result. Items are validated here, a few in each turn."""
        self._results, by_surface = [b""] * len(items), defaultdict(list)
        for index, item in enumerate(items):
            self._ids.append(usable_id(item.get("id")) if isinstance(item, dict) else None)
            await self._advance(index, partial(self._ask, index, item))
            if (question := self._open.get(index)) and question.order:
                by_surface[question.order.job].append(index)
        await self._run([(at, partial(self._read, job, at)) for job, at in by_surface.items()])
        indices, steps = list(self._open), []
        for chunk in chunks_of(list(self._open.values()), max(self._width - 1, 1)):
            at = [indices[place] for place in chunk.places]
            steps.append((at, partial(self._settle, chunk, at)))
        await self._run(steps)
        return self._results

    def _ask(self, index: int, item: object) -> None:
        self._open[index] = Question(validate(BatchItem, item))

    async def _read(self, job: Job, indices: list[int]) -> None:
        found = await self._jobs.get(job, self._deadline)
        for index in indices:
            await self._advance(index, partial(self._open[index].read, found))

    async def _settle(self, chunk: Chunk, indices: list[int]) -> None:
        answers, cached = await self._jobs.answer(chunk, self._deadline)
        for index, figures in zip(indices, answers, strict=True):
            await self._advance(index, partial(self._open[index].settle, figures, cached=cached))

    async def _run(self, steps: Sequence[_Step]) -> None:
        waiting = iter(steps)

        async def work_through() -> None:
            for indices, work in waiting:
                try:
                    if time.monotonic() > self._deadline:
                        raise ProblemError("timeout", "the batch ran out of time before this item")
                    await work()
                except REFUSALS as error:
                    for index in indices:
                        self._fail(index, ProblemError.of(error))
                        await self._give_way()

        await asyncio.gather(*(work_through() for _ in range(min(self._width, len(steps)))))

    async def _advance(self, index: int, step: Callable[[], None]) -> None:
        """Takes a step with one item, and records its result if that was the last."""
        try:
            step()
            if not self._open[index].asked.is_open:
                self._record(index, "quote", self._open[index].body())
        except REFUSALS as error:
            self._fail(index, ProblemError.of(error))
        await self._give_way()

    def _fail(self, index: int, problem: ProblemError) -> None:
        self._record(index, "error", problem.under(f"items[{index}]").to_dict())

    def _record(self, index: int, kind: str, outcome: object) -> None:
        result = {"id": self._ids[index], kind: outcome}
        self._results[index] = orjson.dumps(result, option=orjson.OPT_SERIALIZE_NUMPY)
        self._open.pop(index, None)

    async def _give_way(self) -> None:
        if time.monotonic() > self._turn_ends:
            await asyncio.sleep(0)
            self._turn_ends = time.monotonic() + _TURN_SECONDS

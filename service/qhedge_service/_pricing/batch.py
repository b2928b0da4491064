"""Many price requests at once."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Sequence

import orjson

from .._problems import REFUSALS, ProblemError
from .._schemas.parsing import validate
from .._schemas.requests import BatchItem, usable_id
from .cache import Found
from .orders import Order
from .questions import Question
from .surfaces import Surfaces

_TURN_SECONDS = 0.002  # for how long a batch may keep the event loop to itself


class Batch:
    """Each distinct surface is fetched once, and a bad item fails alone."""

    def __init__(self, surfaces: Surfaces, deadline: float) -> None:
        self._surfaces, self._deadline = surfaces, deadline
        self._ids: list[str | int | None] = []
        self._results: list[bytes] = []
        self._orders: dict[str, Order] = {}
        self._waiting: dict[str, list[tuple[int, Question]]] = defaultdict(list)
        self._turn_ends = 0.0

    async def price(self, items: Sequence[object], width: int) -> list[bytes]:
        """The JSON of each item's result. Items are validated here, a few in each turn.

        At most `width` surfaces are on order at a time, so as not to fill the queue.
        """
        self._results = [b""] * len(items)
        for index, item in enumerate(items):
            await self._give_way()
            self._ids.append(usable_id(item.get("id")) if isinstance(item, dict) else None)
            try:
                question = Question.of(validate(BatchItem, item))
            except REFUSALS as error:
                self._fail(index, ProblemError.of(error))
                continue
            if order := question.order:
                self._orders[order.id.key] = order
                self._waiting[order.id.key].append((index, question))
            else:
                self._settle(index, question, None)
        await asyncio.gather(*(self._work_through_orders() for _ in range(width)))
        return self._results

    async def _work_through_orders(self) -> None:
        while self._orders:
            key, order = self._orders.popitem()
            try:
                if time.monotonic() > self._deadline:
                    raise ProblemError("timeout", "the batch ran out of time before this item")
                found = await self._surfaces.get(order, self._deadline)
            except REFUSALS as error:
                for index, _ in self._waiting[key]:
                    self._fail(index, ProblemError.of(error))
                    await self._give_way()
                continue
            for index, question in self._waiting[key]:
                self._settle(index, question, found)
                await self._give_way()

    def _settle(self, index: int, question: Question, found: Found | None) -> None:
        try:
            self._record(index, "quote", question.answer(found))
        except REFUSALS as error:
            self._fail(index, ProblemError.of(error))

    def _fail(self, index: int, problem: ProblemError) -> None:
        self._record(index, "error", problem.under(f"items[{index}]").to_dict())

    def _record(self, index: int, kind: str, outcome: object) -> None:
        result = {"id": self._ids[index], kind: outcome}
        self._results[index] = orjson.dumps(result, option=orjson.OPT_SERIALIZE_NUMPY)

    async def _give_way(self) -> None:
        if time.monotonic() > self._turn_ends:
            await asyncio.sleep(0)
            self._turn_ends = time.monotonic() + _TURN_SECONDS

"""The total work of one batch, held to its limit while the items are still being read."""

from .admission import batch_too_long
from .questions import Question
from .results import Results


class Allowance:
    """A solve that several items share counts once, and one whose result is kept not at all."""

    def __init__(self, results: Results, limit: float) -> None:
        self._results, self._limit = results, limit
        self._seconds = 0.0
        self._keys: set[str] = set()
        self._maybe_kept: dict[str, float] = {}  # the seconds of solves not yet looked for

    def count(self, question: Question) -> None:
        asked = question.asked
        if asked.surface:
            self._count_once(asked.surface.key, asked.surface.cost.seconds)
        if asked.joins_books:
            self._seconds += asked.cost.own_seconds
        elif asked.cost.seconds:
            call = asked.alone().call()
            self._count_once(call.key, call.cost.seconds)

    async def check(self, items: int) -> None:
        """Raises if the items that were counted so far are too much. Only then is Redis asked."""
        if self._seconds <= self._limit:
            return
        kept = await self._results.kept(list(self._maybe_kept))
        self._seconds -= sum(self._maybe_kept[key] for key in kept)
        self._maybe_kept.clear()
        if self._seconds > self._limit:
            raise batch_too_long(items)

    def _count_once(self, key: str, seconds: float) -> None:
        if key not in self._keys:
            self._keys.add(key)
            self._maybe_kept[key] = seconds
            self._seconds += seconds

"""The total work of one batch, held to its limit while the items are still being read."""

from .._settings import Settings
from .._work.calls import Call
from .admission import batch_seconds, batch_too_long, seconds_in_batch
from .questions import Question
from .results import Results


class Allowance:
    """A solve that several items share counts once, and one whose result is kept not at all."""

    def __init__(self, results: Results, settings: Settings, workers: int) -> None:
        self._results = results
        self._settings = settings
        self._limit = batch_seconds(settings, workers)
        self._seconds = 0.0
        self._keys: set[object] = set()
        self._maybe_kept: dict[str, float] = {}  # the seconds of solves not yet looked for

    def count(self, question: Question) -> None:
        trade = question.trade
        if trade.surface:
            self._count_once(trade.surface)
        if trade.joins_books:
            self._seconds += trade.cost.own_seconds
            if trade.work_key and trade.work_key not in self._keys:
                self._keys.add(trade.work_key)
                self._seconds += trade.cost.shared_seconds
        elif trade.cost.seconds:
            self._count_once(trade.alone().call())

    async def check(self, items: int) -> None:
        """Raises if the items that were counted so far are too much. Only then is Redis asked."""
        if self._seconds <= self._limit:
            return
        kept = await self._results.kept(list(self._maybe_kept))
        self._seconds -= sum(self._maybe_kept[key] for key in kept)
        self._maybe_kept.clear()
        if self._seconds > self._limit:
            raise batch_too_long(items)

    def _count_once(self, call: Call) -> None:
        if call.key not in self._keys:
            seconds = seconds_in_batch(call, self._settings)
            self._keys.add(call.key)
            self._maybe_kept[call.key] = seconds
            self._seconds += seconds

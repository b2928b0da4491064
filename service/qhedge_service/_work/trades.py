"""Requests for quotes: the work that each needs, and its figures."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, cast

from qhedge import Contract, QHedgeWarning, Quote, Surface
from qhedge._api.internal import (
    Cost,
    Options,
    QuotePlan,
    collecting_warnings,
    error_warnings,
    market_warnings,
    stored_quote,
)

from .books import Figures, answer_book, raise_if_refused
from .calls import Call, policy_call, surface_call, with_markets_apart

# Of a chunk, in seconds. Less is not worth a worker of its own, and more would keep one too long.
_LEAST_CHUNK = 0.01
_MOST_CHUNK = 0.15


class Trade:
    """Making one raises every error in its input, before anything is solved.

    If it has a `surface`, `read` that. While `is_open`, it needs a chunk, and to `settle` with its
    part of that chunk's result. Then it has `figures`.

    Attributes:
        point: the spot, and the probability or the budget.
        cost: that of its chunk, were it alone in that.
        work_key: as in QuotePlan.
    """

    def __init__(
        self,
        contract: Contract,
        spot: float,
        probability: float | None,
        budget: float | None,
        measures: Iterable[str] = (),
        **options: Any,
    ) -> None:
        self.options = Options(**options)
        plan = QuotePlan(contract, spot, probability, budget, self.options, measures)
        self.contract = plan.contract
        self._market_as_given = contract.market
        self.measures = plan.measures
        self.method = plan.method
        self.cost = plan.cost
        self.work_key = plan.work_key
        self.is_budget = budget is not None
        self.point = spot, cast(float, probability if budget is None else budget)

        self.figures: Figures = {}
        self.is_open = True
        self.surface: Call | None = None
        if plan.surface_range:
            self.surface = surface_call(self.contract, self.options, plan.surface_range, ())
        elif plan.needs_policy:
            self.surface = policy_call(self.contract, self.options, *self.point, self.is_budget)
        elif plan.formula:
            self.read(cast(Surface, plan.formula))  # which is read just as a surface is

    @property
    def joins_books(self) -> bool:
        """Whether it is cheaper in company. If not, it is priced alone and its result is kept."""
        return self.cost.shared_seconds > 0

    def read(self, surface: Surface) -> None:
        spot, target = self.point
        read = surface.probability if self.is_budget else surface.price
        with collecting_warnings():  # `warnings` finds them again, wherever the figures came from
            quote = self._stored(surface) or read(spot, target)
        self.figures = quote.to_dict()
        self.is_open = bool(self.measures)
        if self.measures:  # they are taken at the probability that a budget has bought
            self.point = spot, quote.probability
            self.is_budget = False

    def _stored(self, surface: Surface) -> Quote[float] | None:
        return stored_quote(surface) if self.surface else None

    def settle(self, figures: Figures) -> None:
        raise_if_refused(figures)
        self.figures = self.figures | figures
        self.is_open = False

    def warnings(self) -> Iterator[QHedgeWarning]:
        """Once it has its figures."""
        spot, _ = self.point
        yield from market_warnings(self._market_as_given, spot)
        yield from error_warnings(self.figures["error_estimate"], self.figures["full_hedge_price"])

    def alone(self) -> "Chunk":
        return Chunk(places=[0], trades=[self])


class Chunk(NamedTuple):
    """Trades that are priced together, as arrays."""

    places: list[int]  # among the trades that were cut into chunks
    trades: list[Trade]

    @property
    def is_book(self) -> bool:
        return self.trades[0].joins_books

    @property
    def cost(self) -> Cost:
        costs = [trade.cost for trade in self.trades]
        by_work: dict[object, float] = {}
        for trade in self.trades:
            so_far = by_work.get(trade.work_key, 0.0)
            by_work[trade.work_key] = max(so_far, trade.cost.shared_seconds)
        shared = sum(by_work.values())
        # Sweeps run one after another, and their trades take next to no memory.
        megabytes = max if self.trades[0].work_key else sum
        return Cost(
            seconds=shared + sum(cost.own_seconds for cost in costs),
            megabytes=megabytes([cost.megabytes for cost in costs]),
            shared_seconds=shared,
        )

    def run(self, progress: Callable[[float], None] = lambda _done: None) -> list[Figures]:
        return answer_book(**self._arguments(), progress=progress)

    def call(self) -> Call:
        """Its result is that of `run`."""
        kind = "book" if self.is_book else "quote"
        arguments = self._arguments()
        if self.trades[0].work_key:  # their markets may be large
            arguments |= with_markets_apart(arguments["contracts"])
        return Call.of(kind, self.cost, **arguments)

    def _arguments(self) -> dict[str, Any]:
        first = self.trades[0]
        return {
            "contracts": [trade.contract for trade in self.trades],
            "points": [trade.point for trade in self.trades],
            "is_budget": first.is_budget,
            "options": first.options,
            "measures": first.measures,
        }


def cut_into_chunks(trades: Sequence[Trade], workers: int) -> Iterator[Chunk]:
    """Trades of one kind make a book, which is shared among the workers."""
    by_kind: dict[object, list[int]] = {}
    for place, trade in enumerate(trades):
        kind = trade.joins_books, trade.options, trade.measures, trade.is_budget, trade.method
        by_kind.setdefault((*kind, trade.work_key is None), []).append(place)

    for alike in by_kind.values():
        runs: Iterable[list[int]] = ([place] for place in alike)
        if trades[alike[0]].joins_books:
            alike.sort(key=lambda place: trades[place].work_key or ())
            seconds = list(_added_seconds([trades[place] for place in alike]))
            share = min(max(sum(seconds) / workers, _LEAST_CHUNK), _MOST_CHUNK)
            runs = _runs(alike, seconds, share)
        for places in runs:
            yield Chunk(places=places, trades=[trades[place] for place in places])


def _added_seconds(book: list[Trade]) -> Iterator[float]:
    """What each trade adds to those before it. What all of them share is left out."""
    last = None
    for trade in book:
        yield trade.cost.own_seconds if trade.work_key == last else trade.cost.seconds
        last = trade.work_key


def _runs(places: list[int], seconds: list[float], share: float) -> Iterator[list[int]]:
    """Each of which ends as soon as its seconds reach the share."""
    run: list[int] = []
    total = 0.0
    for place, own in zip(places, seconds, strict=True):
        run.append(place)
        total += own
        if total >= share:
            yield run
            run = []
            total = 0.0
    if run:
        yield run

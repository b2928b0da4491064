"""Requests for quotes: the work that each needs, and its answer."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, cast

from .._api.surface import Surface
from .._core.checks import check_non_negative, check_price, check_probability
from .._core.cost import Cost
from .._core.progress import Progress, no_progress
from .._engines.choice import checked_engine
from .._engines.interface import slice_at
from .._engines.options import Options
from .._instruments.contract import Contract, simplified
from .._numerics.arrays import grouped
from .._results.measures import Figures, checked_measures
from .._results.surface.slices import Slice
from .books import answer_book
from .calls import Call, surface_call

# Of a chunk, in seconds. Less is not worth a worker of its own, and more would keep one too long.
_LEAST_CHUNK, _MOST_CHUNK = 0.01, 0.15


class Question:
    """Making one raises every error that the request can have, before anything is solved.

    If it has a `surface`, `read` that. While `is_open`, pass it to `chunks`. Then it has `figures`.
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
        check_price("spot", spot)
        contract = simplified(contract)
        if budget is not None:
            check_non_negative("budget", given := budget)
        else:
            check_probability("probability", given := cast(float, probability))
        self._contract, self._point, self._is_budget = contract, (spot, given), budget is not None
        self._options, self.measures = Options(**options), checked_measures(measures)
        engine = checked_engine(contract, self._options, self.measures)
        self.method = engine.name
        self.figures: Figures = {}
        self.surface: Call | None = None
        self.cost = Cost()  # of its chunk, were it alone in that
        self.is_open = True
        if engine.quotes_from == "surface":
            spot_range = engine.range_around(contract, self._options, spot)
            self.surface = surface_call(contract, self._options, spot_range, ())
        if self.measures or engine.quotes_from == "solve":
            self.cost = engine.cost(
                contract, self._options, self.measures, is_budget=self._is_budget
            )
        elif engine.quotes_from == "formula":
            self.read(slice_at(engine, contract, 0.0))

    @property
    def joins_books(self) -> bool:
        """Whether it is cheaper in company. If not, it is priced alone and its result is kept."""
        return self.cost.shared_seconds > 0

    def read(self, surface: Surface | Slice) -> None:
        quote = (surface.probability if self._is_budget else surface.price)(*self._point)
        self.figures, self.is_open = quote.to_dict(), bool(self.measures)
        if self.measures:  # they are taken at the probability that a budget has bought
            self._point, self._is_budget = (self._point[0], quote.probability), False

    def settle(self, figures: Figures) -> None:
        self.figures, self.is_open = self.figures | figures, False

    def alone(self) -> "Chunk":
        return Chunk(places=[0], questions=[self])

    @staticmethod
    def chunks(questions: Sequence["Question"], workers: int) -> Iterator["Chunk"]:
        """Those that can be priced together, as arrays. A book is shared among the workers."""
        kinds = ((q.joins_books, q._options, q.measures, q._is_budget, q.method) for q in questions)
        for (is_book, *_), alike in grouped(kinds).items():
            seconds = [questions[place].cost.own_seconds for place in alike]
            share = min(max(sum(seconds) / workers, _LEAST_CHUNK), _MOST_CHUNK)
            for places in _cut(alike, seconds, share) if is_book else ([one] for one in alike):
                yield Chunk(places, [questions[place] for place in places])


def _cut(places: list[int], seconds: list[float], share: float) -> Iterator[list[int]]:
    """Into runs, each of which ends as soon as its seconds reach the share."""
    run: list[int] = []
    total = 0.0
    for place, own in zip(places, seconds, strict=True):
        run.append(place)
        total += own
        if total >= share:
            yield run
            run, total = [], 0.0
    if run:
        yield run


class Chunk(NamedTuple):
    places: list[int]  # among the questions given
    questions: list[Question]

    @property
    def is_book(self) -> bool:
        return self.questions[0].joins_books

    @property
    def cost(self) -> Cost:
        costs = [question.cost for question in self.questions]
        shared = max(cost.shared_seconds for cost in costs)
        return Cost(
            seconds=shared + sum(cost.own_seconds for cost in costs),
            megabytes=sum(cost.megabytes for cost in costs),
            shared_seconds=shared,
        )

    def run(self, progress: Progress = no_progress) -> list[Figures]:
        return answer_book(**self._arguments(), progress=progress)

    def call(self) -> Call:
        """Its result is that of `run`."""
        kind = "book" if self.is_book else "quote"
        return Call.of(kind, self.cost, **self._arguments())

    def _arguments(self) -> dict[str, Any]:
        first = self.questions[0]
        return {
            "contracts": [question._contract for question in self.questions],
            "points": [question._point for question in self.questions],
            "is_budget": first._is_budget,
            "options": first._options,
            "measures": first.measures,
        }

"""Requests for quotes: the work that each needs, and its answer."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias, cast

from .._contract import Contract, simplified
from .._engines.interface import grouped, slice_at
from .._errors import check_budget, check_price, check_probability
from .._options import Options
from .._quoting import checked_engine, checked_measures
from .._result import Surface
from .._surface.slices import Slice
from .._types import Progress, no_progress
from .books import answer_book
from .calls import Call, surface_call

_AT_ONCE = 2  # trades of a book that take no longer to price than to hand over
_LEAST_CHUNK, _MOST_CHUNK = 50, 500
Figures: TypeAlias = dict[str, Any]
"""Those of Quote.to_dict, as JSON can hold them."""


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
            check_budget("budget", given := budget)
        else:
            check_probability("probability", given := cast(float, probability))
        self._contract, self._point, self._is_budget = contract, (spot, given), budget is not None
        self._options, self.measures = Options(**options), checked_measures(measures)
        self._engine = engine = checked_engine(contract, self._options, self.measures)
        self.method, self._work = engine.name, engine.work
        self.figures: Figures = {}
        self.surface: Call | None = None
        self.is_open = True
        if engine.work == "surface":
            spot_range = engine.range_around(contract, self._options, spot)
            self.surface = surface_call(contract, self._options, spot_range, ())
        elif engine.work == "instant":
            self._work = "book"
            if not self.measures:
                self.read(slice_at(engine, contract, 0.0))

    def read(self, surface: Surface | Slice) -> None:
        quote = (surface.probability if self._is_budget else surface.price)(*self._point)
        self.figures, self.is_open = quote.to_dict(), bool(self.measures)
        if self.measures:
            self._point, self._is_budget = (self._point[0], quote.probability), False
            self._work = self._engine.measure_work(self._contract, self._options, self.measures)

    def settle(self, figures: Figures) -> None:
        self.figures, self.is_open = self.figures | figures, False

    @staticmethod
    def chunks(questions: Sequence["Question"], workers: int) -> Iterator["Chunk"]:
        """Those that can be priced together, as arrays."""
        alike = ((q._work, q._options, q.measures, q._is_budget, q.method) for q in questions)
        for (work, *_), at in grouped(alike).items():
            size = min(max(math.ceil(len(at) / workers), _LEAST_CHUNK), _MOST_CHUNK)
            size = size if work == "book" else 1
            for start in range(0, len(at), size):
                places = at[start : start + size]
                yield Chunk(places, [questions[place] for place in places])


class Chunk(NamedTuple):
    places: list[int]  # among the questions given
    questions: list[Question]

    @property
    def is_brief(self) -> bool:
        return self.questions[0]._work == "book" and len(self.questions) <= _AT_ONCE

    def run(self, progress: Progress = no_progress) -> list[Figures]:
        return answer_book(**self._arguments(), progress=progress)

    def call(self) -> Call:
        """Its result is that of `run`."""
        work = self.questions[0]._work
        kind = "book" if work == "book" else "quote"
        return Call.of(kind, is_long=work == "long job", **self._arguments())

    def _arguments(self) -> dict[str, Any]:
        first = self.questions[0]
        return {
            "contracts": [question._contract for question in self.questions],
            "points": [question._point for question in self.questions],
            "is_budget": first._is_budget,
            "options": first._options,
            "measures": first.measures,
        }

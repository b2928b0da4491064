"""The bodies of the routes."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

from pydantic import Field

from qhedge import InvalidInputError, QHedgeWarning, Surface
from qhedge._api.internal import CRITERIA, LIMITS, MEASURES, collecting_warnings, surface_warnings

from .._work.calls import Call
from .._work.warnings import with_warnings
from .contract import ContractRequest, SpotRange
from .fields import AnyCase, Count, Number, Numbers, RequestSchema, at_most, example, one_of

MAX_QUERY_POINTS = 250_000
_ON_REAL_DATES = (
    "rebalances",
    "max_shares",
    "share_range",
    "transaction_cost",
    "criterion",
    "shares_held",
)
_COLUMNS = {
    "spot": "spots",
    "probability": "probabilities",
    "budget": "budgets",
    "wealth": "wealths",
}

_CONTRACT: dict[str, Any] = {
    "payoff": {"type": "put", "strike": 30},
    "maturity": 1.0,
    "market": {"volatility": 0.25, "drift": 0.05, "lending_rate": 0.0, "borrowing_rate": 0.05},
}
PRICE_EXAMPLE = {**_CONTRACT, "spot": 30, "probability": 0.95}


_Measures = Annotated[
    Annotated[list[Annotated[str, one_of(MEASURES), AnyCase]], Field(max_length=len(MEASURES) ** 2)]
    | None,
    Field(description="Further figures to compute. Each adds the field of its name to the quote."),
]


class ShareRange(RequestSchema):
    """The positions allowed, in shares; negative is short."""

    low: Number
    """The lowest."""
    high: Number
    """The highest."""


class _OnRealDates(ContractRequest):
    rebalances: Count | None = None
    """For method "discrete": 1 to 520 evenly spaced dates to trade on, the first of them now."""
    max_shares: Number | None = None
    """For that method: the largest position, long or short. By default the payoff's steepest slope,
    and more if it jumps."""
    share_range: ShareRange | None = None
    """For that method, in place of max_shares."""
    transaction_cost: Number = 0.0
    """For that method: a share of the value traded, the first purchase included; 0 to 0.1."""
    criterion: Annotated[str, one_of(CRITERIA), AnyCase] | None = None
    """For that method. probability, the default: no shortfall, with that chance. cvar: the loss has
    a mean of at most 0 over the worst 1 - probability of paths."""

    def options(self) -> dict[str, Any]:
        options = super().options()
        for name in _ON_REAL_DATES:
            if (value := vars(self).get(name)) is not None:
                options[name] = (value.low, value.high) if name == "share_range" else value
        return options


class _AtSpot(_OnRealDates):
    spot: Number
    """Today's price of the stock; positive."""
    shares_held: Number | None = None
    """For method "discrete": the position before today's trade, which the price includes."""


class AtProbability(_AtSpot):
    probability: Number
    """The real-world chance of covering the payoff, as a decimal from 0 to 1."""


class PriceRequest(AtProbability):
    """A contract, today's spot, and the chance with which the payoff must be covered."""

    model_config = example(PRICE_EXAMPLE)

    measures: _Measures = None


class ProbabilityRequest(_AtSpot):
    """A contract, today's spot, and the capital at hand."""

    model_config = example({**_CONTRACT, "spot": 30, "budget": 2.0})

    budget: Number
    """The capital at hand, in the spot's currency; 0 or more."""
    measures: _Measures = None


class SurfaceRequest(_OnRealDates):
    """A contract, and the spots and times at which it will be queried."""

    model_config = example({**_CONTRACT, "spot_range": {"low": 20, "high": 45}, "times": [0.5]})

    spot_range: SpotRange | None = None
    """By default, three standard deviations on either side of the middle of the strikes. For
    method "discrete" it holds today's spots alone, and is one deviation by default."""
    times: Annotated[list[Number], Field(max_length=LIMITS["times"])] | None = None
    """Later times to keep beside today, in years from now, up to the maturity."""

    def call(self) -> Call:
        spot_range = self.spot_range.build() if self.spot_range else None
        return Call.surface(self.contract(), spot_range, tuple(self.times or ()), **self.options())

    def warnings(self) -> list[QHedgeWarning]:
        """Those of its market. They come with the order, whether or not the surface is ready."""
        return surface_warnings(
            self.contract(), self.spot_range.build() if self.spot_range else None
        )


_Points = Annotated[Numbers, at_most(MAX_QUERY_POINTS)]


class QueryRequest(RequestSchema):
    """Points of a surface. Arrays pair up element by element; one of length 1 is broadcast."""

    model_config = example({"spots": [28, 30, 32], "probabilities": [0.95]})

    spots: _Points
    """Spots within the surface's range, in the spot's currency; at most 250,000."""
    probabilities: _Points | None = None
    """Chances of covering the payoff, from 0 to 1. Give these or budgets."""
    budgets: _Points | None = None
    """Capital at hand, in the spot's currency. Give these or probabilities."""
    time: Number = 0.0
    """One of the surface's times, in years from its today."""


class HedgeRequest(RequestSchema):
    """Where hedges stand. Arrays pair up element by element; one of length 1 is broadcast."""

    model_config = example({"time": 0, "spots": [28, 30, 32], "wealths": [2.5]})

    spots: _Points
    """In the spot's currency. Within the surface's range, unless it is a policy."""
    wealths: _Points
    """Cash and stock together, before the trade's cost and without any reserve; may be negative."""
    shares_held: _Points | None = None
    """The positions before the trade; 0 by default. They matter only under a transaction cost."""
    time: Number = 0.0
    """One of the surface's times, in years from its today."""

    @property
    def points(self) -> int:
        return max(len(self.spots), len(self.wealths), len(self.shares_held or ()))

    def answer(self, surface: Surface) -> dict[str, Any]:
        """Its `shares` are an array."""
        held = self.shares_held or [0.0]
        with naming_columns(), collecting_warnings() as warnings:
            shares = surface.hedge(self.spots, self.wealths, time=self.time, shares_held=held)
        return with_warnings({"shares": shares}, warnings)


@contextmanager
def naming_columns() -> Iterator[None]:
    """Reports a complaint about one of the library's arguments under its column's name."""
    try:
        yield
    except InvalidInputError as error:
        name, bracket, index = (error.field or "").partition("[")
        raise InvalidInputError(_COLUMNS.get(name, name) + bracket + index, error.message) from None

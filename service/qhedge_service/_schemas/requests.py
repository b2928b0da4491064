"""The bodies of the routes."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, WrapValidator
from typing_extensions import TypeAliasType

from qhedge import QHedgeWarning
from qhedge._api.internal import LIMITS, MEASURES, surface_warnings

from .._work.calls import Call
from .contract import ContractRequest, SpotRange
from .fields import AnyCase, Count, Number, Numbers, RequestSchema, at_most, example, one_of

MAX_BATCH_ITEMS = 10_000
MAX_QUERY_POINTS = 250_000
_MAX_ID_LENGTH = 200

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


class _AtSpot(ContractRequest):
    spot: Number
    """Today's price of the stock; positive."""
    rebalances: Count | None = None
    """For method "discrete": 1 to 520 evenly spaced dates to trade on, the first of them now."""
    max_shares: Number | None = None
    """For that method: the largest position, long or short. By default the payoff's steepest slope,
    and more if it jumps."""

    def options(self) -> dict[str, Any]:
        given = {"rebalances": self.rebalances, "max_shares": self.max_shares}
        return super().options() | {
            name: value for name, value in given.items() if value is not None
        }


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


def usable_id(value: object) -> str | int | None:
    if isinstance(value, str) and len(value) <= _MAX_ID_LENGTH:
        return value if value.encode(errors="replace").decode() == value else None
    return value if type(value) is int and abs(value) < 2**63 else None


def _check_id(value: object) -> object:
    if usable_id(value) is None:
        raise ValueError(f"must be an integer, or text of at most {_MAX_ID_LENGTH} characters")
    return value


ItemId = TypeAliasType("ItemId", str | int)


class BatchItem(PriceRequest):
    """A price request within a batch."""

    id: Annotated[ItemId | None, BeforeValidator(_check_id)] = None
    """Your own label, returned with the result."""


# By the batch, one item at a time. SkipValidation would lose the item's name in the schema.
_VALIDATED_LATER = WrapValidator(lambda item, _: item)


class BatchRequest(RequestSchema):
    """Many price requests. A bad item fails alone."""

    model_config = example(
        {"items": [{"id": "a", **PRICE_EXAMPLE}, {"id": "b", **PRICE_EXAMPLE, "probability": 0.8}]}
    )

    items: Annotated[
        list[Annotated[BatchItem, _VALIDATED_LATER]],
        Field(max_length=MAX_BATCH_ITEMS),
        at_most(MAX_BATCH_ITEMS),
    ]
    """The requests. Results come back in this order."""


class SurfaceRequest(ContractRequest):
    """A contract, and the spots and times at which it will be queried."""

    model_config = example({**_CONTRACT, "spot_range": {"low": 20, "high": 45}, "times": [0.5]})

    spot_range: SpotRange | None = None
    """By default, three standard deviations on either side of the middle of the strikes."""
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

"""The body and the response of a basket's quote."""

from contextlib import suppress
from typing import Annotated, Literal

from pydantic import TypeAdapter, ValidatorFunctionWrapHandler, WrapValidator

import qhedge
from qhedge._api.internal import LIMITS, Accuracy

from .._problems import inside
from .._work.baskets import BasketQuestion
from .contract import Payoff
from .fields import AnyCase, Number, Numbers, RequestSchema, Schema, at_most, example
from .market import Expiring
from .responses import Bounds, Warnings

_AT_MOST = at_most(LIMITS["assets"])
_LABELLED = TypeAdapter(dict[str, dict[str, Number]])


def _matrix_or_labelled(given: object, as_matrix: ValidatorFunctionWrapHandler) -> object:
    """The schema shows only the matrix, since a union would change the generated clients' types."""
    if not isinstance(given, dict):
        return as_matrix(given)
    if given.keys() == {"index", "columns", "data"}:  # pandas' orient="split"
        with suppress(TypeError):
            rows = (dict(zip(given["columns"], row, strict=True)) for row in given["data"])
            given = dict(zip(given["index"], rows, strict=True))
    return _LABELLED.validate_python(given)


class Asset(RequestSchema):
    """One of a basket's assets. Decimals per year: 0.05 is 5%."""

    name: str | None = None
    """Your own label, by which the correlation may know it."""
    spot: Number
    """Today's price; positive."""
    volatility: Number
    """As a decimal per square root of a year: above 0, at most 5."""
    drift: Number
    """The real-world growth rate of the spot, without dividends, per year: -1 to 1."""
    dividend_yield: Number = 0.0
    """Earned on the value held, per year: -1 to 1."""
    short_fee: Number = 0.0
    """Paid on the value held short, per year: 0 to 1."""
    weight: Number = 1.0
    """What the final spot is multiplied by. It may be negative."""


class BasketRequest(Expiring):
    """A payoff on several assets, and a probability or a budget."""

    model_config = example(
        {
            "assets": [
                {"spot": 100, "volatility": 0.25, "drift": 0.07},
                {"spot": 100, "volatility": 0.3, "drift": 0.08},
            ],
            "correlation": [[1, 0.5], [0.5, 1]],
            "underlying": "worst",
            "payoff": {"type": "put", "strike": 100},
            "maturity": 1,
            "lending_rate": 0.03,
            "probability": 0.95,
        }
    )

    assets: Annotated[list[Asset], _AT_MOST]
    """Up to 50, and up to 4 with a borrowing_rate above the lending rate or a short_fee."""
    correlation: Annotated[
        list[Annotated[Numbers, _AT_MOST]], _AT_MOST, WrapValidator(_matrix_or_labelled)
    ]
    """A row for each asset: symmetric, positive definite, and in decimals. An object of objects,
    as pandas' to_dict() writes, is taken too, and its labels are matched to the assets' names."""
    underlying: Annotated[Literal["sum", "best", "worst"], AnyCase]
    """Of each asset's weight times its final spot."""
    payoff: Payoff
    """What is due on the underlying. A strike may be 0 or negative."""
    lending_rate: Number
    """Earned on positive cash, per year: -0.25 to 1."""
    borrowing_rate: Number | None = None
    """Paid on negative cash, per year. At least the lending rate, which is its default."""
    probability: Number | None = None
    """The real-world chance of covering the payoff, from 0 to 1. Give this or a budget."""
    budget: Number | None = None
    """The capital at hand, in the spots' currency."""
    accuracy: Annotated[Accuracy, AnyCase] = "standard"
    """How many points are used. Each quote carries its own error estimate."""

    def question(self) -> BasketQuestion:
        assets = []
        for index, asset in enumerate(self.assets):
            with inside(f"assets[{index}]"):
                assets.append(qhedge.Asset(**vars(asset)))
        basket = qhedge.Basket(
            assets=assets,
            correlation=self.correlation,
            underlying=self.underlying,
            payoff=self.payoff.model_dump(),
            maturity=self.years(),
            lending_rate=self.lending_rate,
            borrowing_rate=self.borrowing_rate,
        )
        return BasketQuestion(basket, self.probability, self.budget, self.accuracy)


class BasketHedge(Schema):
    """What to hold now: the sum of shares * spot, and cash, make the price."""

    shares: list[float]
    """Units of each asset, in their order; negative when short."""
    cash: float
    """In the spots' currency; negative when borrowed."""
    error_estimate: list[float]
    """The error to expect in each of the shares."""


class BasketQuote(Schema):
    """A quantile hedge on several assets."""

    price: float
    """The least capital for this probability; with frictions, that of a hedge that can be run."""
    probability: float
    """The real-world chance that the hedge covers the payoff, from 0 to 1."""
    full_hedge_price: float
    """The price at probability 1."""
    free_probability: float
    """The chance that the payoff is 0. Up to it the price is exactly 0."""
    hedge: BasketHedge
    """What to hold now."""
    bounds: Bounds
    """The optimum lies between them."""
    error_estimate: float
    """The absolute error to expect in the price."""
    price_of_risk: float
    """The best Sharpe ratio per year that the assets offer. Far above 1, doubt the drifts."""
    cached: bool
    """Whether the solve was there already. At one rate, one solve serves every probability."""
    warnings: Warnings = None

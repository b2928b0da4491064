"""The answer to a pricing question about a basket."""

from dataclasses import dataclass
from typing import Any

from .measures import Bounds
from .quote import Hedge, Priced


@dataclass(frozen=True, slots=True)
class BasketHedge(Hedge[Any]):
    """A Hedge whose `shares` and `error_estimate` have an entry for each asset."""

    shares: tuple[float, ...]
    cash: float
    error_estimate: tuple[float, ...]


@dataclass(frozen=True)
class BasketQuote(Priced[float]):
    """A quantile hedge on several assets.

    Attributes:
        price: the least capital for `probability`; with frictions, that of a hedge that can be run.
        probability: the real-world chance that the hedge covers the payoff.
        full_hedge_price: the price at probability 1.
        free_probability: the chance that the payoff is 0. Up to it the price is exactly 0.
        hedge: the `shares` of each asset and the `cash` to hold now, with an `error_estimate` for
            each of the shares.
        bounds: the optimum lies between them.
        error_estimate: the absolute error to expect in `price`.
        price_of_risk: the best Sharpe ratio per year that the assets offer over the lending rate.
            Far above 1, the price rests on drifts that nobody knows so well.
    """

    hedge: BasketHedge
    bounds: Bounds[float]
    error_estimate: float
    price_of_risk: float

"""A cap on the shortfall, where prices add up: without frictions, or at expiry."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._core.types import Point
from ..._instruments.contract import check_budget_covers_guarantee
from ..quote import Quote
from .slices import Slice

_ADDITIVE = (
    "price",
    "full_hedge_price",
    "shares",
    "cash",
    "delta",
    "error_estimate",
    "hedge_error_estimate",
)


class CappedSlice:
    """A Slice: the full hedge of the guaranteed part, and the quantile hedge of that at risk."""

    def __init__(self, guaranteed: Slice, at_risk: Slice) -> None:
        self._guaranteed = guaranteed
        self._at_risk = at_risk

    def price(self, spot: Point, probability: Point) -> Quote[Point]:
        return _added(_full_hedge(self._guaranteed, spot), self._at_risk.price(spot, probability))

    def probability(self, spot: Point, budget: Point) -> Quote[Point]:
        guarantee = _full_hedge(self._guaranteed, spot)
        check_budget_covers_guarantee(budget, guarantee.price)
        # Subtraction must not round a budget of the full price down to less than certainty.
        full_price = _full_hedge(self._at_risk, spot).price
        buys_all = budget >= guarantee.price + full_price
        spare: Any = np.where(buys_all, full_price, np.maximum(budget - guarantee.price, 0.0))
        if not isinstance(spot, np.ndarray):
            spare = spare.item()
        return _added(guarantee, self._at_risk.probability(spot, spare))


def _full_hedge(part: Slice, spot: Point) -> Quote[Point]:
    certainty = 0 * spot + 1.0  # in the shape of the spot
    return part.price(spot, certainty)


def _added(guarantee: Quote[Point], at_risk: Quote[Point]) -> Quote[Point]:
    sums = {name: getattr(at_risk, name) + getattr(guarantee, name) for name in _ADDITIVE}
    return replace(at_risk, **sums)

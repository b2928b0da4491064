"""A cap on the shortfall, where prices add up: without frictions, or at expiry."""

from typing import Any, cast

import numpy as np

from ..._core.types import Point
from ..._instruments.contract import check_budget_covers_guarantee
from ..quote import Quote
from .slices import Slice

_ADDED = "price", "full_hedge_price", "shares", "cash", "delta"
_ERRORS = "error_estimate", "hedge_error_estimate"


class CappedSlice:
    """The full hedge of the base, and the quantile hedge of the rest."""

    def __init__(self, base: Slice, rest: Slice) -> None:
        self._base, self._rest = base, rest

    def price(self, spot: Point, probability: Point) -> Quote[Point]:
        return _sum(self._base.price(spot, 0 * spot + 1.0), self._rest.price(spot, probability))

    def probability(self, spot: Point, budget: Point) -> Quote[Point]:
        certain = 0 * spot + 1.0
        base, whole = self._base.price(spot, certain), self._rest.price(spot, certain).price
        check_budget_covers_guarantee(budget, base.price)
        # Subtraction must not round the full price down to less than certainty.
        left = np.where(budget >= base.price + whole, whole, np.maximum(budget - base.price, 0.0))
        return _sum(
            base, self._rest.probability(spot, cast(Any, left if left.ndim else left.item()))
        )


def _sum(base: Quote[Point], rest: Quote[Point]) -> Quote[Point]:
    certain, figures = base.to_dict(), rest.to_dict()
    return Quote(**figures | {name: figures[name] + certain[name] for name in _ADDED + _ERRORS})

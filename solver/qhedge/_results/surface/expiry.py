"""Quotes when no time is left to trade: any chance at all costs the whole payoff."""

from typing import cast

from ..._core.types import Point
from ..._instruments.payoff import Payoff
from ..._instruments.piecewise import pieces
from ..._numerics.arithmetic import Arithmetic, Value, arithmetic_for, as_value
from ..._numerics.floating import STRIKE_ROUNDING
from ..quote import Quote


class ExpirySlice:
    """A Slice."""

    def __init__(self, payoff: Payoff) -> None:
        self._payoff = payoff

    def price(self, spot: Point, probability: Point) -> Quote[Point]:
        quote = self._quote(arithmetic_for(spot), as_value(spot), as_value(probability))
        return cast(Quote[Point], quote)

    def probability(self, spot: Point, budget: Point) -> Quote[Point]:
        ops = arithmetic_for(spot)
        due, _ = self._due_and_slope(ops, as_value(spot))
        probability = ops.where(as_value(budget) >= due, 1.0, 0.0)
        return cast(Quote[Point], self._quote(ops, as_value(spot), probability))

    def _quote(self, ops: Arithmetic, spot: Value, probability: Value) -> Quote[Value]:
        due, slope = self._due_and_slope(ops, spot)
        is_covered = (probability > 0) & (due > 0)
        price = ops.where(is_covered, due, 0.0)
        shares = ops.where(is_covered, slope, 0.0)
        zero = 0.0 * spot
        return Quote(
            price=price,
            probability=probability,
            full_hedge_price=due,
            free_probability=ops.where(due > 0, 0.0, 1.0),
            shares=shares,
            cash=price - shares * spot,
            delta=shares,
            marginal_price=zero,
            error_estimate=zero,
            hedge_error_estimate=zero,
        )

    def _due_and_slope(self, ops: Arithmetic, spot: Value) -> tuple[Value, Value]:
        intercept = slope = as_value(0.0)
        for piece in pieces(self._payoff):
            intercept = ops.where(spot >= piece.low, piece.intercept, intercept)
            slope = ops.where(spot >= piece.low, piece.slope, slope)
        due = intercept + slope * spot
        return ops.where(due > STRIKE_ROUNDING * abs(intercept), due, 0.0), slope

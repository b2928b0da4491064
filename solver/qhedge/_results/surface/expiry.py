"""Quotes when no time is left to trade: any chance at all costs the whole payoff."""

from typing import cast

from ..._core.types import Point
from ..._instruments.payoff import Payoff
from ..._instruments.piecewise import pieces
from ..._numerics.arithmetic import Arithmetic, Value, arithmetic_for, as_value
from ..quote import Quote


class ExpirySlice:
    def __init__(self, payoff: Payoff) -> None:
        self._payoff = payoff

    def price(self, spot: Point, probability: Point) -> Quote[Point]:
        quote = self._price(arithmetic_for(spot), as_value(spot), as_value(probability))
        return cast(Quote[Point], quote)

    def probability(self, spot: Point, budget: Point) -> Quote[Point]:
        ops, spots = arithmetic_for(spot), as_value(spot)
        covers = ops.where(as_value(budget) >= self._line(ops, spots)[0], 1.0, 0.0)
        return cast(Quote[Point], self._price(ops, spots, covers))

    def _price(self, ops: Arithmetic, spot: Value, probability: Value) -> Quote[Value]:
        due, slope = self._line(ops, spot)
        covered, zero = (probability > 0) & (due > 0), 0.0 * spot
        price, shares = ops.where(covered, due, 0.0), ops.where(covered, slope, 0.0)
        free, cash = ops.where(due > 0, 0.0, 1.0), price - shares * spot
        return Quote(price, probability, due, free, shares, cash, shares, zero, zero, zero)

    def _line(self, ops: Arithmetic, spot: Value) -> tuple[Value, Value]:
        intercept = slope = as_value(0.0)
        for piece in pieces(self._payoff):
            intercept = ops.where(spot >= piece.low, piece.intercept, intercept)
            slope = ops.where(spot >= piece.low, piece.slope, slope)
        due = intercept + slope * spot
        return ops.where(due > 1e-13 * abs(intercept), due, 0.0), slope

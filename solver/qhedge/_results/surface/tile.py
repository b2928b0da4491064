"""Prices over a short range of spots, at one time.

Let V be the full price, p0 the free probability, and s = (p - p0) / (1 - p0) the fraction of the
paying outcomes that is covered. A tile holds

    y(x, t) = logit(price / V),    x the log spot,    t = logit(s) = log((p - p0) / (1 - p)).

As s tends to 0 the price falls like a power of s, and as s tends to 1 so does V - price. So y is
nearly straight at both ends in t, where the price itself is flat or steep, and few columns do.

y is a cubic B-spline: the sum over i and j of c[i, j] * B(row - i) * B(column - j). A B-spline's
slope is a spline of the differences of its coefficients, so if they rise with j, the price rises
with p, and `odds_for` can invert it. With r = price / V = expit(y), the chain rule gives

    d price / dx at a fixed t = V * (r * d log V / dx + r * (1 - r) * dy / dx),
    d price / dt              = V * r * (1 - r) * dy / dt.

Where prices have elbows, the columns are bent to follow them: see `bands`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._core.types import Array
from ..._numerics.arithmetic import Arithmetic, Operand, Value, as_value
from ..._numerics.spline import basis, basis_slopes
from .bands import MAX_ODDS, odds_at, position_of


class Reading(NamedTuple):
    """A point of a tile. All but `full` are in units of the full price."""

    full: Value
    full_slope: Value  # by the log spot
    full_error: Value
    ratio: Value
    ratio_by_spot: Value  # by the log spot, at a fixed t
    ratio_by_odds: Value
    holding: Value  # the amount in stock
    error: Value
    holding_error: Value | None
    limit_delta: Value | None  # in the payoff's natural units


@dataclass(frozen=True, slots=True, eq=False)
class Tile:
    """Rows lie at the log spots  start + spacing * i,  and columns at even positions."""

    start: float
    spacing: float
    log_full: Array  # spline coefficients: two more than there are rows
    full_errors: Array  # the largest in each cell
    log_odds: NDArray[np.float32]  # spline coefficients on both axes, band after band
    holdings: NDArray[np.float32]  # values, for linear interpolation
    errors: NDArray[np.float32]  # the largest in each cell of `holdings`
    elbows: Array  # for each elbow, the spline coefficients of its t; they rise in order
    holding_errors: NDArray[np.float32]  # as `errors`; empty if stored without them
    # Towards a spot of 0, the price's slope is lost in the error of its level.
    limit_deltas: Array  # if so, the limits that stand in for it, at the columns of `holdings`
    blurred_below: float | None  # or else the log spot below which there is no delta
    free_odds: Array  # spline coefficients of the log-odds of p0; empty if the table has p0
    # Under a cap on the shortfall, those of the price at p0. All else is then the excess over it.
    base: Array

    def along_rows(self, ops: Arithmetic, spline: Array, log_spot: Value) -> tuple[Value, Value]:
        """The value of one of its splines in the log spot, and its slope."""
        (row, across), read = self._row(ops, log_spot), ops.reader(spline)
        near = [read(row + k) for k in range(4)]
        return _dot(basis(across), near), _dot(basis_slopes(across), near) / self.spacing

    def read(self, ops: Arithmetic, log_spot: Value, odds: Value) -> Reading:
        """The tile at t = odds, which must lie within +-MAX_ODDS."""
        row, across = self._row(ops, log_spot)
        weights, slopes = basis(across), basis_slopes(across)
        full_at = ops.reader(self.log_full)
        log_fulls = [full_at(row + k) for k in range(4)]

        band, position = as_value(0), odds
        if elbows := self._elbows_near(ops, row):
            band, position, by_odds, by_row = position_of(
                ops, odds, *([_dot(w, near) for near in elbows] for w in (weights, slopes))
            )

        width, table = self.log_odds.shape[1], ops.reader(self.log_odds)
        bands = len(elbows) + 1
        cells = width // bands - 3
        per_position = cells * bands / (2 * MAX_ODDS)
        column, along = _cell(ops, position * per_position + cells * (bands / 2 - band), cells)
        column_weights, column_slopes = basis(along), basis_slopes(along)
        values, rises = [], []
        first = row * width + column + band * (cells + 3)
        for k in range(0, 4 * width, width):
            near = [table(first + j) for j in range(k, k + 4)]
            values.append(_dot(column_weights, near))
            rises.append(_dot(column_slopes, near))
        value, rise = _dot(weights, values), _dot(weights, rises) * per_position
        slope = _dot(slopes, values)
        if elbows:
            value, rise, slope = ops.minimum(value, odds), rise * by_odds, slope + rise * by_row
        ratio = 1 / (1 + ops.exp(-value))
        sensitivity = ratio * (1 - ratio)

        width, holding_at = self.holdings.shape[1], ops.reader(self.holdings)
        per_position = (width - 1) / (2 * MAX_ODDS)
        column, along = _cell(ops, (position + MAX_ODDS) * per_position, width - 1)
        first = row * width + column
        lower = _between(holding_at(first), holding_at(first + 1), along)
        upper = _between(holding_at(first + width), holding_at(first + (width + 1)), along)
        limit = None
        if self.limit_deltas.size:
            limit_at = ops.reader(self.limit_deltas)
            limit = _between(limit_at(column), limit_at(column + 1), along)
        return Reading(
            full=self._full(ops, _dot(weights, log_fulls)),
            full_slope=_dot(slopes, log_fulls) / self.spacing,
            full_error=ops.reader(self.full_errors)(row),
            ratio=ratio,
            ratio_by_spot=sensitivity * slope / self.spacing,
            ratio_by_odds=sensitivity * rise,
            holding=_between(lower, upper, across),
            error=ops.reader(self.errors)(first),
            holding_error=ops.reader(self.holding_errors)(first)
            if self.holding_errors.size
            else None,
            limit_delta=limit,
        )

    def odds_for(self, ops: Arithmetic, log_spot: Value, price: Value) -> tuple[Value, Value]:
        """The t that this price buys, and the full price.

        Beyond the table the price is continued as in `Slice`, so t may pass +-MAX_ODDS.
        """
        row, across = self._row(ops, log_spot)
        weights, full_at = basis(across), ops.reader(self.log_full)
        full = self._full(ops, _dot(weights, [full_at(row + k) for k in range(4)]))
        ratio = ops.clip(ops.minimum(price, full) / ops.maximum(full, 1e-300), 1e-300, 1 - 1e-16)
        target = ops.log(ratio / (1 - ratio))
        width, table = self.log_odds.shape[1], ops.reader(self.log_odds)
        bands, first = len(self.elbows) + 1, row * width
        size = width // bands
        cells = size - 3

        def coefficient(column: Operand) -> Value:
            return _dot(weights, [table(first + column + k * width) for k in range(4)])

        band = sum(
            (
                _dot(basis(0.0), [coefficient(start + k) for k in range(4)]) <= target
                for start in range(size, width, size)
            ),
            as_value(0),
        )
        first = first + band * size  # `coefficient` now reads that band
        # A knot lies between the coefficients on both sides of its own, which leaves two cells.
        column = 0 * row
        for power in reversed(range(cells.bit_length())):
            ahead = ops.minimum(column + 2**power, cells - 1)
            column = ops.where(coefficient(ahead + 1) <= target, ahead, column)
        near = [coefficient(ops.clip(column + k, 0, size - 1)) for k in range(-1, 5)]
        back = (column > 0) & (_dot(basis(0.0), near[1:5]) > target)
        forward = (column < cells - 1) & (_dot(basis(0.0), near[2:6]) <= target)
        a, b, c, d = (
            ops.where(back, near[k], ops.where(forward, near[k + 2], near[k + 1])) for k in range(4)
        )
        cubic = (d - a) / 6 + (b - c) / 2, (a + c) / 2 - b, (c - a) / 2, (a + 4 * b + c) / 6
        along = _rising_root(cubic, target)
        column = band * cells + column + forward * 1 - back * 1
        position = (column + along) * (2 * MAX_ODDS / (bands * cells)) - MAX_ODDS
        elbows = [_dot(weights, near) for near in self._elbows_near(ops, row)]
        odds = odds_at(ops, position, elbows)

        low, high = (1 / (1 + ops.exp(-y)) for y in (cubic[3], sum(cubic, as_value(0.0))))
        below = ops.minimum(ops.log(ratio / low), 0.0)
        above = ops.maximum(ops.log(ops.maximum(1 - high, 1e-16) / (1 - ratio)), 0.0)
        odds = odds + below + above
        return ops.maximum(odds, target) if elbows else odds, full

    def _elbows_near(self, ops: Arithmetic, row: Value) -> list[list[Value]]:
        readers = (ops.reader(self.elbows[index]) for index in range(len(self.elbows)))
        return [[read(row + k) for k in range(4)] for read in readers]

    def _row(self, ops: Arithmetic, log_spot: Value) -> tuple[Value, Value]:
        return _cell(ops, (log_spot - self.start) / self.spacing, len(self.log_full) - 3)

    @staticmethod
    def _full(ops: Arithmetic, log_full: Value) -> Value:
        return ops.where(log_full > -500, ops.exp(log_full), 0.0)


def _cell(ops: Arithmetic, position: Value, cells: int) -> tuple[Value, Value]:
    index = ops.minimum(ops.truncate(position), cells - 1)
    return index, position - index


def _dot(weights: tuple[Operand, ...], values: list[Value]) -> Value:
    a, b, c, d = weights
    return a * values[0] + b * values[1] + c * values[2] + d * values[3]


def _between(start: Value, end: Value, weight: Value) -> Value:
    return start + (end - start) * weight


def _rising_root(cubic: tuple[Value, ...], target: Value) -> Value:
    """Where in [0, 1] a rising cubic meets the target, by bisection: it may be almost flat."""
    a, b, c, d = cubic
    rest, root = target - d, 0.0 * target
    for power in range(1, 35):
        ahead = root + 0.5**power
        root = root + (((a * ahead + b) * ahead + c) * ahead <= rest) * 0.5**power
    return root

"""Prices over a short range of spots, at one time.

Let V be the full price, p0 the free probability, and s = (p - p0) / (1 - p0) the fraction of the
paying outcomes that is covered. A tile holds

    y(x, t) = logit(price / V),    x the log spot,    t = logit(s) = log((p - p0) / (1 - p)).

As s tends to 0 the price falls like a power of s, and as s tends to 1 so does V - price. So y is
nearly straight at both ends in t, where the price itself is flat or steep, and few columns do.

y is a cubic B-spline: the sum over i and j of c[i, j] * B(row - i) * B(column - j). A B-spline's
slope is a spline of the differences of its coefficients, so if they rise with j, the price rises
with p, and `odds_for` can invert it. With the ratio r = price / V = expit(y), the chain rule gives

    d price / dx at a fixed t = V * (r * d log V / dx + r * (1 - r) * dy / dx),
    d price / dt              = V * r * (1 - r) * dy / dt.

Where prices have kinks, the columns are bent to follow them: see `bands`. Code calls t `odds`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from ..._core.types import Array, Single
from ..._numerics.arithmetic import Arithmetic, Operand, Value, as_value
from ..._numerics.floating import BELOW_ONE, TINY
from ..._numerics.roots import bisect_unit_interval
from ..._numerics.spline import basis, basis_slopes
from .bands import MAX_ODDS, odds_at, position_of

_LEAST_LOG_FULL = -500.0  # below it a full price is only the solver's stand-in for 0
_ROOT_BITS = 34  # of a cell's width: the probability is then exact to 1e-11
_AT_KNOT = basis(0.0)


class Reading(NamedTuple):
    """A point of a tile. All money but `full` is in units of the full price."""

    full: Value
    full_slope: Value  # by the log spot
    full_error: Value
    ratio: Value  # the price
    ratio_by_spot: Value  # its slope by the log spot, at a fixed t
    ratio_by_odds: Value  # its slope by t
    holding: Value  # the money in the stock
    error: Value
    holding_error: Value | None
    limit_delta: Value | None  # in the payoff's natural units


@dataclass(frozen=True, slots=True, eq=False)
class Tile:
    """Rows lie at the log spots  start + spacing * i,  and columns at even positions.

    Tables have the axes (row, column). An array that a tile does without is empty.

    Attributes:
        log_full: the spline coefficients of log V. There are two more than there are rows.
        full_errors: the largest relative error of V in each cell.
        log_odds: the spline coefficients of y. The columns hold one band after another.
        holdings: the money in the stock over V, as values for linear interpolation.
        errors: the largest error of the price over V, in each cell of `holdings`.
        holding_errors: the like for the holdings.
        kinks: for each kink in rising order, the spline coefficients of its t along the rows.
        free_odds: the spline coefficients of logit(p0), if the Table has no formula for it.
        guarantee: under a cap on the shortfall, those of the price at p0. V and all prices are
            then the excess over it.
        limit_deltas: towards a spot of 0, the price's slope is lost in the error of its level.
            These limits then stand in for delta, at the columns of `holdings`.
        no_delta_below: or else, the log spot below which no delta is given.
    """

    start: float
    spacing: float
    log_full: Array
    full_errors: Array
    log_odds: Single
    holdings: Single
    errors: Single
    holding_errors: Single
    kinks: Array
    free_odds: Array
    guarantee: Array
    limit_deltas: Array
    no_delta_below: float | None

    @property
    def centre(self) -> float:
        return self.start + self.spacing * (len(self.holdings) - 1) / 2

    def along_rows(self, ops: Arithmetic, spline: Array, log_spot: Value) -> tuple[Value, Value]:
        """The value of one of its splines in the log spot alone, and its slope."""
        row, across = self._row(ops, log_spot)
        nearby = _four(ops.reader(spline), row)
        return _dot(basis(across), nearby), _dot(basis_slopes(across), nearby) / self.spacing

    def read(self, ops: Arithmetic, log_spot: Value, odds: Value) -> Reading:
        """The tile at t = odds, which must lie within +-MAX_ODDS."""
        row, across = self._row(ops, log_spot)
        weights = basis(across)
        slopes = basis_slopes(across)
        log_fulls = _four(ops.reader(self.log_full), row)

        if len(self.kinks):
            nearby = self._kink_coefficients(ops, row)
            kinks = [_dot(weights, coefficients) for coefficients in nearby]
            kink_slopes = [_dot(slopes, coefficients) for coefficients in nearby]
            place = position_of(ops, odds, kinks, kink_slopes)
            position = place.position
            y, y_by_row, y_by_position = self._y(ops, row, weights, slopes, place.band, position)
            y = ops.minimum(y, odds)  # the price is convex, and so at most s * V
            y_by_row = y_by_row + y_by_position * place.by_row
            y_by_odds = y_by_position * place.by_odds
        else:
            position = odds
            y, y_by_row, y_by_odds = self._y(ops, row, weights, slopes, as_value(0), position)
        ratio = 1 / (1 + ops.exp(-y))
        ratio_by_y = ratio * (1 - ratio)

        columns = self.holdings.shape[1]
        cells_per_position = (columns - 1) / (2 * MAX_ODDS)
        column, along = _cell(ops, (position + MAX_ODDS) * cells_per_position, columns - 1)
        cell = row * columns + column
        holdings = ops.reader(self.holdings)
        lower_holding = _linear(holdings, cell, along)
        upper_holding = _linear(holdings, cell + columns, along)
        holding_error = limit_delta = None
        if self.holding_errors.size:
            holding_error = ops.reader(self.holding_errors)(cell)
        if self.limit_deltas.size:
            limit_delta = _linear(ops.reader(self.limit_deltas), column, along)

        return Reading(
            full=_full_price(ops, _dot(weights, log_fulls)),
            full_slope=_dot(slopes, log_fulls) / self.spacing,
            full_error=ops.reader(self.full_errors)(row),
            ratio=ratio,
            ratio_by_spot=ratio_by_y * y_by_row / self.spacing,
            ratio_by_odds=ratio_by_y * y_by_odds,
            holding=lower_holding + (upper_holding - lower_holding) * across,
            error=ops.reader(self.errors)(cell),
            holding_error=holding_error,
            limit_delta=limit_delta,
        )

    def odds_for(self, ops: Arithmetic, log_spot: Value, price: Value) -> tuple[Value, Value]:
        """The t that this price buys, and the full price.

        Past the columns' ends the price goes on as `TiledSlice` has it, so t may pass +-MAX_ODDS.
        """
        row, across = self._row(ops, log_spot)
        weights = basis(across)
        full = _full_price(ops, _dot(weights, _four(ops.reader(self.log_full), row)))
        ratio = ops.clip(ops.minimum(price, full) / ops.maximum(full, TINY), TINY, BELOW_ONE)
        target = ops.log(ratio / (1 - ratio))

        table = ops.reader(self.log_odds)
        width = self.log_odds.shape[1]
        bands, cells = self._bands_and_cells()

        def coefficient(first: Value, column: Operand) -> Value:
            """Of y along the columns, at this spot. `first` is the flat index of column 0."""
            return _dot(weights, _four(table, first + column, stride=width))

        band = as_value(0)
        for later_band in range(1, bands):
            band_start = row * width + later_band * (cells + 3)
            y_at_start = _dot(_AT_KNOT, [coefficient(band_start, k) for k in range(4)])
            band = band + (y_at_start <= target)
        in_band = partial(coefficient, row * width + band * (cells + 3))
        column, (a, b, c, d) = _cell_that_reaches(ops, in_band, cells, target)

        # Within the cell, y is a cubic in u from 0 to 1. It may be almost flat, so it is bisected.
        cubic = (d - a) / 6 + (b - c) / 2
        square = (a + c) / 2 - b
        linear = (c - a) / 2
        y_start = (a + 4 * b + c) / 6
        rise = target - y_start
        along = bisect_unit_interval(
            lambda u: ((cubic * u + square) * u + linear) * u <= rise, 0.0 * target, _ROOT_BITS
        )
        position = (band * cells + column + along) * (2 * MAX_ODDS / (bands * cells)) - MAX_ODDS
        kinks = [_dot(weights, nearby) for nearby in self._kink_coefficients(ops, row)]
        odds = odds_at(ops, position, kinks)

        # Only in the first and the last cell can the target lie outside. There r or 1 - r goes on
        # in proportion to exp(t) or exp(-t).
        start_ratio = 1 / (1 + ops.exp(-y_start))
        end_ratio = 1 / (1 + ops.exp(-(cubic + square + linear + y_start)))
        before_start = ops.minimum(ops.log(ratio / start_ratio), 0.0)
        end_gap = ops.maximum(1 - end_ratio, 1 - BELOW_ONE)
        after_end = ops.maximum(ops.log(end_gap / (1 - ratio)), 0.0)
        odds = odds + before_start + after_end
        return ops.maximum(odds, target) if kinks else odds, full  # since `read` keeps y <= t

    def _y(
        self,
        ops: Arithmetic,
        row: Value,
        row_weights: Sequence[Operand],
        row_slopes: Sequence[Operand],
        band: Value,
        position: Value,
    ) -> tuple[Value, Value, Value]:
        """y, and its slopes by the row and by the position, from the 16 coefficients around it."""
        bands, cells = self._bands_and_cells()
        cells_per_position = cells * bands / (2 * MAX_ODDS)
        in_band = position * cells_per_position + cells * (bands / 2 - band)
        column, along = _cell(ops, in_band, cells)
        weights = basis(along)
        slopes = basis_slopes(along)

        table = ops.reader(self.log_odds)
        width = self.log_odds.shape[1]
        first = row * width + band * (cells + 3) + column
        values = []
        rises = []
        for k in range(4):
            nearby = _four(table, first + k * width)
            values.append(_dot(weights, nearby))
            rises.append(_dot(slopes, nearby))
        by_position = _dot(row_weights, rises) * cells_per_position
        return _dot(row_weights, values), _dot(row_slopes, values), by_position

    def _bands_and_cells(self) -> tuple[int, int]:
        """How many bands there are, and cells in each. A band has three more coefficients."""
        bands = len(self.kinks) + 1
        return bands, self.log_odds.shape[1] // bands - 3

    def _kink_coefficients(self, ops: Arithmetic, row: Value) -> list[list[Value]]:
        return [_four(ops.reader(kink), row) for kink in self.kinks]

    def _row(self, ops: Arithmetic, log_spot: Value) -> tuple[Value, Value]:
        return _cell(ops, (log_spot - self.start) / self.spacing, len(self.log_full) - 3)


def _cell_that_reaches(
    ops: Arithmetic, coefficient: Callable[[Operand], Value], cells: int, target: Value
) -> tuple[Value, list[Value]]:
    """The cell in which a rising spline meets the target, and the four coefficients around it.

    Cell j uses the coefficients j to j + 3, and the knot on its left belongs to j + 1.
    A knot's value lies between the coefficients on both sides of its own. So a binary search of
    the coefficients, which are cheaper to read, is off by at most one cell.
    """
    column = ops.truncate(0.0 * target)
    for bit in reversed(range(cells.bit_length())):
        ahead = ops.minimum(column + 2**bit, cells - 1)
        column = ops.where(coefficient(ahead + 1) <= target, ahead, column)

    nearby = [coefficient(ops.clip(column + k, 0, cells + 2)) for k in range(-1, 5)]
    is_past = (column > 0) & (_dot(_AT_KNOT, nearby[1:5]) > target)
    is_short = (column < cells - 1) & (_dot(_AT_KNOT, nearby[2:6]) <= target)
    around = [
        ops.where(is_past, nearby[k], ops.where(is_short, nearby[k + 2], nearby[k + 1]))
        for k in range(4)
    ]
    return column + is_short * 1 - is_past * 1, around


def _full_price(ops: Arithmetic, log_full: Value) -> Value:
    return ops.where(log_full > _LEAST_LOG_FULL, ops.exp(log_full), 0.0)


def _cell(ops: Arithmetic, place: Value, cells: int) -> tuple[Value, Value]:
    """The cell that holds a place which counts cells, and the share of its width to there."""
    index = ops.minimum(ops.truncate(place), cells - 1)
    return index, place - index


def _four(read: Callable[[Operand], Value], first: Value, stride: int = 1) -> list[Value]:
    return [read(first), read(first + stride), read(first + 2 * stride), read(first + 3 * stride)]


def _dot(weights: Sequence[Operand], values: list[Value]) -> Value:
    a, b, c, d = weights
    return a * values[0] + b * values[1] + c * values[2] + d * values[3]


def _linear(read: Callable[[Operand], Value], index: Value, along: Value) -> Value:
    """Between the entry at a flat index and the next."""
    start = read(index)
    return start + (read(index + 1) - start) * along

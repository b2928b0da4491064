"""From a solution to a tile: the smallest table that loses little of its accuracy."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter, uniform_filter

from ..._core.types import Array
from ..._numerics.spline import at_knots, at_middles, to_coefficients
from .price_spline import CELLS, column_fractions, fit_price_spline, ratios_between_rows
from .solution import Rows, Solution, SpotFigures
from .tabulate import Samples, coarsened, lowest_with_delta, tabulate
from .tile import Tile

_TABLE_SHARE = 0.35  # of the tolerance, for the table; the rest is the solver's
_NO_GAIN = 0.9  # of a miss: a table that still misses by as much has not helped
_LEAST_BAND = 0.003  # in t: kinks that meet are kept this far apart
_LAST_KINK = 12.0  # in t: short of the tile's end, so that the outer bands keep some width
_KINK_SOFTENING = 7e-6  # a kink's t levels off smoothly at +-log of this, just before _LAST_KINK
_LEAST_MARGIN = 1e-5  # above the floor, in log-odds: more than single precision loses
# A spline's largest miss lies between the points at which it is tried, and is larger by up to this.
_UNDERSHOOT_MARGIN = 1.6
_MISS_MARGIN = 1.3
_SMOOTHED_COLUMNS = 1, 9  # over which a margin is spread where columns crowd


class TileSize(NamedTuple):
    rows: int
    split: int  # into how many parts each of the coarsest tile's CELLS is cut


def fit_tile(solution: Solution, sizes: Sequence[TileSize]) -> Tile:
    """The first of these sizes that is accurate enough, or else the last.

    Following the price's kinks is tried only where a plain spline fails.
    """

    @cache
    def rows_and_middles(count: int) -> tuple[Rows, Rows]:
        places = np.linspace(-solution.half_width, solution.half_width, 2 * count - 1)
        return solution.rows(places[::2]), solution.rows(places[1::2])

    last_misses: dict[int, float] = {}
    short_of_rows = set()  # the counts of rows at which more columns have stopped helping
    for size in sizes:
        if size.rows in short_of_rows:
            continue
        rows, middles = rows_and_middles(size.rows)
        trial = _Trial(rows, middles, size.split, kink_fractions=[])
        if trial.worst_miss > _TABLE_SHARE and (kink_fractions := rows.kinks()):
            bent = _Trial(rows, middles, size.split, kink_fractions)
            trial = bent if bent.worst_miss < trial.worst_miss else trial
        if trial.worst_miss <= _TABLE_SHARE:
            break
        if trial.worst_miss > _NO_GAIN * last_misses.get(size.rows, math.inf):
            short_of_rows.add(size.rows)
        last_misses[size.rows] = trial.worst_miss
    return trial.tile(solution)


def far_tile(figures: SpotFigures) -> Tile:
    """The tile of spots so far out that hardly any probability below 1 costs anything.

    Such a price lies between 0 and fraction * V. The tile has the middle, with an error as large.
    """
    halfway = np.tile(column_fractions() / 2, (len(figures.log_spots), 1))
    samples = Samples(
        figures=figures,
        ratios=halfway,
        holdings=np.zeros_like(halfway),
        errors=halfway,
        holding_errors=halfway,
    )
    return tabulate(samples, is_convex=True)


class _Trial:
    """A spline through the prices on `rows`, tried on the `middles` halfway between them.

    It is tried at the centres of its cells and on their sides. A kink often runs along the cells'
    diagonals, and the centres alone would then see no more than the knots do.
    """

    def __init__(self, rows: Rows, middles: Rows, split: int, kink_fractions: list[Array]) -> None:
        self._rows = rows
        self._split = split
        count = len(rows.figures.log_spots)
        bands = len(kink_fractions) + 1
        self._cells = split * (CELLS - CELLS % bands)
        self._kinks = _kink_splines(kink_fractions, count)
        fractions = column_fractions(self._cells, at_knots(self._kinks, axis=1))
        self._fractions = np.broadcast_to(fractions, (count, self._cells + 1))
        self._ratios, self._floor = rows.prices(self._fractions)
        coefficients = fit_price_spline(self._ratios, self._kinks, is_convex=True)

        # A tile multiplies its ratios by its own spline of the full price, which errs too.
        fitted_log_full = at_middles(to_coefficients(count) @ rows.figures.log_full)
        full_misfit = np.exp(fitted_log_full - middles.figures.log_full)
        fitted = ratios_between_rows(coefficients, self._kinks) * full_misfit[:, None]
        tried = column_fractions(2 * self._cells, at_middles(self._kinks, axis=1))[..., :-1]
        true, _ = middles.prices(tried)
        misses = fitted - true
        self.worst_miss = middles.worst_miss(misses, tried)
        self._misses = misses.reshape(-1, self._cells, 2)  # by row, cell, and side or centre

    def tile(self, solution: Solution) -> Tile:
        ratios = np.maximum(self._ratios, self._floor + self._margins_above_floor())
        table_errors = _MISS_MARGIN * _around_knots(np.abs(self._misses)) + (ratios - self._ratios)

        # Holdings and errors need fewer columns than prices, but more where the columns are bent.
        cells = self._cells // self._split
        if len(self._kinks) and self._split > 1:
            cells *= 2
        fractions = self._fractions[:, :: self._cells // cells]
        solver_errors, holding_errors = self._rows.errors(fractions)
        errors = solver_errors + coarsened(table_errors, cells)

        figures = self._rows.figures
        slope_noise = errors.mean(axis=1) * np.exp(figures.log_full) / solution.deviation
        samples = Samples(
            figures=figures,
            ratios=ratios,
            holdings=self._rows.holdings(fractions),
            errors=errors,
            holding_errors=holding_errors,
            kinks=self._kinks,
            limit_deltas=solution.limit_deltas(fractions[len(fractions) // 2]),
            no_delta_below=lowest_with_delta(
                figures.log_spots, slope_noise, solution.typical_delta
            ),
        )
        return tabulate(samples, is_convex=True)

    def _margins_above_floor(self) -> Array:
        """How far the knots must stay above the floor, for the spline not to fall below it."""
        # A spline that overshoots across a kink undershoots beside it, but by less.
        undershoots = _around_knots(np.maximum(-self._misses, self._misses / 2))
        if len(self._kinks):  # where columns crowd, a step in the margin would show in the slopes
            widened = maximum_filter(undershoots, _SMOOTHED_COLUMNS)
            undershoots = uniform_filter(widened, _SMOOTHED_COLUMNS)
        least = _LEAST_MARGIN * self._floor * (1 - self._floor)
        return np.asarray(_UNDERSHOOT_MARGIN * undershoots + least)


def _kink_splines(kink_fractions: list[Array], rows: int) -> Array:
    """Tile.kinks, from the fraction of each kink at each row. They stay apart, and in order."""
    splines = np.empty((len(kink_fractions), rows + 2))
    previous: Array = np.full(rows + 2, -_LAST_KINK)
    for index, fractions in enumerate(kink_fractions):
        covered = np.hypot(fractions, _KINK_SOFTENING)
        uncovered = np.hypot(1 - fractions, _KINK_SOFTENING)
        coefficients = to_coefficients(rows) @ np.log(covered / uncovered)
        previous = np.clip(coefficients, previous + _LEAST_BAND, _LAST_KINK + index / 2)
        splines[index] = previous
    return splines


def _around_knots(by_cell: Array) -> Array:
    """For each knot, the largest value in the 4 by 4 cells that its coefficient reaches."""
    return maximum_filter(np.pad(by_cell.max(axis=-1), ((0, 1), (0, 1))), 4)

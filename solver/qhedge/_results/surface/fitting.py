"""From a solution to a tile: the smallest table that loses little of its accuracy."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.ndimage import maximum_filter, uniform_filter
from scipy.special import expit

from ..._core.types import Array
from ..._numerics.spline import at_knots, at_middles, to_coefficients
from .solution import Known, Rows, Solution
from .tabulate import (
    CELLS,
    Samples,
    blurred_below,
    by_band,
    fit,
    largest_near,
    paid_fractions,
    tabulate,
)
from .tile import Tile

_ALLOWED = 0.35  # of the tolerance, for the table; the rest is the solver's
_LEAST_BAND = 0.003  # in t
_LAST_ELBOW = 12.0  # in t: short of the table's end, so that the outer bands keep some width
_LEAST_MARGIN = 1e-5  # above the floor, in log-odds
# A spline's largest miss lies between the points at which it is tried, and is larger by up to this.
_DIP_MARGIN, _MISS_MARGIN = 1.6, 1.3


def fit_tile(solution: Solution, sizes: Sequence[tuple[int, int]]) -> Tile:
    """`sizes` are those to try: the rows, and how often each cell in t is split."""

    @cache
    def rows(count: int) -> tuple[Rows, Rows]:
        places = np.linspace(-solution.half_width, solution.half_width, 2 * count - 1)
        return solution.rows(places[::2]), solution.rows(places[1::2])

    for count, split in sizes:
        trial = _Trial(*rows(count), split, [])
        if trial.excess > _ALLOWED and (elbows := rows(count)[0].elbows()):
            trial = min(trial, _Trial(*rows(count), split, elbows), key=lambda t: t.excess)
        if trial.excess <= _ALLOWED:
            break
    return trial.tile(solution)


class _Trial:
    """A spline through the prices on its rows, tried halfway between them.

    It is tried at the centres of its cells and on their sides. An elbow often runs along the cells'
    diagonals, and the centres alone would then see no more than the knots do.
    """

    def __init__(self, rows: Rows, between: Rows, split: int, elbows: list[Array]) -> None:
        self._rows, self._split, count = rows, split, len(rows.log_spots)
        self._cells = cells = split * (CELLS - CELLS % (len(elbows) + 1))
        self._elbows = _elbow_splines(elbows, count)
        fractions = paid_fractions(cells, at_knots(self._elbows.T).T)
        self._fractions = np.broadcast_to(fractions, (count, cells + 1))
        self._ratios, self._floor = rows.prices(self._fractions)
        coefficients = fit(self._ratios, self._elbows, below_diagonal=True)
        bands = at_middles(by_band(coefficients, len(elbows))).T
        sides, centres = at_knots(bands)[:-1].T, at_middles(bands).T
        # A tile's own spline of the full price, as a multiple of the true one between its rows
        full = np.exp(at_middles(to_coefficients(count) @ rows.log_full) - between.log_full)
        fitted = expit(np.stack([sides, centres], -1).reshape(-1, 2 * cells)) * full[:, None]
        fractions = paid_fractions(2 * cells, at_middles(self._elbows.T).T)[..., :-1]
        misses = fitted - between.prices(fractions)[0]
        self._misses = misses.reshape(-1, cells, 2)
        self.excess = between.excess(misses, fractions)

    def tile(self, solution: Solution) -> Tile:
        rows, bent = self._rows, len(self._elbows) and self._split > 1
        cells = self._cells // self._split * (2 if bent else 1)
        # Where the floor holds, keep so far above it that the spline does not dip below.
        # A spline that cuts across an elbow dips beside it too, but by less.
        dips = _around_knots(np.maximum(-self._misses, self._misses / 2))
        if len(self._elbows):  # where columns crowd, a step in the margin would show in the slopes
            dips = uniform_filter(maximum_filter(dips, (1, 9)), (1, 9))
        margins = _DIP_MARGIN * dips + _LEAST_MARGIN * self._floor * (1 - self._floor)
        ratios = np.maximum(self._ratios, self._floor + margins)
        missed = _MISS_MARGIN * _around_knots(np.abs(self._misses)) + (ratios - self._ratios)
        fractions = self._fractions[:, :: self._cells // cells]
        errors, holding_errors = rows.errors(fractions)
        errors = errors + largest_near(missed, cells)
        noise = errors.mean(axis=1) * np.exp(rows.log_full) / solution.deviation
        samples = Samples(
            log_spots=rows.log_spots,
            log_full=rows.log_full,
            full_errors=rows.full_errors,
            ratios=ratios,
            holdings=rows.holdings(fractions),
            errors=errors,
            holding_errors=holding_errors,
            elbows=self._elbows,
            free_odds=rows.free_odds,
            base=rows.base,
            limit_deltas=solution.limit_deltas(fractions[len(fractions) // 2]),
            blurred_below=blurred_below(rows.log_spots, noise, solution.typical_delta),
        )
        return tabulate(samples, below_diagonal=True)


def unreachable_tile(known: Known) -> Tile:
    """The tile of spots so far out that hardly any probability below 1 costs anything."""
    half = np.tile(paid_fractions() / 2, (len(known.log_spots), 1))
    samples = Samples(
        known.log_spots,
        known.log_full,
        known.full_errors,
        half,
        0 * half,
        half,
        half,
        free_odds=known.free_odds,
        base=known.base,
    )
    return tabulate(samples, below_diagonal=True)


def _elbow_splines(elbows: list[Array], rows: int) -> Array:
    """Tile.elbows, from the fraction of each at each row."""
    splines, level_off = np.empty((len(elbows), rows + 2)), 7e-6  # just before _LAST_ELBOW
    low: Array = np.full(rows + 2, -_LAST_ELBOW)
    for index, fractions in enumerate(elbows):
        odds = np.log(np.hypot(fractions, level_off) / np.hypot(1 - fractions, level_off))
        odds = to_coefficients(rows) @ odds
        splines[index] = low = np.clip(odds, low + _LEAST_BAND, _LAST_ELBOW + index / 2)
    return splines


def _around_knots(by_cell: Array) -> Array:
    """The largest value in the cells that a knot's coefficient reaches."""
    return maximum_filter(np.pad(by_cell.max(axis=-1), ((0, 1), (0, 1))), 4)

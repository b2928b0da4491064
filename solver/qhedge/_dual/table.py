"""From a grid's solution to a tile: the smallest table that loses little of its accuracy."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.ndimage import maximum_filter, uniform_filter
from scipy.special import expit

from .._spline import at_knots, at_middles, to_coefficients
from .._surface.tabulate import CELLS, Samples, by_band, fit, largest_near, paid_shares, tabulate
from .._surface.tile import Tile
from .._types import Array
from .effort import Effort, Targets
from .floor import Floor
from .problem import HALF_WIDTH, Problem
from .refine import Attempt

_ALLOWED = 0.35  # of the tolerance
_LEAST_BAND = 0.003  # in t
_LEAST_MARGIN = 1e-5  # above the floor, in log-odds


def make_tile(attempt: Attempt, floors: Sequence[Floor], effort: Effort) -> Tile:
    @cache
    def rows(count: int) -> _Rows:
        return _Rows(attempt, floors, count)

    for count, split in effort.tables:
        table = _Table(rows(count), split, gaps=[])
        if table.excess > _ALLOWED and (gaps := rows(count).curves.gaps()):
            table = min(table, _Table(rows(count), split, gaps), key=lambda t: t.excess)
        if table.excess <= _ALLOWED:
            break
    return table.tile(attempt, effort.caution)


def unreachable_tile(problem: Problem) -> Tile:
    """The tile of spots so far out that hardly any probability below 1 costs anything."""
    w = np.linspace(-4, 4, 65)
    half = np.tile(paid_shares() / 2, (len(w), 1))
    return _tabulate(problem, w, half, np.zeros_like(half), half)


class _Rows:
    """Price curves on a table's rows, and halfway between them."""

    def __init__(self, attempt: Attempt, floors: Sequence[Floor], count: int) -> None:
        self.problem = problem = attempt.problem
        self.w = w = np.linspace(-HALF_WIDTH, HALF_WIDTH, 2 * count - 1)
        self.curves = attempt.result.curves(w)
        log_full, paying = problem.log_full(w), problem.paying(w)
        self.floors = [floor.curves(w, log_full, paying) for floor in floors]
        # A tile's own spline of the full price, as a multiple of the true one between its rows
        fitted = at_middles(to_coefficients(count) @ log_full[::2])
        self.full_misfit = np.exp(fitted - log_full[1::2])
        self.targets: Targets = attempt.targets.at(w[1::2])


class _Table:
    """A spline through the prices at the knots, tried at the centres of its cells."""

    def __init__(self, rows: _Rows, split: int, gaps: list[Array]) -> None:
        self._rows, self._split = rows, split
        self._cells = cells = split * (CELLS - CELLS % (len(gaps) + 1))
        self._corners = _corners([gap[::2] for gap in gaps], len(rows.w[::2]))
        shares = np.ones((len(rows.w), cells + 1))
        shares[::2] = paid_shares(cells, at_knots(self._corners.T).T)
        shares[1::2, :-1] = paid_shares(2 * cells, at_middles(self._corners.T).T)[..., 1::2]
        floor = np.max([floor.prices(shares) for floor in rows.floors], axis=0)
        ratios = np.maximum(rows.curves.prices(shares), floor)
        self._shares, self._floor, self._ratios = shares[::2], floor[::2], ratios[::2]
        coefficients = fit(self._ratios, self._corners, below_diagonal=True)
        middles = at_middles(at_middles(by_band(coefficients, len(gaps))).T).T
        fitted = expit(middles.reshape(-1, cells)) * rows.full_misfit[:, None]
        self._misses = fitted - ratios[1::2, :-1]
        self.excess = rows.targets.excess(self._misses, shares[1::2, :-1])

    def tile(self, attempt: Attempt, caution: float) -> Tile:
        rows, bent = self._rows, len(self._corners) and self._split > 1
        cells = self._cells // self._split * (2 if bent else 1)
        # Where the floor holds, keep so far above it that the spline does not dip below.
        # A spline that cuts across a corner dips beside it too, but by less.
        dips = _around_knots(np.maximum(-self._misses, self._misses / 2))
        if len(self._corners):  # where columns crowd, a step in the margin would show in the slopes
            dips = uniform_filter(maximum_filter(dips, (1, 9)), (1, 9))
        margins = 1.6 * dips + _LEAST_MARGIN * self._floor * (1 - self._floor)
        ratios = np.maximum(self._ratios, self._floor + margins)
        missed = 1.3 * _around_knots(np.abs(self._misses)) + (ratios - self._ratios)
        w, shares = rows.w[::2], self._shares[:, :: self._cells // cells]
        errors = attempt.errors(w, shares, caution) + largest_near(missed, cells)
        exposures = rows.curves.exposures(shares.repeat(2, axis=0)[:-1])[::2]
        return _tabulate(rows.problem, w, ratios, exposures, errors, self._corners)


def _corners(gaps: list[Array], rows: int) -> Array:
    """Tile.corners, from the share of each corner at each row."""
    corners = np.empty((len(gaps), rows + 2))
    low: Array = np.full(rows + 2, -12.0)
    for index, shares in enumerate(gaps):
        odds = np.log(np.hypot(shares, 7e-6) / np.hypot(1 - shares, 7e-6))  # levels off before 12
        odds = to_coefficients(rows) @ odds
        corners[index] = low = np.clip(odds, low + _LEAST_BAND, 12.0 + index / 2)
    return corners


def _around_knots(by_cell: Array) -> Array:
    """The largest value in the cells that a knot's coefficient reaches."""
    return maximum_filter(np.pad(by_cell, ((0, 1), (0, 1))), 4)


def _tabulate(
    problem: Problem,
    w: Array,
    ratios: Array,
    exposures: Array,
    errors: Array,
    corners: Array | None = None,
) -> Tile:
    samples = Samples(
        log_spots=problem.centre + problem.model.deviation * w,
        log_full=problem.log_full(w),
        full_errors=problem.full_error(w),
        ratios=ratios,
        holdings=exposures / problem.model.deviation,
        errors=errors,
        corners=corners,
    )
    return tabulate(samples, below_diagonal=True)

"""From a grid's solution to a tile: the smallest table that loses little of its accuracy."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy.ndimage import maximum_filter, uniform_filter
from scipy.special import expit

from .._payoff import typical_delta
from .._spline import at_knots, at_middles, to_coefficients
from .._surface.tabulate import (
    CELLS,
    Samples,
    blurred_below,
    by_band,
    fit,
    largest_near,
    paid_shares,
    tabulate,
)
from .._surface.tile import Tile
from .._types import Array
from .effort import Effort
from .floor import Floor
from .problem import HALF_WIDTH, Problem
from .refine import Attempt

_ALLOWED = 0.35  # of the tolerance
_LEAST_BAND = 0.003  # in t
_LEAST_MARGIN = 1e-5  # above the floor, in log-odds


def make_tile(
    attempt: Attempt,
    floors: Sequence[Floor],
    effort: Effort,
    limits: Callable[[Array], Array | None],
) -> Tile:
    @cache
    def rows(count: int) -> tuple[_Rows, _Rows]:
        w = np.linspace(-HALF_WIDTH, HALF_WIDTH, 2 * count - 1)
        return _Rows(attempt, floors, w[::2]), _Rows(attempt, floors, w[1::2])

    for count, split in effort.tables:
        table = _Table(attempt, *rows(count), split, gaps=[])
        if table.excess > _ALLOWED and (gaps := rows(count)[0].curves.gaps()):
            table = min(table, _Table(attempt, *rows(count), split, gaps), key=lambda t: t.excess)
        if table.excess <= _ALLOWED:
            break
    return table.tile(attempt, effort.caution, limits)


def unreachable_tile(problem: Problem) -> Tile:
    """The tile of spots so far out that hardly any probability below 1 costs anything."""
    w = np.linspace(-4, 4, 65)
    half = np.tile(paid_shares() / 2, (len(w), 1))
    return _tabulate(problem, w, half, np.zeros_like(half), half, half)


class _Rows:
    """Price curves at some of today's states."""

    def __init__(self, attempt: Attempt, floors: Sequence[Floor], w: Array) -> None:
        problem, self.w = attempt.problem, w
        self.curves, self.log_full = attempt.result.curves(w), problem.log_full(w)
        self._floors = [floor.curves(w, self.log_full, problem.paying(w)) for floor in floors]

    def prices(self, shares: Array) -> tuple[Array, Array]:
        """The prices, and the floor that is under them."""
        floor = np.max([floor.prices(shares) for floor in self._floors], axis=0)
        return np.maximum(self.curves.prices(shares), floor), floor


class _Table:
    """A spline through the prices on its rows, tried halfway between them.

    It is tried at the centres of its cells and on their sides. A corner of the prices often runs
    along the cells' diagonals, and the centres alone would then see no more than the knots do.
    """

    def __init__(
        self, attempt: Attempt, rows: _Rows, between: _Rows, split: int, gaps: list[Array]
    ) -> None:
        self._rows, self._split = rows, split
        self._cells = cells = split * (CELLS - CELLS % (len(gaps) + 1))
        self._corners = _corners(gaps, len(rows.w))
        shares = paid_shares(cells, at_knots(self._corners.T).T)
        self._shares = np.broadcast_to(shares, (len(rows.w), cells + 1))
        self._ratios, self._floor = rows.prices(self._shares)
        coefficients = fit(self._ratios, self._corners, below_diagonal=True)
        bands = at_middles(by_band(coefficients, len(gaps))).T
        sides, centres = at_knots(bands)[:-1].T, at_middles(bands).T
        # A tile's own spline of the full price, as a multiple of the true one between its rows
        full = np.exp(at_middles(to_coefficients(len(rows.w)) @ rows.log_full) - between.log_full)
        fitted = expit(np.stack([sides, centres], -1).reshape(-1, 2 * cells)) * full[:, None]
        shares = paid_shares(2 * cells, at_middles(self._corners.T).T)[..., :-1]
        misses = fitted - between.prices(shares)[0]
        self._misses = misses.reshape(-1, cells, 2)
        self.excess = attempt.targets.at(between.w).excess(misses, shares)

    def tile(
        self, attempt: Attempt, caution: float, limits: Callable[[Array], Array | None]
    ) -> Tile:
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
        w, shares = rows.w, self._shares[:, :: self._cells // cells]
        errors = attempt.errors(w, shares, caution) + largest_near(missed, cells)
        exposures = rows.curves.exposures(shares)
        hedges = exposures, errors, attempt.exposure_errors(w, shares)
        return _tabulate(
            attempt.problem, w, ratios, *hedges, self._corners, limits(shares[len(w) // 2])
        )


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
    return maximum_filter(np.pad(by_cell.max(axis=-1), ((0, 1), (0, 1))), 4)


def _tabulate(
    problem: Problem,
    w: Array,
    ratios: Array,
    exposures: Array,
    errors: Array,
    exposure_errors: Array,
    corners: Array | None = None,
    limit_deltas: Array | None = None,
) -> Tile:
    deviation = problem.model.deviation
    log_spots = problem.centre + deviation * w
    noise = errors.mean(axis=1) * np.exp(problem.log_full(w)) / deviation
    samples = Samples(
        log_spots=log_spots,
        log_full=problem.log_full(w),
        full_errors=problem.full_error(w),
        ratios=ratios,
        holdings=exposures / problem.model.deviation,
        errors=errors,
        holding_errors=exposure_errors / deviation,
        corners=corners,
        limit_deltas=limit_deltas,
        blurred_below=blurred_below(log_spots, noise, typical_delta(problem.payoff, deviation)),
    )
    return tabulate(samples, below_diagonal=True)

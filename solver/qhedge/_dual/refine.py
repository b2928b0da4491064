"""Find a grid that is accurate enough.

A grid is judged by how much its prices differ from those of a coarser one. If that is too much,
the coarser grid is refined in each of its four ways alone, to see where the work should go.
"""

import math

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.special import logit

from .._errors import SolveError
from .._surface.bands import MAX_ODDS
from .._surface.tabulate import CELLS, TILE_HALF_WIDTH, paid_shares
from .._types import Array, Progress, no_progress, part_of
from .effort import Effort, Targets
from .problem import Grids, Problem, Resolution

_ROWS, _SHARES = np.linspace(-TILE_HALF_WIDTH, TILE_HALF_WIDTH, 41), paid_shares()
_RATIO = 1.75  # of a grid's resolution to that of the coarser one
# The orders of convergence that the sweep in benchmarks/ bears out, by resolution
_SMOOTH_ORDERS, _CREST_ORDERS = np.array([2.0, 2.0, 1.9, 1.8]), np.array([1.9, 1.6, 1.7, 1.35])
_SMOOTH_HEDGE_ORDER, _CREST_HEDGE_ORDER = 1.25, 0.7
_AIM = 0.75  # of the tolerance: a near miss costs another round
_MAX_GROWTH, _MAX_ROUNDS = 30, 4  # of the work in one round; and of rounds
_UNTRUSTED = 0.05  # of the full price


def refine(problem: Problem, effort: Effort, progress: Progress) -> "Attempt":
    grids = Grids(problem)
    targets = Targets(problem, grids.frame, effort, _ROWS)
    if not problem.model.friction:
        # The grids only sample a closed form, so fine ones come cheap.
        return Attempt(grids, Resolution(1.0, 1.8, 3.0, 1.0), targets, progress)
    shape = Resolution(1.55, 1.0, 1.1, 1.5) if grids.frame.has_crest else Resolution(1, 1, 0.9, 1)
    done = 0.3
    attempt = Attempt(grids, shape.times(effort.fineness), targets, part_of(progress, 0.0, done))
    for _ in range(_MAX_ROUNDS):
        # It is not known yet whether the next grid is the last, so it gets most of what is left.
        share = 0.6 * (1 - done)
        if not (finer := attempt.finer(effort.max_work, part_of(progress, done, share))):
            break
        attempt, done = finer, done + share
    attempt.check_trust()
    return attempt


class Attempt:
    """A grid's result, and its likely errors on _ROWS and _SHARES.

    `weights` say how much of the error each resolution is expected to cause there. `earlier` has
    the prices of the round before.
    """

    def __init__(
        self,
        grids: Grids,
        resolution: Resolution,
        targets: Targets,
        progress: Progress,
        weights: Array | None = None,
        earlier: Array | None = None,
    ) -> None:
        self.problem, self.resolution, self.targets = grids.problem, resolution, targets
        self._grids = grids
        self._orders = _CREST_ORDERS if grids.frame.has_crest else _SMOOTH_ORDERS
        self._rates = (_RATIO**self._orders - 1)[:, None, None]  # of a change to the error left
        self.result = grids.solve(resolution, progress)
        fine = self.result.curves(_ROWS)
        coarse = grids.solve(resolution.times(1 / _RATIO), no_progress).curves(_ROWS)
        self._ratios, self._coarse = fine.prices(_SHARES), coarse.prices(_SHARES)
        self._curves = fine, coarse
        self._change = np.abs(self._ratios - self._coarse)
        self._last_round = 0.0 if earlier is None else np.abs(self._ratios - earlier)
        if weights is None:
            self._errors = self._change / self._rates.min()
        else:
            self._errors = self._change * weights.sum(axis=0) / (weights * self._rates).sum(axis=0)

    def finer(self, max_work: float, progress: Progress) -> "Attempt | None":
        """None if this grid will do, or if no grid that is worth it fits in `max_work`."""
        work = self._grids.at(self.resolution).work
        excess = self.targets.excess(self._errors, _SHARES)
        if excess <= 1 or 2 * work > max_work:
            return None
        if excess < 2 and not self._grids.frame.has_crest:
            resolution = self.resolution.times(math.sqrt(excess / _AIM))
            return Attempt(self._grids, resolution, self.targets, progress)
        parts = self._errors_by_resolution()
        # The parts cancel to some degree, and will on the next grid too.
        parts *= min(1.0, 1.3 * excess / self.targets.excess(parts.sum(axis=0), _SHARES))
        self._errors = parts.sum(axis=0)
        if self.targets.excess(self._errors, _SHARES) <= 1:
            return None
        resolution, limit = self.resolution, min(max_work, _MAX_GROWTH * work)
        while (excesses := self.targets.excesses(parts, _SHARES)).sum(axis=0).max() > _AIM:
            worst = excesses.reshape(len(parts), -1)[:, excesses.sum(axis=0).argmax()]
            factors = np.where(worst == worst.max(), 1.15, 1.0)
            if self._grids.at(resolution.times(factors)).work > limit:
                break
            resolution = resolution.times(factors)
            parts = parts / (factors**self._orders)[:, None, None]
        weights = maximum_filter(parts, (1, 5, 5)) + 1e-12
        # At a crest, fine grids converge unevenly, so the change from this one counts too.
        earlier = self._ratios if self._grids.frame.has_crest else None
        return Attempt(self._grids, resolution, self.targets, progress, weights, earlier)

    def check_trust(self) -> None:
        allowed = np.maximum(100 * self.targets.negligible, _UNTRUSTED)
        if not self.targets.excesses(self._change, _SHARES, allowed).max() <= 1:
            raise SolveError(
                None, f"the finest grids differ by more than {_UNTRUSTED:.0%} of the full price"
            )

    def errors(self, w: Array, shares: Array, caution: float) -> Array:
        """Estimates that cover the grid's errors, with a row for each w."""
        # Where two grids happen to agree, their neighbours still tell the size of the error.
        # Errors fade towards both ends of a curve.
        fading = np.sqrt(np.abs(self._ratios * (1 - self._ratios)) + 1e-6)
        scaled = self._errors / fading
        errors = fading * (
            1.2 * maximum_filter(scaled, 5)
            + 0.32 * maximum_filter(scaled, (11, 21))
            + 0.4 * maximum_filter(self._last_round / fading, 5)
        )
        # Grids converge more slowly at a tile's edges.
        errors *= caution * (1 + 0.9 * (_ROWS[:, None] / TILE_HALF_WIDTH) ** 24)
        return np.asarray(np.minimum(_nearest(errors, w, shares), shares))

    def exposure_errors(self, w: Array, shares: Array) -> Array:
        """The like for the hedge, which is a slope, and converges more slowly."""
        fine, coarse = (curves.exposures(_SHARES) for curves in self._curves)
        order = _CREST_HEDGE_ORDER if self._grids.frame.has_crest else _SMOOTH_HEDGE_ORDER
        return _nearest(maximum_filter(np.abs(fine - coarse), 3) / (_RATIO**order - 1), w, shares)

    def central_prices(self, shares: Array) -> Array:
        centre = np.zeros(1)
        ratios: Array = self.result.curves(centre).prices(shares)[0]
        return ratios * np.exp(self.problem.log_full(centre))

    def _errors_by_resolution(self) -> Array:
        alone = (self.resolution.times(factors) for factors in _RATIO ** (np.eye(4) - 1))
        changes = np.abs([self._ratios_at(resolution) - self._coarse for resolution in alone])
        # What shows only when all are refined is put down to the spots and the steps: coarse steps
        # blur the edges that coarse spots would miss, and the other way round.
        changes[[1, 3]] += np.maximum(self._change - changes.sum(axis=0), 0.0) / 2
        return np.asarray(changes / self._rates)

    def _ratios_at(self, resolution: Resolution) -> Array:
        return self._grids.solve(resolution, no_progress).curves(_ROWS).prices(_SHARES)


def _nearest(field: Array, w: Array, shares: Array) -> Array:
    """From _ROWS and _SHARES to other points, with a row for each w."""
    rows = np.interp(w, _ROWS, np.arange(len(_ROWS))).round().astype(int)
    columns = ((logit(shares) + MAX_ODDS) * (CELLS / (2 * MAX_ODDS))).round().astype(int)
    return np.asarray(field[rows[:, None], columns])

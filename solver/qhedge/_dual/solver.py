"""Solve one tile of spots on finer and finer grids, until it is accurate enough."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter

from .._errors import SolveError
from .._model import Model
from .._payoff import Payoff
from .._spline import resample
from .._surface.tabulate import (
    TILE_HALF_WIDTH,
    Samples,
    interpolation_error,
    paid_shares,
    tabulate,
)
from .._surface.tile import Tile
from .._types import Accuracy, Array, Progress, no_progress, part_of
from .problem import NEGLIGIBLE, OFFSETS, Problem, Result

_UNTRUSTED = 0.05  # of the full price
_MAX_WORK = 2e8  # of one grid: about ten seconds


@dataclass(frozen=True, slots=True)
class Effort:
    smooth_tolerance: float
    ridge_tolerance: float
    resolutions: tuple[float, ...]
    row_spacing: float
    column_splits: tuple[int, ...]


# Fine grids converge more slowly than coarse ones, so "high" aims below its targets.
EFFORTS: dict[Accuracy, Effort] = {
    "fast": Effort(2e-3, 1e-2, (0.33, 0.55, 1.0, 1.7), 0.2, (1, 2)),
    "standard": Effort(1e-4, 2e-3, (0.55, 1.0, 1.7, 2.8), 0.13, (1, 2, 4)),
    "high": Effort(1.5e-5, 4e-4, (0.55, 1.0, 1.7, 2.8, 4.5), 0.08, (2, 4, 8)),
}


def solve_tile(
    payoff: Payoff, model: Model, centre: float, effort: Effort, progress: Progress
) -> Tile:
    """The tile around the log spot `centre`, for a payoff whose natural scales are 1."""
    problem = Problem(payoff, model, centre, effort.row_spacing, effort.smooth_tolerance / 2)
    if problem.paying(OFFSETS).max() < 1e-12:
        return _unreachable_tile(problem)
    # Without frictions the grids only sample a closed form, so the finer ones come cheap.
    resolutions = effort.resolutions if model.friction else (2.0, 4.0)
    attempts: list[_Attempt] = []
    previous = problem.solve(resolutions[0], no_progress, bounded=False)
    done = 0.0
    for resolution in resolutions[1:]:
        if attempts and problem.work(resolution) > _MAX_WORK:
            break
        # It is not known yet whether this grid is the last, so it gets most of what is left.
        share = 0.6 * (1 - done) if attempts else 0.3
        current = problem.solve(resolution, part_of(progress, done, share))
        attempts.append(
            _Attempt(problem, effort, current, previous, attempts[-1] if attempts else None)
        )
        previous, done = current, done + share
        if attempts[-1].is_accurate:
            break
    return attempts[-1].tile()


def _unreachable_tile(problem: Problem) -> Tile:
    """The tile of spots so far out that hardly any probability below 1 costs anything."""
    half = np.tile(paid_shares(1) / 2, (len(OFFSETS), 1))
    return _tabulate(problem, OFFSETS, half, np.zeros_like(half), half)


def _tabulate(
    problem: Problem, nodes: Array, ratios: Array, exposures: Array, errors: Array
) -> Tile:
    samples = Samples(
        log_spots=problem.centre + problem.model.deviation * nodes,
        log_full=problem.log_full(nodes),
        full_errors=problem.full_error(nodes),
        ratios=ratios,
        holdings=exposures / problem.model.deviation,
        errors=errors,
    )
    return tabulate(samples, below_diagonal=True)


class _Attempt:
    """A grid's result, judged against that of the coarser grid before it."""

    def __init__(
        self,
        problem: Problem,
        effort: Effort,
        fine: Result,
        coarse: Result,
        before: "_Attempt | None",
    ) -> None:
        self._problem, self._effort, self._fine, self._before = problem, effort, fine, before
        nodes, shares = fine.nodes, paid_shares(1)
        self._ratios, self._exposures = fine.at(shares)
        coarser = resample(coarse.nodes, coarse.at(shares)[0], nodes)
        self._change = np.abs(self._ratios - coarser)
        paying = problem.paying(nodes)
        # A large friction makes a ridge of any payoff.
        wide = max(0.0, 2.5 * (problem.model.friction - 0.7))
        ridge = 4 * problem.frame.ridge_chance(nodes) / paying + wide
        tolerance = effort.smooth_tolerance + effort.ridge_tolerance * np.minimum(ridge, 0.9)
        self._negligible = NEGLIGIBLE * np.exp(np.minimum(-problem.log_full(nodes), 650))[:, None]
        self._tolerance = np.maximum(tolerance[:, None], self._negligible)
        # Errors count for the tile's own spots, at probabilities that anybody would ask for.
        own, asked = np.abs(nodes) <= TILE_HALF_WIDTH, np.outer(paying, 1 - shares) > 5e-5
        self._counts = own[:, None] & asked
        self._worst_change = self._worst(self._change / self._tolerance)
        # The change is about this many times the finer grid's error.
        rate = 1.9 if problem.frame.has_crest else 6.0
        if before:
            rate = min(rate, max(before._worst_change / (self._worst_change + 1e-30) - 1, 0.7))
        self.is_accurate = self._worst_change <= rate

    def _worst(self, field: Array) -> float:
        return float(np.max(field * self._counts))

    def tile(self) -> Tile:
        if not self._worst(self._change / np.maximum(100 * self._negligible, _UNTRUSTED)) <= 1:
            raise SolveError(
                None, f"the finest grids differ by more than {_UNTRUSTED:.0%} of the full price"
            )
        ratios = self._ratios
        for split in self._effort.column_splits:
            if split > 1:
                ratios = self._fine.at(paid_shares(split))[0]
            if self._worst(interpolation_error(ratios, axis=1) / self._tolerance) < 0.7:
                break
        errors = self._grid_errors()
        return _tabulate(self._problem, self._fine.nodes, ratios, self._exposures, errors)

    def _grid_errors(self) -> Array:
        """The weights are fitted to the sweep in benchmarks/."""
        # Where two grids happen to agree, their neighbours still tell the size of the error, and so
        # does the pair of grids before. Errors fade towards both ends of a curve.
        fading = np.sqrt(np.abs(self._ratios * (1 - self._ratios)) + 1e-6)
        scaled = self._change / fading
        near, far = maximum_filter(scaled, 5), maximum_filter(scaled, (11, 21))
        errors = fading * (0.6 * near + 0.1 * far)
        if before := self._before:
            earlier = maximum_filter(before._change, 5)
            errors += 0.07 * np.abs(resample(before._fine.nodes, earlier, self._fine.nodes))
        return np.minimum(errors * (1.75 if self._problem.frame.has_crest else 1.0), paid_shares(1))

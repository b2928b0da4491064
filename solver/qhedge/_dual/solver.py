"""Solve one tile of spots on finer and finer grids, until it is accurate enough."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter, uniform_filter

from .._errors import SolveError
from .._model import Model
from .._one_rate import capped_cost, chance_of_paying
from .._payoff import Payoff
from .._replication import replicate
from .._spline import quintic, resample
from .._states import stretches
from .._surface.tabulate import (
    TILE_HALF_WIDTH,
    Samples,
    interpolation_error,
    paid_shares,
    tabulate,
)
from .._surface.tile import Tile
from .._types import Accuracy, Array, Progress, no_progress, part_of
from .frame import REACH, Frame
from .legendre import Curves
from .levels import Ruler, make_ruler
from .scheme import Grid, Solution, solve_grid
from .tune import P

_HALF_WIDTH = TILE_HALF_WIDTH + 0.25  # splines are poor at their very ends
_NEGLIGIBLE = 1e-6  # of the payoff's natural size: an error this small always passes
_UNTRUSTED = 0.05  # of the full price
_MAX_WORK = 2.5e8  # node-steps in one grid


@dataclass(frozen=True, slots=True)
class _Effort:
    smooth_tolerance: float
    ridge_tolerance: float
    resolutions: tuple[float, ...]
    row_spacing: float
    column_splits: tuple[int, ...]
    replication_steps: int


_EFFORTS: dict[Accuracy, _Effort] = {
    "fast": _Effort(2e-3, 1e-2, (0.33, 0.55, 1.0, 1.7), 0.2, (1, 2), 128),
    "standard": _Effort(1e-4, 2e-3, (0.55, 1.0, 1.7, 2.8), 0.13, (1, 2, 4), 384),
    "high": _Effort(2e-5, 5e-4, (1.0, 1.7, 2.8, 4.5), 0.08, (2, 4, 8), 2048),
}


def solve_tile(
    payoff: Payoff, model: Model, centre: float, accuracy: Accuracy, progress: Progress
) -> Tile:
    """The tile around the log spot `centre`, for a payoff whose natural scales are 1."""
    effort = _EFFORTS[accuracy]
    problem = _Problem(payoff, model, centre, effort)
    if problem.paying(problem.offsets).max() < 1e-12:
        return problem.unreachable_tile()
    # Without frictions the grids only sample a closed form, so the finer ones come cheap.
    resolutions = effort.resolutions if model.friction else (2.0, 4.0)
    attempts: list[_Attempt] = []
    previous = problem.solve(resolutions[0], no_progress)
    done = 0.0
    for resolution in resolutions[1:]:
        if attempts and problem.work(resolution) > _MAX_WORK:
            break
        # It is not known yet whether this grid is the last, so it gets most of what is left.
        share = 0.6 * (1 - done) if attempts else 0.3
        current = problem.solve(resolution, part_of(progress, done, share))
        attempts.append(_Attempt(problem, current, previous, attempts[-1] if attempts else None))
        previous, done = current, done + share
        if attempts[-1].shortfall <= 1:
            break
    return attempts[-1].tile()


@dataclass(frozen=True, slots=True)
class _Result:
    nodes: Array
    curves: Curves


class _Problem:
    """What all grids of one tile share."""

    def __init__(self, payoff: Payoff, model: Model, centre: float, effort: _Effort) -> None:
        self.payoff, self.model, self.centre, self.effort = payoff, model, centre, effort
        self.log_median = centre + model.log_drift
        self.offsets = np.linspace(-4, 4, 65)
        full, error = replicate(payoff, model, centre, self.offsets, effort.replication_steps)
        full = np.maximum(full, 1e-280)
        self._log_full = quintic(self.offsets, np.log(full))
        self._full_error = maximum_filter(np.minimum(error / full, 1.0), 5)
        self.frame = Frame(payoff, model, self.log_median)

    @cached_property
    def _ruler(self) -> Ruler:
        inside = self.offsets[np.abs(self.offsets) <= _HALF_WIDTH]
        full_levels = self._log_full(inside) - self.frame.at(1.0, inside)[0]
        return make_ruler(self.frame.states, self.model, full_levels, _HALF_WIDTH + 6)

    def log_full(self, w: Array) -> Array:
        return self._log_full(w)

    def full_error(self, w: Array) -> Array:
        return np.interp(w, self.offsets, self._full_error)

    def paying(self, w: Array) -> Array:
        deviation = self.model.deviation
        return np.maximum(chance_of_paying(self.payoff, self.log_median + deviation * w, deviation), 1e-280)

    def _grid(self, resolution: float) -> Grid:
        count = max(12, math.ceil(self._ruler.length * P["nl"] * resolution))
        steps = math.ceil(P["nt"] * resolution * max(1.0, self.model.friction * P["fr"]))
        spacing = P["dx"] / resolution if self.model.friction else self.effort.row_spacing / 1.5
        return Grid(_HALF_WIDTH, spacing, self._ruler.divide(count), steps)

    def work(self, resolution: float) -> float:
        grid = self._grid(resolution)
        return 3 * grid.steps * len(grid.levels) * 16 / grid.spacing

    def solve(self, resolution: float, progress: Progress) -> _Result:
        solution = solve_grid(self.model, self.frame, self._grid(resolution), progress)
        stride = max(1, int(self.effort.row_spacing / (solution.nodes[1] - solution.nodes[0])))
        levels, *by_node = solution
        solution = Solution(levels, *(array[..., ::stride] for array in by_node))
        if self.model.friction:
            np.maximum(solution.values, self._one_rate_bound(solution), out=solution.values)
        nodes = solution.nodes
        return _Result(nodes, Curves(solution, self.log_full(nodes), self.paying(nodes)))

    def _one_rate_bound(self, solution: Solution) -> Array:
        """W under the constant tilts that are most often optimal: a rigorous lower bound."""
        model = self.model
        flat = np.clip([0.0, model.deviation], model.borrowing_tilt, model.shorting_tilt)
        bound = np.zeros_like(solution.values)
        for tilt in {*model.corners, *flat.tolist()}:
            states = stretches(self.payoff, self.log_median, model.deviation, tilt, REACH)
            shift = solution.phi + model.discount(tilt) + tilt * (tilt / 2 - solution.nodes)
            levels = solution.levels[:, None] + shift
            if np.ptp(shift) < 1e-12:
                levels = levels[:, :1]
            np.maximum(bound, capped_cost(states, levels, solution.nodes, 1.0), out=bound)
        return bound

    def unreachable_tile(self) -> Tile:
        """The tile of spots so far out that hardly any probability below 1 costs anything."""
        half = np.tile(paid_shares(1) / 2, (len(self.offsets), 1))
        return self.tabulate(self.offsets, half, np.zeros_like(half), half)

    def tabulate(self, nodes: Array, ratios: Array, exposures: Array, errors: Array) -> Tile:
        samples = Samples(
            log_spots=self.centre + self.model.deviation * nodes,
            log_full=self.log_full(nodes),
            full_errors=self.full_error(nodes),
            ratios=ratios,
            holdings=exposures / self.model.deviation,
            errors=errors,
        )
        return tabulate(samples, below_diagonal=True)


class _Attempt:
    """A grid's result, judged against that of the coarser grid before it."""

    def __init__(
        self, problem: _Problem, fine: _Result, coarse: _Result, before: "_Attempt | None"
    ) -> None:
        self._problem, self._fine = problem, fine
        nodes, effort, shares = fine.nodes, problem.effort, paid_shares(1)
        self._ratios, self._exposures = fine.curves.at(shares)
        change = self._ratios - resample(coarse.nodes, coarse.curves.at(shares)[0], nodes)
        self._change = np.abs(change)
        self._ridge = np.minimum(problem.frame.ridge_chance(nodes) / problem.paying(nodes), 1.0)[:, None]
        tolerance = effort.smooth_tolerance + effort.ridge_tolerance * np.minimum(2 * self._ridge, 0.8)
        self._negligible = _NEGLIGIBLE * np.exp(-problem.log_full(nodes))[:, None]
        self._tolerance = np.maximum(tolerance, self._negligible)
        # Errors count for the tile's own spots, at probabilities that anybody would ask for.
        self._counts = (np.abs(nodes) <= TILE_HALF_WIDTH)[:, None] & (
            np.outer(problem.paying(nodes), 1 - shares) > 5e-5
        )
        self.worst_change = self._worst(self._change / self._tolerance)
        # Each grid's error is about 1 / (1 + rate) of the error of the grid before it.
        rate = 1.5 if self._worst(self._ridge) > 0.02 else P["rate"]
        if before:
            rate = min(rate, max(before.worst_change / (self.worst_change + 1e-30) - 1, 0.7))
        self.rate = rate
        self.shortfall = self.worst_change / rate

    def _worst(self, field: Array) -> float:
        return float(np.max(field * self._counts))

    def tile(self) -> Tile:
        errors = spread(self._change) * (P["cs"] + (P["cr"] - P["cs"]) * np.minimum(5 * self._ridge, 1))
        if not self._worst(errors / np.maximum(self._negligible * 100, _UNTRUSTED)) <= 1:
            raise SolveError(
                None, f"the grids still differ by more than {_UNTRUSTED:.0%} of the full price"
            )
        ratios = self._ratios
        for split in self._problem.effort.column_splits:
            if split > 1:
                ratios = self._fine.curves.at(paid_shares(split))[0]
            if self._worst(interpolation_error(ratios, axis=1) / self._tolerance) < 0.7:
                break
        return self._problem.tabulate(self._fine.nodes, ratios, self._exposures, errors)


def spread(change: Array) -> Array:
    """Where two grids happen to agree, their neighbours still tell the size of the error."""
    return uniform_filter(maximum_filter(change, (5, 5)), (3, 3)).clip(0)

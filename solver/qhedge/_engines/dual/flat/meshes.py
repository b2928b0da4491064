"""The meshes of one flat problem, at any resolution."""

import math

import numpy as np

from ...._core.progress import Progress, no_progress
from ...._core.types import Array, Mask
from .. import tuning
from ..discretisation import HALF_WIDTH, SAMPLED_STATES, Orders, Resolution
from ..frame import Frame
from ..legendre import MeshResult
from ..level_grid import level_grid
from .mesh import Mesh
from .problem import FlatProblem
from .stepper import march_flat

_SAMPLING_REACH = 6  # nodes, of a mesh that only samples the closed form: enough for its splines


class FlatMeshes:
    """A Discretisation. Its meshes share a frame and a grid of levels."""

    refines_axes_apart = True

    def __init__(self, problem: FlatProblem) -> None:
        self.spots = problem
        self.frame = Frame(problem.payoff, problem.model, problem.log_median)
        self.is_exact = not problem.model.friction
        self.has_lasting_kink = self.frame.has_lasting_kink
        price_order = tuning.PRICE_ORDERS[self.has_lasting_kink]
        hedge_order = tuning.HEDGE_ORDERS[self.frame.costs_pile_up]
        self.orders = Orders(aim=price_order, price=price_order, hedge=hedge_order)

        w = SAMPLED_STATES[np.abs(SAMPLED_STATES) <= HALF_WIDTH]
        phi_today, _ = self.frame.at(1.0, w)
        full_price_levels = problem.log_full(w) - phi_today
        self.level_grid = level_grid(self.frame.segments, problem.model, full_price_levels)

    def on_ridge(self, w: Array) -> Mask:
        is_likely = self.frame.ridge_chance(w) > tuning.RIDGE_CHANCE * self.spots.paying(w)
        return is_likely | (self.spots.model.friction > tuning.RIDGE_FRICTION)

    def work(self, resolution: Resolution) -> int:
        return self.mesh(resolution).work

    def solve(self, resolution: Resolution, progress: Progress = no_progress) -> MeshResult:
        return self.solve_on(self.mesh(resolution), progress)

    def solve_on(self, mesh: Mesh, progress: Progress = no_progress) -> MeshResult:
        return MeshResult(self.spots, march_flat(self.spots.model, self.frame, mesh, progress))

    def mesh(self, resolution: Resolution) -> Mesh:
        model = self.spots.model
        spacing = tuning.SPACING / resolution.spots
        levels = self.level_grid.nodes(self.level_grid.count(resolution.levels))
        if self.is_exact:
            reach = _SAMPLING_REACH * spacing
            return Mesh(spacing=spacing, reach=reach, start=1.0, levels=levels, steps=1)

        step_resolution = max(resolution.steps, resolution.levels / tuning.LEVELS_AHEAD)
        steps = max(1, round(tuning.STEPS * step_resolution * max(1.0, model.friction)))
        fineness = min(resolution.levels, tuning.MOST_FOR_REACH)
        speed = min(model.largest_sharpe + model.deviation, tuning.MOST_FOR_REACH)
        reach = tuning.REACH + tuning.REACH_BY_RESOLUTION * math.log(fineness)
        reach += tuning.REACH_BY_SPEED * speed
        start = (tuning.START / steps) ** tuning.GRADING
        return Mesh(spacing=spacing, reach=reach, start=start, levels=levels, steps=steps)

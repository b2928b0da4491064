"""Nodes in time, in w and in the level, at any resolution."""

import math

import numpy as np

from ...._core.progress import Progress, no_progress
from ...._core.types import Array, Mask
from .. import tuning
from ..discretisation import HALF_WIDTH, OFFSETS, Orders, Resolution
from ..frame import Frame
from ..legendre import MeshResult
from ..level_grid import make_ruler
from .problem import Problem
from .stepper import Mesh, march


class Meshes:
    """A Discretisation: the meshes of one problem, which share a frame and a ruler."""

    ways = 0, 1, 2

    def __init__(self, problem: Problem) -> None:
        self.problem = self.spots = problem
        self.frame = Frame(problem.payoff, problem.model, problem.log_median)
        self.has_crest = self.frame.has_crest
        order = tuning.PRICE_ORDERS[self.has_crest]
        self.orders = Orders(order, order, tuning.HEDGE_ORDERS[self.frame.is_rough])
        self.is_exact = not problem.model.friction
        inside = OFFSETS[np.abs(OFFSETS) <= HALF_WIDTH]
        full_levels = problem.log_full(inside) - self.frame.at(1.0, inside)[0]
        self.ruler = make_ruler(self.frame.states, problem.model, full_levels, HALF_WIDTH + 6)

    def on_ridge(self, w: Array) -> Mask:
        """A large friction makes a ridge of any payoff."""
        on_ridge = self.frame.ridge_chance(w) > tuning.RIDGE_CHANCE * self.problem.paying(w)
        return on_ridge | (self.problem.model.friction > 1)

    def work(self, resolution: Resolution) -> int:
        return self.at(resolution).work

    def solve(self, resolution: Resolution, progress: Progress = no_progress) -> MeshResult:
        return self.solve_on(self.at(resolution), progress)

    def solve_on(self, mesh: Mesh, progress: Progress = no_progress) -> MeshResult:
        return MeshResult(self.problem, march(self.problem.model, self.frame, mesh, progress))

    def at(self, resolution: Resolution) -> Mesh:
        model, spacing = self.problem.model, tuning.SPACING / resolution.spots
        count = math.ceil(self.ruler.length * tuning.LEVELS_PER_MARK * resolution.levels)
        levels = self.ruler.divide(max(12, count))
        if not model.friction:
            return Mesh(HALF_WIDTH, 6 * spacing, spacing, 1.0, levels, 1)
        speed = model.largest_tilt + model.deviation
        pace = max(resolution.steps, resolution.levels / tuning.LEVELS_AHEAD)
        steps = max(1, round(tuning.STEPS * pace * max(1.0, model.friction)))
        reach = tuning.REACH + tuning.REACH_BY_RESOLUTION * math.log(min(resolution.levels, 4.0))
        reach += min(speed, 4.0) * tuning.REACH_BY_SPEED
        start = (tuning.START / steps) ** tuning.GRADING
        return Mesh(HALF_WIDTH, reach, spacing, start, levels, steps)

"""The meshes of one flat problem, at any resolution."""

import numpy as np

from ...._core.progress import Progress, no_progress
from ...._core.types import Array, Mask
from .. import tuning
from ..discretisation import HALF_WIDTH, SAMPLED_STATES, Orders, Resolution
from ..frame import Frame
from ..legendre import DualValues, MeshResult
from ..level_grid import level_grid
from ..mesh import EvenNodes, Mesh, reach_for, step_count
from ..schedule import FLAT_CLOCK, Step, spans_for
from ..stepper import Stabilisers, march
from .equation import FlatEquation
from .problem import FlatProblem

_SAMPLING_REACH = 6  # nodes, of a mesh that only samples the closed form: enough for its splines


class FlatMeshes:
    """A Discretisation. Its meshes share a frame and a grid of levels."""

    def __init__(self, problem: FlatProblem) -> None:
        self.spots = problem
        self.frame = Frame(problem.payoff, problem.model, problem.log_median)
        self.is_exact = not problem.model.friction
        self.has_lasting_kink = self.frame.has_lasting_kink
        self.orders = Orders.of(self.frame)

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
        return MeshResult(self.spots, self.today_on(mesh, progress))

    def today_on(self, mesh: Mesh, progress: Progress) -> DualValues:
        model = self.spots.model
        equation = FlatEquation(model, self.frame, mesh)
        if self.is_exact:
            whole_life = Step(later=1.0, time=0.0, split=1)
            return equation.solution(whole_life, equation.without_gains(whole_life))
        return march(equation, mesh, Stabilisers.of(model, self.frame), [0.0], progress)[0.0]

    def mesh(self, resolution: Resolution) -> Mesh:
        model = self.spots.model
        spacing = tuning.SPACING / resolution.spots
        reach = _SAMPLING_REACH * spacing if self.is_exact else reach_for(model, resolution)
        return Mesh(
            nodes=EvenNodes.reaching(spacing, below=reach, above=reach),
            levels=self.level_grid.nodes(self.level_grid.count(resolution.levels)),
            spans=spans_for(FLAT_CLOCK, step_count(model, resolution), spacing),
        )

"""One tile's result, which can be read at any spot and probability."""

import numpy as np

from ..._payoff import Payoff, typical_delta
from ..._types import Array, Progress, no_progress
from .controller import Controller
from .estimate import Targets, nearest
from .far_deltas import limit_deltas
from .floor import floors
from .mesh import Meshes
from .problem import HALF_WIDTH, Problem
from .tuning import Effort


class TileSolution:
    """A Solution, for a payoff whose natural scales are 1."""

    half_width = HALF_WIDTH

    def __init__(self, problem: Problem, effort: Effort, progress: Progress = no_progress) -> None:
        self.problem, self.effort, self.meshes = problem, effort, Meshes(problem)
        self.attempt = Controller(self.meshes, effort).run(progress)
        self.floors = floors(
            problem.payoff, problem.model, problem.log_median, effort.floor_spacing
        )
        self.deviation = problem.model.deviation
        self.typical_delta = typical_delta(problem.payoff, self.deviation)

    def rows(self, places: Array) -> "_Rows":
        return _Rows(self, places)

    def limit_deltas(self, fractions: Array) -> Array | None:
        def prices_of(payoff: Payoff) -> Array:
            other = Problem(payoff, self.problem.model, 0.0, self.problem.tolerance)
            return TileSolution(other, self.effort).central_prices(fractions)

        return limit_deltas(self.problem, lambda: self.central_prices(fractions), prices_of)

    def central_prices(self, fractions: Array) -> Array:
        centre = np.zeros(1)
        ratios: Array = self.attempt.result.curves(centre).prices(fractions)[0]
        return ratios * np.exp(self.problem.log_full(centre))


class _Rows:
    def __init__(self, solution: TileSolution, w: Array) -> None:
        self._solution, self._w, problem = solution, w, solution.problem
        self.log_spots = problem.centre + solution.deviation * w
        self.log_full, self.full_errors = problem.log_full(w), problem.full_error(w)
        self._curves = solution.attempt.result.curves(w)
        self._floors = [f.curves(w, self.log_full, problem.paying(w)) for f in solution.floors]

    def prices(self, fractions: Array) -> tuple[Array, Array]:
        floor = np.max([floor.prices(fractions) for floor in self._floors], axis=0)
        return np.maximum(self._curves.prices(fractions), floor), floor

    def holdings(self, fractions: Array) -> Array:
        return self._curves.exposures(fractions) / self._solution.deviation

    def errors(self, fractions: Array) -> tuple[Array, Array]:
        solution, estimate = self._solution, self._solution.attempt.estimate
        of_prices = nearest(estimate.covering(), self._w, fractions)
        of_exposures = nearest(estimate.covering_exposures(), self._w, fractions)
        return np.minimum(of_prices, fractions), of_exposures / solution.deviation

    def elbows(self) -> list[Array]:
        return self._curves.gaps()

    def excess(self, errors: Array, fractions: Array) -> float:
        solution = self._solution
        return Targets(solution.meshes, solution.effort, self._w).excess(errors, fractions)

"""Solve one tile of spots."""

from .._model import Model
from .._payoff import Payoff
from .._surface.tile import Tile
from .._types import Array, Progress, no_progress
from .effort import Effort
from .far_deltas import limit_deltas
from .floor import floors
from .problem import OFFSETS, Problem
from .refine import refine
from .table import make_tile, unreachable_tile


def solve_tile(
    payoff: Payoff, model: Model, centre: float, effort: Effort, progress: Progress
) -> Tile:
    """The tile around the log spot `centre`, for a payoff whose natural scales are 1."""
    problem = Problem(payoff, model, centre, effort.smooth_tolerance / 2)
    if problem.paying(OFFSETS).max() < 1e-12:
        return unreachable_tile(problem)
    bounds = floors(payoff, model, problem.log_median, effort.floor_spacing)
    attempt = refine(problem, effort, progress)

    def limits(shares: Array) -> Array | None:
        def prices_of(other: Payoff) -> Array:
            finer = refine(Problem(other, model, 0.0, problem.tolerance), effort, no_progress)
            return finer.central_prices(shares)

        return limit_deltas(problem, attempt.central_prices(shares), prices_of)

    return make_tile(attempt, bounds, effort, limits)

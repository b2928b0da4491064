"""Solve one tile of spots."""

from .._model import Model
from .._payoff import Payoff
from .._surface.tile import Tile
from .._types import Progress
from .effort import Effort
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
    return make_tile(refine(problem, effort, progress), bounds, effort)

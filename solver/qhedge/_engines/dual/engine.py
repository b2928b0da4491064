"""Surfaces by the dual equation, one tile after another."""

from functools import partial

from ..._lognormal.model import Model
from ..._lognormal.table import flat_table
from ..._payoff import Payoff, to_natural_units
from ..._surface.fitting import fit_tile, unreachable_tile
from ..._surface.tile import Tile
from ..._types import Progress, part_of
from ..interface import Engine, Plan, Scope, Solved
from ..tiling import default_range, tile_centres
from . import tuning
from .problem import OFFSETS, Problem
from .solution import TileSolution
from .tuning import Effort

_QUICK_TILES = 8
_UNREACHABLE = 1e-12  # a chance of paying below which no probability under 1 needs a hedge


class Dual(Engine):
    name = "dual"

    def plan(self, scope: Scope) -> Plan:
        contract, options, wanted, times = scope
        spot_range = wanted or default_range(contract)
        centres = tile_centres(contract, spot_range, times)
        is_long = options.accuracy == "high" or sum(map(len, centres)) > _QUICK_TILES
        return Plan(spot_range, is_long, partial(_solve, scope, centres))


def _solve(scope: Scope, centres: list[list[float]], progress: Progress) -> Solved:
    """Coefficients are constant, so the table at time t is the contract's with t less to run."""
    contract, count = scope.contract, sum(map(len, centres))
    payoff, effort = to_natural_units(contract.payoff), tuning.EFFORTS[scope.options.accuracy]
    tables, done = [], 0
    for time, of_time in zip(scope.times, centres, strict=True):
        model, tiles = Model.of(contract.market, contract.maturity - time), []
        for centre in of_time:
            part = part_of(progress, done / count, 1 / count)
            tiles.append(_tile(payoff, model, centre, effort.shared_by(count), part))
            done += 1
            part(1.0)
        tables.append(flat_table(contract, time, tuple(tiles)) if tiles else None)
    return Solved(tuple(tables), {"tiles": count})


def _tile(payoff: Payoff, model: Model, centre: float, effort: Effort, progress: Progress) -> Tile:
    problem = Problem(payoff, model, centre, effort.smooth_tolerance / 2)
    if problem.paying(OFFSETS).max() < _UNREACHABLE:
        log_spots = centre + model.deviation * OFFSETS
        return unreachable_tile(log_spots, problem.log_full(OFFSETS), problem.full_error(OFFSETS))
    return fit_tile(TileSolution(problem, effort, progress), effort.tables)

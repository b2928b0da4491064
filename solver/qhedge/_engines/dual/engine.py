"""Surfaces by the dual equation, one tile after another."""

from collections.abc import Collection
from functools import partial
from typing import Any

from ..._contract import Contract
from ..._lognormal.model import Model
from ..._lognormal.table import flat_table
from ..._measures import MEASURES, only
from ..._options import Options
from ..._payoff import Payoff, to_natural_units
from ..._surface.fitting import fit_tile, unreachable_tile
from ..._surface.tile import Tile
from ..._types import Progress, no_progress, part_of
from ..direct.engine import Direct
from ..interface import Engine, Plan, Scope, Solved, Trades, Work
from ..tiling import default_range, tile_centres
from . import tuning
from .greeks import greeks
from .problem import OFFSETS, Problem
from .solution import TileSolution
from .tuning import Effort

_QUICK_TILES = 8
_UNREACHABLE = 1e-12  # a chance of paying below which no probability under 1 needs a hedge


class Dual(Engine):
    name = "dual"
    measures = MEASURES

    def measure(
        self, trades: Trades, options: Options, measures: Collection[str]
    ) -> dict[str, Any]:
        """The bounds are the direct method's, and so an independent check of the surface."""
        direct = Direct().quote(trades, options, measures, no_progress)
        figures = only(direct.to_dict(), measures)
        effort = tuning.EFFORTS[options.accuracy]
        for index, (contract, spot, chance) in enumerate(zip(*trades[:3], strict=True)):
            if not contract.market.has_frictions:  # the direct method is then exact
                continue
            if "greeks" in measures:
                for name, value in greeks(contract, float(spot), float(chance), effort).items():
                    figures[name][index] = value
            if "uncovered" in measures and direct.free_probability[index] < chance < 1:
                figures["uncovered"][index] = None
        return figures

    def measure_work(self, contract: Contract, options: Options, measures: Collection[str]) -> Work:
        if "greeks" in measures and contract.market.has_frictions:
            return "long job" if options.accuracy == "high" else "job"
        return "book"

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

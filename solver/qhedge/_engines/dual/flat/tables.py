"""Surfaces and greeks in a flat market."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ...._core.progress import Progress, part_of
from ...._core.types import Array
from ...._instruments.contract import Contract, flat_coefficients
from ...._instruments.payoff import Payoff
from ...._instruments.payoff_scales import natural_scales, to_natural_units
from ...._models.flat_model import Model
from ...._models.one_rate.table import flat_table
from ...._results.surface.fitting import fit_tile
from ...._results.surface.tile import Tile
from ...bumps import shifts
from ...interface import Scope, Solved
from ..controller import Controller
from ..curves import Curves
from ..estimate import Targets
from ..greeks import bump_sizes, from_prices, prices_around
from ..legendre import MeshResult
from ..solution import TileSolution, is_reachable, unreachable
from ..tuning import Effort
from .far_deltas import limit_deltas
from .floor import floors
from .mesh import Meshes
from .problem import Problem


def solve_flat(
    scope: Scope, centres: list[list[float]], effort: Effort, progress: Progress
) -> Solved:
    """Coefficients are constant, so the table at time t is the contract's with t less to run."""
    contract, count = scope.contract, sum(map(len, centres))
    payoff = to_natural_units(contract.payoff)
    tables, done = [], 0
    for time, of_time in zip(scope.times, centres, strict=True):
        model, tiles = Model.of(flat_coefficients(contract), contract.maturity - time), []
        for centre in of_time:
            part = part_of(progress, done / count, 1 / count)
            tiles.append(_tile(payoff, model, centre, effort.shared_by(count), part))
            done += 1
            part(1.0)
        tables.append(flat_table(contract, time, tuple(tiles)) if tiles else None)
    return Solved(tuple(tables), {"tiles": count})


def _tile(payoff: Payoff, model: Model, centre: float, effort: Effort, progress: Progress) -> Tile:
    problem = Problem(payoff, model, centre, effort.smooth_tolerance / 2)
    if not is_reachable(problem):
        return unreachable(problem)
    meshes, bounds = (
        Meshes(problem),
        floors(payoff, model, problem.log_median, effort.floor_spacing),
    )
    _, result, _, estimate = Controller(meshes, effort).run(progress)

    def floors_at(w: Array) -> list[Curves]:
        return [floor.curves(w, problem.log_full(w), problem.paying(w)) for floor in bounds]

    def limits(fractions: Array) -> Array | None:
        def prices_of(other_payoff: Payoff) -> Array:
            other = Problem(other_payoff, model, 0.0, problem.tolerance)
            return _central(other, Controller(Meshes(other), effort).run().result, fractions)

        return limit_deltas(problem, lambda: _central(problem, result, fractions), prices_of)

    targets = partial(Targets, problem, meshes.on_ridge, effort)
    return fit_tile(
        TileSolution(problem, payoff, result, estimate, targets, floors_at, limits), effort.tables
    )


def _central(problem: Problem, result: MeshResult, fractions: Array) -> Array:
    ratios: Array = result.curves(np.zeros(1)).prices(fractions)[0]
    return ratios * np.exp(problem.log_full(np.zeros(1)))


def flat_greeks(
    contract: Contract, spot: float, probability: float, effort: Effort
) -> dict[str, float]:
    market, (scale, value_scale) = flat_coefficients(contract), natural_scales(contract.payoff)
    sizes, payoff = (
        bump_sizes(market.volatility, contract.maturity),
        to_natural_units(contract.payoff),
    )
    models = (Model.of(market, contract.maturity, shift) for shift in shifts(sizes))
    problems = [
        Problem(payoff, m, math.log(spot / scale), effort.smooth_tolerance / 2) for m in models
    ]
    frozen, prices = None, []
    if 1 - problems[0].paying(np.zeros(1))[0] < probability < 1:
        meshes = Meshes(problems[0])
        frozen = meshes.at(Controller(meshes, effort).run().resolution)
    for problem in problems:
        curves = None
        if frozen:  # the levels follow the bumped costs, and only their number is frozen
            meshes = Meshes(problem)
            curves = meshes.solve_on(
                replace(frozen, levels=meshes.ruler.divide(len(frozen.levels)))
            ).curves
        prices.append(prices_around(problem, curves, probability))
    return from_prices(prices, sizes, spot, problems[0].deviation, value_scale)

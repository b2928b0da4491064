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
from ...._models.flat_model import FlatModel, flat_model
from ...._models.one_rate.table import flat_table
from ...._results.measures import Greeks
from ...._results.surface.fitting import fit_tile
from ...._results.surface.tile import Tile
from ...bumps import bump_sizes, bumps
from ...interface import Scope, Solved
from ..controller import Controller
from ..estimate import Tolerances
from ..floor import Floor, floor_markets
from ..greeks import GREEK_BUMP, greeks_from_prices, needs_mesh, prices_around
from ..legendre import MeshResult
from ..mesh import Mesh
from ..solution import TileSolution, is_worth_solving, unsolved_tile
from ..tuning import Effort
from .far_deltas import limit_deltas
from .meshes import FlatMeshes
from .problem import FlatProblem

_FULL_PRICE_SHARE = 0.5  # of the tolerance, for the full price's lattice
_CENTRE = np.zeros(1)


def solve_flat(
    scope: Scope, centres: list[list[float]], effort: Effort, progress: Progress
) -> Solved:
    """`centres` has the tiles' log spots for each time.

    Coefficients are constant, so the table at time t is that of the contract with t less to run.
    """
    contract = scope.contract
    payoff = to_natural_units(contract.payoff)
    count = sum(map(len, centres))
    effort = effort.shared_by(count)
    tables = []
    done = 0
    for time, centres_then in zip(scope.times, centres, strict=True):
        tiles = []
        for centre in centres_then:
            problem = _problem(payoff, flat_model(contract, time), centre, effort)
            tiles.append(_tile(problem, effort, part_of(progress, done / count, 1 / count)))
            done += 1
            progress(done / count)
        tables.append(flat_table(contract, time, tuple(tiles)) if tiles else None)
    return Solved(tables=tuple(tables), diagnostics={"tiles": count})


def flat_greeks(
    contract: Contract, spot: float, probabilities: Array, effort: Effort
) -> Greeks[Array]:
    market = flat_coefficients(contract)
    scales = natural_scales(contract.payoff)
    payoff = to_natural_units(contract.payoff)
    sizes = bump_sizes(GREEK_BUMP, market.volatility, contract.maturity)
    problems = []
    for shift in bumps(sizes):
        model = FlatModel.of(market.shifted(shift), float(contract.maturity - shift.time))
        problems.append(_problem(payoff, model, math.log(spot / scales.spot), effort))

    unbumped = problems[0]
    frozen = None
    on_mesh = needs_mesh(unbumped, probabilities)
    if on_mesh.any():
        meshes = FlatMeshes(unbumped)
        frozen = meshes.mesh(Controller(meshes, effort).run().resolution)
    prices = []
    for problem in problems:
        result = _solve_on_frozen(problem, frozen) if frozen else None
        prices.append(prices_around(problem, result, probabilities, on_mesh))
    return greeks_from_prices(prices[0], prices, sizes, spot, unbumped.deviation, scales.value)


def _solve_on_frozen(problem: FlatProblem, frozen: Mesh) -> MeshResult:
    """The levels follow the bumped costs, and only their number is frozen."""
    meshes = FlatMeshes(problem)
    return meshes.solve_on(replace(frozen, levels=meshes.level_grid.nodes(len(frozen.levels))))


def _problem(payoff: Payoff, model: FlatModel, centre: float, effort: Effort) -> FlatProblem:
    return FlatProblem(payoff, model, centre, _FULL_PRICE_SHARE * effort.smooth_tolerance)


def _tile(problem: FlatProblem, effort: Effort, progress: Progress) -> Tile:
    if not is_worth_solving(problem):
        return unsolved_tile(problem)
    meshes = FlatMeshes(problem)
    attempt = Controller(meshes, effort).run(progress)
    floors = [
        Floor(problem.payoff, problem, market, effort.floor_spacing)
        for market in floor_markets(problem.model)
    ]
    solution = TileSolution(
        spots=problem,
        payoff=problem.payoff,
        result=attempt.result,
        estimate=attempt.estimate,
        tolerances=partial(Tolerances, problem, meshes.on_ridge, effort),
        floors=floors,
        limits=partial(_limit_deltas, problem, attempt.result, effort),
    )
    return fit_tile(solution, effort.tile_sizes)


def _limit_deltas(
    problem: FlatProblem, result: MeshResult, effort: Effort, fractions: Array
) -> Array | None:
    def prices_of(payoff: Payoff) -> Array:
        other = _problem(payoff, problem.model, 0.0, effort)
        other_result = Controller(FlatMeshes(other), effort).run().result
        return _central_prices(other, other_result, fractions)

    return limit_deltas(problem, partial(_central_prices, problem, result, fractions), prices_of)


def _central_prices(problem: FlatProblem, result: MeshResult, fractions: Array) -> Array:
    ratios: Array = result.curves(_CENTRE).prices(fractions)[0]
    return ratios * np.exp(problem.log_full(_CENTRE))

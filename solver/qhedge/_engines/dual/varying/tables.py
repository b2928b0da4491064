"""Surfaces and greeks where the coefficients vary."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import cast

import numpy as np

from ...._core.progress import Progress, part_of
from ...._instruments.contract import Contract, split_at_cap
from ...._instruments.payoff import Payoff, rescale
from ...._instruments.payoff_scales import natural_scales
from ...._markets.dynamics import Dynamics
from ...._models.effective_model import effective_model
from ...._results.surface.fitting import fit_tile
from ...._results.surface.slices import Table
from ...._results.surface.tile import Tile
from ...bumps import shifts
from ...interface import Scope, Solved
from ...tiling import TILE_HALF_WIDTH, check_tile_count, tile_centres
from ..controller import Controller
from ..estimate import ROWS, Estimate, Targets
from ..greeks import bump_sizes, from_prices, prices_around
from ..solution import TileSolution, is_reachable, unreachable
from ..tuning import Effort
from .mesh import ShapedMeshes
from .problem import Moment, ShapedProblem, Window, today_of

_MOST_PARTS = 8  # of one of today's tiles, at a later time: its mesh resolves no more


def problem_for(
    contract: Contract, centre: float, kept: Sequence[float], effort: Effort
) -> ShapedProblem:
    scale, value_scale = natural_scales(contract.payoff)
    base, payoff = (
        part and rescale(part, 1 / scale, 1 / value_scale) for part in split_at_cap(contract)
    )
    dynamics = Dynamics(contract.market, contract.maturity, scale)
    deviation = effective_model(dynamics, 0.0).deviation
    return ShapedProblem(
        base,
        cast(Payoff, payoff),
        dynamics,
        centre,
        deviation,
        kept,
        max(effort.fineness, 1.0) ** 1.5,
    )


def later_tiles(
    contract: Contract, spot_range: tuple[float, float], times: Sequence[float], most: int
) -> list[list[tuple[int, float, int]]]:
    """For each time, its tiles: which of today's it is a part of, its centre, and of how many."""
    scale = natural_scales(contract.payoff)[0]
    dynamics = Dynamics(contract.market, contract.maturity, scale)
    (today,) = tile_centres(contract, spot_range, [0.0], most)
    variances = np.square(dynamics.at(np.zeros(1)).volatility)
    deviations = [math.sqrt(dynamics.integral(variances, time)[0]) for time in times]
    (low, high), width = np.log(np.divide(spot_range, scale)), 2 * TILE_HALF_WIDTH * deviations[0]
    found, count = [], 0
    for deviation in deviations:
        parts = min(round(deviations[0] / deviation), _MOST_PARTS) if deviation else 0
        tiles = [
            (index, centre + width * ((part + 0.5) / parts - 0.5), parts)
            for index, centre in enumerate(today)
            for part in range(parts)
        ]
        reach = width / max(parts, 1) * (0.5 + 1e-3)
        found.append([tile for tile in tiles if low - reach <= tile[1] <= high + reach])
        count += len(found[-1])
        check_tile_count(count, most)
    return found


def solve_shaped(
    scope: Scope, layout: list[list[tuple[int, float, int]]], effort: Effort, progress: Progress
) -> Solved:
    """Today's accuracy chooses the mesh. Later times get estimates of their own."""
    times, marches = [t for t, tiles in zip(scope.times, layout, strict=True) if tiles], layout[0]
    tiles: dict[float, list[Tile]] = {time: [] for time in times}
    for done, (index, centre, _) in enumerate(marches):
        part = part_of(progress, done / len(marches), 1 / len(marches))
        problem = problem_for(scope.contract, centre, times, effort)
        tile_at = _solver(problem, effort, part_of(part, 0.0, 0.7))
        for count, (time, of_time) in enumerate(zip(times, layout, strict=False), start=1):
            moment = Moment(problem, time)
            windows = (
                Window(moment, at, problem.deviation / parts)
                for own, at, parts in of_time
                if own == index
            )
            tiles[time] += [tile_at(time, window) for window in windows]
            part(0.7 + 0.3 * count / len(times))
    tables = (Table(tuple(tiles[t])) if t in tiles else None for t in scope.times)
    return Solved(tuple(tables), {"tiles": sum(map(len, layout))})


def _solver(
    problem: ShapedProblem, effort: Effort, progress: Progress
) -> Callable[[float, Window], Tile]:
    if not is_reachable(today_of(problem)):
        return lambda _, window: unreachable(window)
    meshes = ShapedMeshes(problem)
    attempt = Controller(meshes, effort).run(progress)

    def tile(time: float, window: Window) -> Tile:
        if not is_reachable(window):
            return unreachable(window)
        result, estimate, wanted = attempt.result.within(time, window), attempt.estimate, effort
        if time:
            coarse = attempt.coarse.within(time, window).curves(ROWS)
            estimate = Estimate(result.curves(ROWS), coarse, meshes.orders)
            # A later table need not be better than its mesh.
            slack = Targets(window, meshes.on_ridge, effort, ROWS).excess(estimate.errors)
            wanted = effort.loosened(max(slack, 1.0))
        solution = TileSolution(
            window,
            problem.payoff,
            result,
            estimate,
            partial(Targets, window, meshes.on_ridge, wanted),
        )
        return fit_tile(solution, effort.tables[1:2] if time else effort.tables)

    return tile


def shaped_greeks(
    contract: Contract, spot: float, probability: float, effort: Effort
) -> dict[str, float]:
    scale, value_scale = natural_scales(contract.payoff)
    problem = problem_for(contract, math.log(spot / scale), [0.0], effort)
    today = today_of(problem)
    sizes = bump_sizes(problem.deviation / math.sqrt(contract.maturity), contract.maturity)
    least = float(problem.dynamics.at(problem.axis.nodes(50)).volatility.min())
    sizes = sizes._replace(
        volatility=min(sizes.volatility, least / 4), time=min(sizes.time, problem.first_step / 4)
    )
    meshes, prices = None, []
    if 1 - today.paying(np.zeros(1))[0] < probability < 1:
        resolution = Controller(meshes := ShapedMeshes(problem), effort).run().resolution
    for moved in map(problem.shifted, shifts(sizes)):
        if meshes:
            result = meshes.solve(resolution, problem=moved)
            prices.append(prices_around(result.today, result.curves, probability))
        else:
            prices.append(prices_around(today_of(moved), None, probability))
    return from_prices(prices, sizes, spot, problem.deviation, value_scale)

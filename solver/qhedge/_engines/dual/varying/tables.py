"""Surfaces and greeks where the coefficients vary.

Each of today's tiles has one march, which passes through all later times. Towards expiry prices
change over ever shorter distances, so at a later time its spots are cut into several tiles.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...._core.progress import Progress, part_of
from ...._core.types import Array
from ...._instruments.contract import Contract
from ...._instruments.payoff_scales import natural_scales
from ...._markets.coefficients import Shift
from ...._models.effective_model import natural_dynamics
from ...._results.measures import Greeks
from ...._results.surface.fitting import fit_tile
from ...._results.surface.slices import Table
from ...._results.surface.tile import Tile
from ...bumps import bump_sizes, bumps
from ...interface import Scope, Solved
from ...tiling import TILE_HALF_WIDTH, check_tile_count, tile_centres
from .. import tuning
from ..controller import Controller
from ..discretisation import HALF_WIDTH
from ..estimate import CHECKED_STATES, Estimate, Tolerances
from ..greeks import GREEK_BUMP, greeks_from_prices, needs_mesh, prices_around
from ..solution import TileSolution, is_worth_solving, unsolved_tile
from ..tuning import Effort
from .floors import varying_floors
from .meshes import VaryingMeshes
from .problem import Snapshot, SnapshotSpots, VaryingProblem

_MOST_PARTS = 8  # of one of today's tiles, at a later time: its mesh resolves no more
_MOST_ROWS = 241  # of a tile, whose size goes with them
_EDGE_ROUNDING = 1e-3  # of a tile: one that only touches the range of spots is kept
_MARCH_SHARE = 0.7  # of the progress; the rest goes on the tables
_FULL_PRICE_POWER = (
    1.5  # of the fineness, for the full prices, whose differences are of lower order
)
_BUMP_ROOM = 4  # a bump stays this many times below the lowest volatility, and the first step
_VOLATILITY_CELLS = 50  # over which that lowest volatility is looked for


class TilePlace(NamedTuple):
    march: int  # the index of today's tile, of which it is a part
    centre: float  # its log spot, in natural units
    parts: int  # into how many that tile is cut at this time


def tile_layout(
    contract: Contract, spot_range: tuple[float, float], times: Sequence[float], most: int
) -> list[list[TilePlace]]:
    """For each time, the tiles that the range of spots needs. Expiry has none."""
    dynamics = natural_dynamics(contract)
    (centres_today,) = tile_centres(contract, spot_range, [0.0], most)
    low, high = np.log(np.divide(spot_range, natural_scales(contract.payoff).spot))
    variances = np.square(dynamics.at(np.zeros(1)).volatility)  # at the strikes
    deviations = [math.sqrt(dynamics.integral(variances, time)[0]) for time in times]
    width_today = 2 * TILE_HALF_WIDTH * deviations[0]

    layout: list[list[TilePlace]] = []
    count = 0
    for deviation in deviations:
        parts = min(round(deviations[0] / deviation), _MOST_PARTS) if deviation else 0
        places = (
            TilePlace(march, centre + width_today * ((part + 0.5) / parts - 0.5), parts)
            for march, centre in enumerate(centres_today)
            for part in range(parts)
        )
        reach = width_today / max(parts, 1) * (0.5 + _EDGE_ROUNDING)
        layout.append([place for place in places if low - reach <= place.centre <= high + reach])
        count += len(layout[-1])
        check_tile_count(count, most)
    return layout


def solve_varying(
    scope: Scope, layout: list[list[TilePlace]], effort: Effort, progress: Progress
) -> Solved:
    """Today's accuracy chooses each mesh. Later times get estimates of their own."""
    places_at = {time: places for time, places in zip(scope.times, layout, strict=True) if places}
    tiles_at: dict[float, list[Tile]] = {time: [] for time in places_at}
    today = layout[0]
    for done, (march, centre, _) in enumerate(today):
        part = part_of(progress, done / len(today), 1 / len(today))
        problem = varying_problem(scope.contract, centre, list(places_at), effort)
        solved = _SolvedMarch(problem, effort, part_of(part, 0.0, _MARCH_SHARE))
        for count, (time, places) in enumerate(places_at.items(), start=1):
            tiles_at[time] += solved.tiles(time, [one for one in places if one.march == march])
            part(_MARCH_SHARE + (1 - _MARCH_SHARE) * count / len(places_at))
    tables = (Table(tuple(tiles_at[time])) if time in tiles_at else None for time in scope.times)
    return Solved(tables=tuple(tables), diagnostics={"tiles": sum(map(len, layout))})


def varying_problem(
    contract: Contract, centre: float, kept: Sequence[float], effort: Effort
) -> VaryingProblem:
    fineness = max(effort.fineness, 1.0) ** _FULL_PRICE_POWER
    return VaryingProblem(contract, centre, kept, fineness)


class _SolvedMarch:
    """The march of one of today's tiles, which can be tabulated at each of its kept times."""

    def __init__(self, problem: VaryingProblem, effort: Effort, progress: Progress) -> None:
        self._problem = problem
        self._effort = effort
        self._is_solved = is_worth_solving(problem.today())
        if self._is_solved:
            self._meshes = VaryingMeshes(problem)
            self._attempt = Controller(self._meshes, effort).run(progress)

    def tiles(self, time: float, places: list[TilePlace]) -> list[Tile]:
        snapshot = Snapshot(self._problem, time)
        tiles = []
        for place in places:
            spots = SnapshotSpots(snapshot, place.centre, self._problem.deviation / place.parts)
            has_prices = self._is_solved and is_worth_solving(spots)
            tiles.append(self._tile(time, spots) if has_prices else unsolved_tile(spots))
        return tiles

    def _tile(self, time: float, spots: SnapshotSpots) -> Tile:
        """The table at one time. `fit_tile` tries `sizes` in turn, until one is accurate enough."""
        on_ridge = self._meshes.on_ridge  # tells the points with a looser target; see `zones`
        result = self._attempt.result.at(time, spots)
        estimate = self._attempt.estimate
        effort = self._effort
        sizes = effort.tile_sizes
        floors = []
        if time == 0:
            floors = varying_floors(self._problem, self._meshes.frame, spots, effort.floor_spacing)
        if time == 0 and self._problem.has_table:
            # A steep table leaves detail in the prices, which needs rows as close as the nodes.
            rows = min(math.ceil(2 * HALF_WIDTH / result.least_spacing), _MOST_ROWS)
            sizes = tuple(size._replace(rows=max(size.rows, rows)) for size in sizes)
        if time > 0:
            coarse = self._attempt.coarse.at(time, spots).curves(CHECKED_STATES)
            estimate = Estimate(result.curves(CHECKED_STATES), coarse, self._meshes.orders)
            # A later table need not be better than its mesh, and there may be thousands of them.
            miss = Tolerances(spots, on_ridge, effort, CHECKED_STATES).worst_miss(estimate.errors)
            effort = effort.loosened(max(miss, 1.0))
            sizes = sizes[1:2]  # so it takes the second smallest size, with no search
        solution = TileSolution(
            spots=spots,
            payoff=self._problem.payoff,
            result=result,
            estimate=estimate,
            tolerances=partial(Tolerances, spots, on_ridge, effort),
            floors=floors,
        )
        return fit_tile(solution, sizes)


def varying_greeks(
    contract: Contract, spot: float, probabilities: Array, effort: Effort
) -> Greeks[Array]:
    scales = natural_scales(contract.payoff)
    problem = varying_problem(contract, math.log(spot / scales.spot), [0.0], effort)
    sizes = _bump_sizes(problem)
    bumped_problems = map(problem.shifted, bumps(sizes))
    on_mesh = needs_mesh(problem.today(), probabilities)
    read = partial(prices_around, probabilities=probabilities, on_mesh=on_mesh)
    if on_mesh.any():
        meshes = VaryingMeshes(problem)
        attempt = Controller(meshes, effort).run()
        around_spot = read(meshes.spots, attempt.result)
        frozen = meshes.mesh(attempt.resolution.times(tuning.BUMPED_RESOLUTION))
        results = (VaryingMeshes(bumped).solve_like(frozen) for bumped in bumped_problems)
        prices = [read(result.today, result) for result in results]
    else:
        prices = [read(bumped.today(), None) for bumped in bumped_problems]
        around_spot = prices[0]
    return greeks_from_prices(around_spot, prices, sizes, spot, problem.deviation, scales.value)


def _bump_sizes(problem: VaryingProblem) -> Shift:
    """Those of a flat market, but small enough for this one's table and time steps."""
    maturity = problem.dynamics.maturity
    sizes = bump_sizes(GREEK_BUMP, problem.deviation / math.sqrt(maturity), maturity)
    lowest = float(problem.dynamics.at(problem.grid.nodes(_VOLATILITY_CELLS)).volatility.min())
    return sizes._replace(
        volatility=min(sizes.volatility, lowest / _BUMP_ROOM),
        time=min(sizes.time, problem.first_step / _BUMP_ROOM),
    )

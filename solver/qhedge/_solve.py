"""The one entry point to all methods."""

from collections.abc import Iterable
from time import perf_counter

import numpy as np

from ._contract import Contract
from ._dual.effort import EFFORTS
from ._dual.solver import solve_tile
from ._model import Model
from ._payoff import to_natural_units
from ._pcpt.settings import Pcpt
from ._pcpt.solver import solve_pcpt
from ._plan import Plan, make_plan
from ._surface.storage import Contents
from ._surface.surface import Surface
from ._surface.tile import Tile
from ._types import Accuracy, Method, Progress, no_progress, part_of


def solve(
    contract: Contract,
    *,
    method: Method = "auto",
    accuracy: Accuracy = "standard",
    spot_range: tuple[float, float] | None = None,
    times: Iterable[float] = (),
    pcpt: Pcpt | None = None,
    progress: Progress | None = None,
) -> Surface:
    """Price a contract for every probability, over a range of spots.

    method: "auto" is the closed form without frictions, and else "dual". "pcpt" is slow and
        biased, but takes any driver.
    accuracy: how fine the grids are. Each quote carries its own error estimate.
    spot_range: defaults to three standard deviations on either side of the strikes' middle.
    times: later times to keep beside today, in years from now.
    pcpt: settings for method "pcpt".
    progress: called with the share of the work that is done.
    """
    return run_plan(make_plan(contract, method, accuracy, spot_range, times, pcpt), progress)


def run_plan(plan: Plan, progress: Progress | None = None) -> Surface:
    progress = progress or no_progress
    # glibc hands freed memory back to the system until it has seen a large block go. Without this
    # one, every temporary array of the solvers is paged in afresh, which doubles their time.
    np.empty(3_000_000)
    started = perf_counter()
    if plan.layout:

        def reference(spot_range: tuple[float, float]) -> Surface:
            return solve(plan.contract, accuracy="fast", spot_range=spot_range, times=plan.times)

        tiles = solve_pcpt(
            plan.contract, plan.layout, plan.spot_range, plan.times, reference, progress
        )
        diagnostics = plan.layout.figures()
    else:
        tiles, diagnostics = _solve_tiles(plan, progress), {"tiles": plan.tile_count}
    diagnostics["solve_seconds"] = perf_counter() - started
    progress(1.0)
    contract, method, accuracy = plan.contract, plan.method, plan.accuracy
    driver = plan.layout.driver.name if plan.layout and plan.layout.driver else None
    parts = plan.spot_range, plan.times, tiles, diagnostics, driver
    return Surface(Contents(contract, method, accuracy, *parts))


def _solve_tiles(plan: Plan, progress: Progress) -> tuple[tuple[Tile, ...], ...]:
    """Coefficients are constant, so the slice at time t is the contract with t less to run."""
    contract = plan.contract
    payoff, share = to_natural_units(contract.payoff), 1 / max(plan.tile_count, 1)
    effort = EFFORTS[plan.accuracy].shared_by(plan.tile_count)
    slices, done = [], 0
    for time, centres in zip(plan.times, plan.centres, strict=True):
        model, tiles = Model.of(contract.market, contract.maturity - time), []
        for centre in centres:
            part = part_of(progress, done * share, share)
            tiles.append(solve_tile(payoff, model, centre, effort, part))
            done += 1
            part(1.0)
        slices.append(tuple(tiles))
    return tuple(slices)

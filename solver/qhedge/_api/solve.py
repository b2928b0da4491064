"""Surfaces, whichever engine solves them."""

import math
from collections.abc import Iterable
from time import perf_counter

import numpy as np

from .._core.checks import HIGHEST_PRICE, LOWEST_PRICE, check_spot_range
from .._core.cost import Cost
from .._core.errors import InvalidInputError, LimitError
from .._core.inputs import number, sequence, spot_pair
from .._core.progress import Progress, no_progress
from .._core.types import Accuracy
from .._engines.choice import choose
from .._engines.interface import Plan, Scope, Solved
from .._engines.options import Options, Pcpt
from .._engines.tiling import MAX_TILES
from .._instruments.contract import Contract, simplified
from .._results.surface.storage import Contents
from .surface import Surface

MAX_TIMES = 512


def solve(
    contract: Contract,
    *,
    method: str = "auto",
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
    options = Options(method=method, accuracy=accuracy, pcpt=pcpt)
    return Solve(contract, options, spot_range, times).run(progress or no_progress)


class Solve:
    """One call of `solve`, settled and checked before any work is done.

    The limits on times and tiles are for what a user asks for. A backtest has its own.
    """

    def __init__(
        self,
        contract: Contract,
        options: Options,
        spot_range: tuple[float, float] | None = None,
        times: Iterable[float] = (),
        *,
        most_times: int = MAX_TIMES,
        most_tiles: int = MAX_TILES,
    ) -> None:
        self.engine = choose(contract := simplified(contract), options)
        if spot_range is not None:
            check_spot_range("spot_range", spot_range := spot_pair("spot_range", spot_range))
        kept = _kept_times(contract, times, most_times)
        self.scope = Scope(contract, options, spot_range, kept, most_tiles)
        if contract.maturity:
            self.plan = self.engine.plan(self.scope)
        else:
            self.plan = Plan(
                spot_range or (LOWEST_PRICE, HIGHEST_PRICE), Cost(), lambda _: Solved((None,), {})
            )

    def run(self, progress: Progress = no_progress) -> Surface:
        # glibc hands freed memory back to the system until it has seen a large block go. Without
        # this one, every temporary array of the solvers is paged in afresh, doubling their time.
        np.empty(3_000_000)
        started = perf_counter()
        tables, diagnostics, driver = self.plan.run(progress)
        diagnostics["solve_seconds"] = perf_counter() - started
        progress(1.0)
        contract, options, _, times, _ = self.scope
        return Surface(
            Contents(
                contract=contract,
                method=self.engine.name,
                accuracy=options.accuracy,
                spot_range=self.plan.spot_range,
                times=times,
                tables=tables,
                diagnostics=diagnostics,
                driver=driver,
            )
        )


def _kept_times(contract: Contract, times: Iterable[float], most: int) -> tuple[float, ...]:
    kept = {0.0}
    for index, given in enumerate(sequence("times", times)):
        time = number(f"times[{index}]", given)
        if index >= most:
            raise LimitError("times", f"holds more than the limit of {most} times")
        at_expiry = time > 0 and math.isclose(time, contract.maturity, rel_tol=1e-12)
        if not (at_expiry or 0 <= time <= contract.maturity):
            raise InvalidInputError(
                f"times[{index}]",
                f"must be between 0 and the maturity ({contract.maturity:g}), got {time:g}",
            )
        kept.add(contract.maturity if at_expiry else time)
    return tuple(sorted(kept))

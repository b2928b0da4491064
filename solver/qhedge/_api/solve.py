"""Surfaces, whichever engine solves them."""

import math
from collections.abc import Iterable
from time import perf_counter

import numpy as np

from .._core.checks import check_spot_range
from .._core.errors import InvalidInputError, LimitError
from .._core.inputs import number, sequence, spot_pair
from .._core.progress import Progress, no_progress
from .._core.types import Accuracy
from .._core.warnings import QHedgeWarning, warn
from .._engines.choice import choose, simplified_for
from .._engines.expiry import AT_EXPIRY
from .._engines.interface import Scope, Trades
from .._engines.options import Options, Pcpt, ShareRangeLike
from .._engines.tiling import MAX_TILES
from .._instruments.contract import Contract
from .._instruments.payoff_scales import natural_scales
from .._markets.doubts import market_warnings
from .._markets.dynamics import SAME_TIME
from .._results.surface.storage import Contents
from .surface import Surface

MAX_TIMES = 512
_LARGE_BLOCK = 3_000_000  # doubles: more than any temporary array of the solvers


def solve(
    contract: Contract,
    *,
    method: str = "auto",
    accuracy: Accuracy = "standard",
    spot_range: tuple[float, float] | None = None,
    times: Iterable[float] = (),
    rebalances: int | None = None,
    max_shares: float | None = None,
    share_range: ShareRangeLike | None = None,
    transaction_cost: float = 0.0,
    criterion: str = "probability",
    pcpt: Pcpt | None = None,
    progress: Progress | None = None,
) -> Surface:
    """Price a contract for every probability, over a range of spots.

    Args:
        contract: the claim and its market.
        method: "auto" is "closed_form" in a flat market without frictions, and else "dual". "pcpt"
            is slow and biased, but takes any driver. "discrete" gives the policy of a hedge on real
            dates, for `Surface.hedge`.
        accuracy: "fast", "standard" or "high", which sets how fine the grids are. Each quote
            carries its own error estimate.
        spot_range: the lowest and the highest spot. By default, three standard deviations on
            either side of the strikes' middle. For "discrete" they are today's spots, and one
            deviation; the policy follows later spots wherever they go.
        times: later times to keep beside today, in years from now. A policy keeps all its dates.
        rebalances, max_shares, share_range, transaction_cost, criterion: as in `price`.
        pcpt: settings for the method of that name.
        progress: called with the share of the work that is done.

    Returns:
        A surface, from which quotes are read in microseconds.

    Raises:
        InvalidInputError: if an argument breaks its rule, or the method cannot price the contract.
        LimitError: if the request lies past a limit of range or work.
        SolveError: if the result cannot be trusted.
    """
    options = Options(
        method=method,
        accuracy=accuracy,
        pcpt=pcpt,
        rebalances=rebalances,
        max_shares=max_shares,
        share_range=share_range,
        transaction_cost=transaction_cost,
        criterion=criterion,
    )
    surface = SolvePlan(contract, options, spot_range, times).run(progress or no_progress)
    warn(surface_warnings(contract, surface.spot_range))
    return surface


def surface_warnings(
    contract: Contract, spot_range: tuple[float, float] | None
) -> list[QHedgeWarning]:
    """The doubts of a surface's market, in the middle of its range, or else of its strikes."""
    spot = math.sqrt(math.prod(spot_range)) if spot_range else natural_scales(contract.payoff).spot
    return list(market_warnings(contract.market, spot))


class SolvePlan:
    """One call of `solve`, checked before any work is done.

    The limits on times and tiles are for what a user asks for. A backtest has its own.

    Attributes:
        contract, method, spot_range, times: as the surface will have them.
        cost: the time and memory that the solve is expected to take.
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
        quoted: Trades | None = None,
    ) -> None:
        self.contract = simplified_for(contract, options)
        engine = choose(self.contract, options)
        self.method = engine.name
        self._accuracy = options.accuracy
        if spot_range is not None:
            spot_range = spot_pair("spot_range", spot_range)
            check_spot_range("spot_range", spot_range)
        self.times = _kept_times(self.contract.maturity, times, most_times)
        scope = Scope(
            contract=self.contract,
            options=options,
            spot_range=spot_range,
            times=self.times,
            most_tiles=most_tiles,
            quoted=quoted,
        )
        self._plan = (engine if self.contract.maturity else AT_EXPIRY).plan(scope)
        self.spot_range = self._plan.spot_range
        self.times = self._plan.times or self.times
        self.cost = self._plan.cost

    def run(self, progress: Progress = no_progress) -> Surface:
        # glibc hands freed memory back to the system until it has seen a large block go. Without
        # this one, every temporary array of the solvers is paged in afresh, doubling their time.
        np.empty(_LARGE_BLOCK)
        started = perf_counter()
        solved = self._plan.run(progress)
        diagnostics = solved.diagnostics | {"solve_seconds": perf_counter() - started}
        progress(1.0)
        contents = Contents(
            contract=self.contract,
            method=self.method,
            accuracy=self._accuracy,
            spot_range=self.spot_range,
            times=self.times,
            tables=solved.tables or (None,) * len(self.times),
            diagnostics=diagnostics,
            driver=solved.driver,
            policy=solved.policy,
            quote=solved.quote,
        )
        return Surface(contents)


def quoted_policy_plan(
    contract: Contract, options: Options, spot: float, target: float, *, is_budget: bool
) -> SolvePlan:
    """For a surface that holds one quote and its policy. `target` is a budget or a probability."""
    trade = Trades(
        contracts=[simplified_for(contract, options)],
        spots=np.array([spot]),
        targets=np.array([target]),
        is_budget=is_budget,
    )
    return SolvePlan(contract, options, (spot, spot), quoted=trade)


def _kept_times(maturity: float, times: Iterable[float], most: int) -> tuple[float, ...]:
    """The times at which a surface keeps a table: today and these, in order.

    One that is expiry but for rounding becomes that exactly.
    """
    kept = {0.0}
    for index, given in enumerate(sequence("times", times)):
        time = number(f"times[{index}]", given)
        if index >= most:
            raise LimitError("times", f"holds more than the limit of {most} times")
        if math.isclose(time, maturity, rel_tol=SAME_TIME):
            time = maturity
        if not 0 <= time <= maturity:
            raise InvalidInputError(
                f"times[{index}]",
                f"must be between 0 and the maturity ({maturity:.12g}), got {time:.12g}",
            )
        kept.add(time)
    return tuple(sorted(kept))

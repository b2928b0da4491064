"""Run a backtest."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from numpy.typing import ArrayLike

from ..._core.checks import check_price, check_probability, check_range
from ..._core.cost import Cost, megabytes_for, seconds_for
from ..._core.errors import InvalidInputError
from ..._core.inputs import checked_number, whole_number
from ..._core.progress import Progress, no_progress, part_of
from ..._core.types import Accuracy
from ..._core.warnings import collecting_warnings, warn
from ..._engines.choice import choose, simplified_for
from ..._engines.options import Options, Pcpt, ShareRangeLike, checked_transaction_cost
from ..._instruments.contract import Contract
from ..._markets.doubts import market_warnings
from ..._models.effective_model import typical_model
from ..._results.backtest import Backtest
from ..._results.doubts import error_warnings
from .policies import policy_for
from .report import Report
from .scenarios import checked_scenarios
from .trading import Trading

MAX_REBALANCES = 5_000
_SOLVING_SHARE = 0.8  # of the progress, for a method that solves all its dates before the first


def backtest(
    contract: Contract,
    *,
    spot: float,
    probability: float,
    paths: int = 10_000,
    rebalances: int = 252,
    seed: int = 0,
    shortfall_tolerance: float | None = None,
    transaction_cost: float = 0.0,
    actual: Mapping[str, float | None] | None = None,
    history: ArrayLike | Mapping[str, ArrayLike] | None = None,
    spot_paths: ArrayLike | None = None,
    risk: bool | None = None,
    levels: Iterable[float] | None = None,
    per_path: bool = False,
    ledger: int | None = None,
    method: str = "auto",
    accuracy: Accuracy = "standard",
    max_shares: float | None = None,
    share_range: ShareRangeLike | None = None,
    shares_held: float = 0.0,
    criterion: str = "probability",
    pcpt: Pcpt | None = None,
    progress: Progress | None = None,
) -> Backtest:
    """Start with the quoted price, and on each date hold the hedge that current wealth affords.

    Spots follow the real-world drift. Cash earns the lending rate or pays the borrowing rate, and
    stock earns dividends or pays the short fee. A cohort's survivors are drawn for each path, and
    the hedge learns of them only at expiry.

    Args:
        contract: the claim and its market.
        spot: today's price of the stock.
        probability: the one that the first quote is for.
        paths: how many to simulate.
        rebalances: the number of evenly spaced trading dates, the first now.
        seed: the same one gives the same paths.
        shortfall_tolerance: a shortfall that still counts as a success, in money. By default 1% of
            the payoff's size: for a put, of strike * quantity, and times a cohort's mean count.
        transaction_cost: a share of the value traded, the first purchase included. The method
            "discrete" plans for it.
        actual: the "volatility" and the "drift" that the spots follow, if not the market's.
        history: closes, oldest first and one trading date apart; or a mapping of "closes" and their
            "dates", or a pandas Series by date. Dated closes are put in order, and thinned to the
            hedge's spacing. Each window of them, scaled to `spot`, is a path. `paths` then has no
            effect, and `seed` only draws a cohort's survivors.
        spot_paths: scenarios of your own: for each path a row of rebalances + 1 spots, which is
            scaled to start at `spot`. `paths` and `seed` are then as under `history`.
        risk: whether to add the attribute of that name. By default, if there is a cost, `actual`,
            `history`, `spot_paths`, `levels`, a cap, a cohort or the method "discrete".
        levels: at which each entry of `risk` gets the VaR and the CTE of its loss, such as 0.7.
        per_path: whether to add `outcomes`: how each path ended.
        ledger: the index of a path, from 0, whose account to add date by date.
        method, accuracy, max_shares, share_range, shares_held, criterion, pcpt: as in `price`.
        progress: called with the share of the work that is done.

    Returns:
        How often the hedge succeeded, and by how much it fell short.

    Raises:
        InvalidInputError: if an argument breaks its rule, or the method cannot price the contract.
        LimitError: if the request lies past a limit of range or work.
        SolveError: if a hedge cannot be trusted.
    """
    plan = BacktestPlan(
        contract,
        Options(
            method=method,
            accuracy=accuracy,
            pcpt=pcpt,
            max_shares=max_shares,
            share_range=share_range,
            shares_held=shares_held,
            criterion=criterion,
        ),
        spot=spot,
        probability=probability,
        paths=paths,
        rebalances=rebalances,
        seed=seed,
        shortfall_tolerance=shortfall_tolerance,
        transaction_cost=transaction_cost,
        actual=actual,
        history=history,
        spot_paths=spot_paths,
        risk=risk,
        levels=levels,
        per_path=per_path,
        ledger=ledger,
    )
    return plan.run(progress or no_progress)


class BacktestPlan:
    """One call of `backtest`, checked before any work is done.

    Attributes:
        method: the one that will run.
    """

    def __init__(
        self,
        contract: Contract,
        options: Options,
        *,
        spot: float,
        probability: float,
        paths: int,
        rebalances: int,
        seed: int,
        shortfall_tolerance: float | None,
        transaction_cost: float = 0.0,
        actual: object = None,
        history: object = None,
        spot_paths: object = None,
        risk: bool | None = None,
        levels: object = None,
        per_path: bool = False,
        ledger: object = None,
    ) -> None:
        simple = simplified_for(contract, options)
        self._market_as_given = contract.market
        spot = checked_number("spot", spot, check_price)
        self._probability = checked_number("probability", probability, check_probability)
        rebalances = whole_number("rebalances", rebalances)
        check_range("rebalances", rebalances, 1, MAX_REBALANCES)
        transaction_cost = checked_transaction_cost(transaction_cost)
        seed = _checked_seed(seed)
        sources = {"actual": actual, "history": history, "spot_paths": spot_paths}
        scenarios = checked_scenarios(simple, rebalances, paths=paths, seed=seed, **sources)
        if simple.maturity:  # whatever the method, the delta hedge needs a grid
            typical_model(simple).check_grid_limits()

        engine = choose(simple, options)
        self.method = engine.name
        plans_for_dates = "rebalances" in engine.takes
        if plans_for_dates:
            options = replace(options, rebalances=rebalances, transaction_cost=transaction_cost)
        self._solving_share = _SOLVING_SHARE if plans_for_dates else 0.0
        self._trading = Trading(
            contract=simple,
            spot=spot,
            rebalances=rebalances,
            transaction_cost=transaction_cost,
            shares_held=options.shares_held,
            policy=policy_for(simple, options, spot, rebalances),
            scenarios=scenarios,
        )

        extras = contract.max_shortfall, contract.cohort, *sources.values()
        has_extras = any(given is not None for given in extras)
        self._report = Report(
            simple,
            scenarios,
            seed=seed,
            shortfall_tolerance=shortfall_tolerance,
            risk=risk,
            risk_by_default=has_extras or plans_for_dates or transaction_cost > 0,
            levels=levels,
            per_path=per_path,
            ledger=ledger,
        )

    @property
    def paths(self) -> int:
        return self._trading.scenarios.paths

    @property
    def cost(self) -> Cost:
        """Of the policy, of drawing the paths, and of any delta hedge beside it."""
        trading = self._trading
        seconds = seconds_for(
            path_step=self.paths * trading.scenarios.simulated_steps,
            full_hedge_date=self.paths * trading.rebalances * self._report.has_risk,
        )
        of_paths = Cost(seconds=seconds, megabytes=megabytes_for(path=self.paths))
        return trading.policy.cost(self.paths) + of_paths

    def run(self, progress: Progress) -> Backtest:
        trading = self._trading
        report = self._report
        solving = self._solving_share
        with collecting_warnings():  # those of the hedge's own quotes, far out on some path
            first = trading.policy.start(self._probability, part_of(progress, 0.0, solving))
            traded = trading.run(
                first,
                part_of(progress, solving, 1 - solving),
                with_delta_hedge=report.has_risk,
                ledger=report.ledger,
            )
        warn(trading.scenarios.warnings)
        warn(report.warnings())
        warn(market_warnings(self._market_as_given, trading.spot))
        warn(error_warnings(first.error_estimate, first.full_hedge_price))
        return report.of(first, traded)


def _checked_seed(given: object) -> int:
    seed = whole_number("seed", given)
    if seed < 0:
        raise InvalidInputError("seed", f"must be 0 or more, got {seed}")
    return seed

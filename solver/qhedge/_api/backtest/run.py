"""Run a backtest."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..._core.checks import check_price, check_probability, check_range
from ..._core.cost import Cost, megabytes_for, seconds_for
from ..._core.inputs import checked_number, number, whole_number
from ..._core.progress import Progress, no_progress, part_of
from ..._core.types import Accuracy, Array
from ..._core.warnings import collecting_warnings, warn
from ..._engines.choice import choose, simplified_for
from ..._engines.options import Options, Pcpt, ShareRangeLike, checked_transaction_cost
from ..._instruments.contract import Contract
from ..._instruments.payoff import Payoff
from ..._instruments.payoff_scales import natural_scales
from ..._markets.doubts import market_warnings
from ..._models.effective_model import typical_model
from ..._results.backtest import Backtest, Risk
from ..._results.doubts import error_warnings
from ..._results.quote import Quote
from ..._simulation.account import Account, growths_by_date
from ..._simulation.statistics import Settlement, frequency, shortfall_rounding
from .delta_hedge import DeltaHedge
from .policies import policy_for
from .scenarios import checked_scenarios

MAX_REBALANCES = 5_000
_MAX_TOLERANCE = 1e150  # beyond any payoff, and still finite when it is doubled
_SOLVING_SHARE = 0.8  # of the progress, for a method that solves all its dates before the first
_DEFAULT_TOLERANCE = 0.01  # of the payoff's natural size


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
    risk: bool | None = None,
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
    stock earns dividends or pays the short fee.

    Args:
        contract: the claim and its market.
        spot: today's price of the stock.
        probability: the one that the first quote is for.
        paths: how many to simulate.
        rebalances: the number of evenly spaced trading dates, the first now.
        seed: the same one gives the same paths.
        shortfall_tolerance: a shortfall that still counts as a success, in money. By default 1% of
            the payoff's size: for a put, of strike * quantity.
        transaction_cost: a share of the value traded, the first purchase included. The method
            "discrete" plans for it.
        actual: the "volatility" and the "drift" that the spots follow, if not the market's.
        history: closes, oldest first and one trading date apart; or a mapping of "closes" and their
            "dates", or a pandas Series by date. Dated closes are put in order, and thinned to the
            hedge's spacing. Each window of them, scaled to `spot`, is a path, and `paths` and
            `seed` are not used.
        risk: whether to add the attribute of that name. By default, if there is a cost, `actual`,
            `history`, a cap on the shortfall or the method "discrete".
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
        risk=risk,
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
        risk: bool | None = None,
    ) -> None:
        self._contract = simplified_for(contract, options)
        self._market_as_given = contract.market
        self._spot = checked_number("spot", spot, check_price)
        self._probability = checked_number("probability", probability, check_probability)
        self._rebalances = whole_number("rebalances", rebalances)
        check_range("rebalances", self._rebalances, 1, MAX_REBALANCES)
        self._transaction_cost = checked_transaction_cost(transaction_cost)
        self._shares_held = options.shares_held
        self._tolerance = _checked_tolerance(shortfall_tolerance, self._contract.payoff)
        self._scenarios = checked_scenarios(
            self._contract, self._rebalances, paths=paths, seed=seed, actual=actual, history=history
        )
        if self._contract.maturity:  # whatever the method, the delta hedge needs a grid
            typical_model(self._contract).check_grid_limits()

        engine = choose(self._contract, options)
        self.method = engine.name
        plans_for_dates = "rebalances" in engine.takes
        if plans_for_dates:
            options = replace(
                options, rebalances=self._rebalances, transaction_cost=self._transaction_cost
            )
        self._solving_share = _SOLVING_SHARE if plans_for_dates else 0.0
        self._policy = policy_for(self._contract, options, self._spot, self._rebalances)

        has_extras = any(given is not None for given in (contract.max_shortfall, actual, history))
        by_default = has_extras or plans_for_dates or self._transaction_cost > 0
        self._has_risk = by_default if risk is None else bool(risk)

    @property
    def cost(self) -> Cost:
        """Of the policy, of drawing the paths, and of any delta hedge beside it."""
        paths = self._scenarios.paths
        seconds = seconds_for(
            path_step=paths * self._scenarios.simulated_steps,
            full_hedge_date=paths * self._rebalances * self._has_risk,
        )
        return self._policy.cost(paths) + Cost(seconds=seconds, megabytes=megabytes_for(path=paths))

    def run(self, progress: Progress) -> Backtest:
        contract = self._contract
        with collecting_warnings():  # those of the hedge's own quotes, far out on some path
            solving = self._solving_share
            first = self._policy.start(self._probability, part_of(progress, 0.0, solving))
            hedge, delta_hedge = self._settlements(first, part_of(progress, solving, 1 - solving))
        warn(self._scenarios.warnings)
        warn(market_warnings(self._market_as_given, self._spot))
        warn(error_warnings(first.error_estimate, first.full_hedge_price))
        independent_paths = self._scenarios.independent_paths
        summary = hedge.summary(first.price, self._tolerance, independent_paths)
        if not self._has_risk:
            return summary

        cap_breach_rate = None
        if contract.max_shortfall is not None:
            cap_breach_rate = frequency(~hedge.is_within(contract.max_shortfall + self._tolerance))
        risk = Risk(
            hedge=hedge.outcome(first.price),
            delta_hedge=delta_hedge.outcome(first.full_hedge_price),
            cap_breach_rate=cap_breach_rate,
            paths=self._scenarios.paths,
            independent_paths=independent_paths,
        )
        return replace(summary, risk=risk)

    def _settlements(
        self, first: Quote[float], progress: Progress
    ) -> tuple[Settlement, Settlement]:
        """Those of the quantile hedge and the delta hedge, which trades only for a risk report."""
        contract = self._contract
        dates = self._rebalances
        paths = self._scenarios.paths
        spots: Array = np.full(paths, self._spot)
        growths = (
            growths_by_date(contract.market, contract.maturity, dates) if contract.maturity else []
        )
        reserve = first.reserve or 0.0
        trading = {"transaction_cost": self._transaction_cost, "shares_held": self._shares_held}
        own = Account(growths, np.full(paths, first.price - reserve), **trading)
        full = Account(growths, np.full(paths, first.full_hedge_price), **trading)

        if contract.maturity:
            delta_hedge = DeltaHedge(contract, self._spot, dates) if self._has_risk else None
            for date, move in enumerate(self._scenarios.moves(self._spot)):
                if date == 0:
                    shares: Array = np.full(paths, first.shares)
                else:
                    shares = self._policy.shares(date, spots, own.wealth, own.shares)
                own.hold(date, shares, spots, move)
                if delta_hedge:
                    full.hold(date, delta_hedge.shares(date, spots), spots, move)
                spots = move.spots
                progress((date + 1) / dates)

        payoffs = contract.payoff(spots)
        rounding = shortfall_rounding(contract.payoff)
        wealth = own.wealth + reserve * math.prod(growth.lending for growth in growths)
        return Settlement(payoffs, wealth, rounding), Settlement(payoffs, full.wealth, rounding)


def _checked_tolerance(given: object, payoff: Payoff) -> float:
    if given is None:
        return _DEFAULT_TOLERANCE * natural_scales(payoff).value
    tolerance = number("shortfall_tolerance", given)
    check_range("shortfall_tolerance", tolerance, 0.0, _MAX_TOLERANCE)
    return tolerance

"""Run a backtest."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..._core.cost import Cost
from ..._core.progress import Progress, no_progress
from ..._core.types import Accuracy
from ..._engines.options import Options, Pcpt
from ..._instruments.contract import Contract
from ..._instruments.payoff_scales import natural_scales
from ..._results.backtest import Backtest
from ..._simulation.account import Account
from ..._simulation.statistics import Judge
from .delta_hedge import FullHedge
from .policies import policy_for
from .trial import Trial

_TOLERANCE = 0.01  # of the payoff's natural size
_ROUNDING = 1e-12  # of that: less is no shortfall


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
    pcpt: Pcpt | None = None,
    progress: Progress | None = None,
) -> Backtest:
    """Start with the quoted price, and on each date hold the hedge that current wealth affords.

    Spots follow the real-world drift. Cash earns the lending rate or pays the borrowing rate, and
    stock earns dividends or pays the short fee.

    shortfall_tolerance: money. By default 1% of the payoff's size: for a put, of strike * quantity.
    transaction_cost: a share of the value traded, the first purchase included.
    actual: the "volatility" and the "drift" that the spots follow, if not the market's.
    history: closes, one rebalancing date apart. Each window of them, scaled to `spot`, is a path,
        and `paths` and `seed` are not used.
    risk: whether to add the attribute of that name. By default, if there is a cost, `actual`,
        `history`, a cap on the shortfall or the method "discrete".
    """
    size = paths, rebalances, seed, shortfall_tolerance
    trial = Trial(contract, spot, probability, *size, transaction_cost, actual, history, risk)
    options = trial.options(
        Options(method=method, accuracy=accuracy, pcpt=pcpt, max_shares=max_shares)
    )
    return _run(trial, options, progress or no_progress)


def backtest_cost(trial: Trial, options: Options) -> Cost:
    """Raises what the backtest would, before it solves anything."""
    policy = policy_for(trial.contract, options, trial.spot, trial.rebalances)
    return policy.cost(trial.paths) + trial.cost(options)


def _run(trial: Trial, options: Options, progress: Progress) -> Backtest:
    contract, spots, dates = trial.contract, np.full(trial.paths, trial.spot), trial.rebalances
    has_risk = trial.has_risk(options)
    policy = policy_for(contract, options, trial.spot, dates)
    first = policy.start(trial.probability)
    prices = [first.price, first.full_hedge_price]
    wealths = [np.full_like(spots, price) for price in prices]
    if contract.maturity:
        full = FullHedge(contract, trial.spot, dates) if has_risk else None
        own, other = (Account(contract, dates, trial.transaction_cost, w) for w in wealths)
        for date, move in enumerate(trial.moves()):
            shares = (
                policy.shares(date, spots, own.wealth)
                if date
                else np.full_like(spots, first.shares)
            )
            own.hold(date, shares, spots, move)
            if full:
                other.hold(date, full.shares(date, spots), spots, move)
            spots = move.spots
            progress((date + 1) / dates)
        wealths = [own.wealth, other.wealth]
    size, due = natural_scales(contract.payoff)[1], contract.payoff(spots)
    tolerance = (
        _TOLERANCE * size if trial.shortfall_tolerance is None else trial.shortfall_tolerance
    )
    judge = Judge(due, tolerance, _ROUNDING * size, trial.independent_paths)
    result = judge.summary(first.price, wealths[0])
    if has_risk:
        return replace(result, risk=judge.risk(prices, wealths, contract.max_shortfall))
    return result

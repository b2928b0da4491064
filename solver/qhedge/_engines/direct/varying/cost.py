"""What a quote from a sweep is expected to take, and which markets are past the limits of a grid.

Both are asked for every trade of a book, so they read a few totals that each market keeps.
"""

import math
from bisect import bisect_left
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ...._core.cost import Cost, megabytes_for, seconds_for
from ...._core.memo import once_for_each
from ...._core.types import Accuracy
from ...._instruments.contract import MAX_MATURITY, Contract
from ...._markets.coefficients import Coefficients
from ...._markets.dynamics import Dynamics
from ...._markets.market import Market
from ...._models.flat_model import FlatModel
from .grid import FINENESS, grid_size
from .horizons import calendar_horizon
from .premium import premium_steps

_BUDGET_PASSES = 7  # the usual rounds of the search for a probability
_GREEK_SWEEPS = 3.5  # six on the finer grid, against a quote's one on each
_GREEK_PASSES = 1.5


class _Totals(NamedTuple):
    """A market at the middle of its tables, period by period."""

    starts: list[float]
    before: list[list[float]]  # the integrals of the variance and the five others, up to each start
    rates: list[list[float]]  # those six in each period
    dividend_times: list[float]


def check_limits(contract: Contract) -> None:
    _mean_model(contract.market, contract.maturity).check_grid_limits()


def swept_cost(
    contract: Contract, accuracy: Accuracy, measures: Collection[str], *, is_budget: bool
) -> Cost:
    """A book shares the sweep and each pass over an expiry. A trade adds work for each piece."""
    market = contract.market
    totals = _totals(market)
    horizon = calendar_horizon(contract.maturity)
    nodes, steps = grid_size(_mean_model(market, horizon), FINENESS[accuracy])
    steps += bisect_left(totals.dividend_times, contract.maturity)
    has_table = bool(market.local_volatility or market.local_drift)
    table_values = has_table * nodes * bisect_left(totals.starts, horizon)

    has_greeks = "greeks" in measures
    sweeps = 1 + _GREEK_SWEEPS * has_greeks
    passes = 1 + _BUDGET_PASSES * is_budget + _GREEK_PASSES * has_greeks
    friction = _mean_model(market, contract.maturity).friction
    carried = passes * premium_steps(friction) if friction else 0
    pieces = passes * len(contract.payoff.slopes) * (1 + (contract.max_shortfall is not None))
    shared = seconds_for(
        swept_pass=sweeps + passes,
        swept_node_step=sweeps * nodes * steps,
        swept_table_value=sweeps * table_values,
    )
    own = seconds_for(swept_piece=pieces, swept_premium=carried * nodes)
    megabytes = megabytes_for(swept_table_value=(1 + has_greeks) * table_values)
    return Cost(seconds=shared + own, megabytes=megabytes, shared_seconds=shared)


def _mean_model(market: Market, maturity: float) -> FlatModel:
    """The flat market with the same means up to then."""
    starts, before, rates, _ = _totals(market)
    period = max(bisect_left(starts, maturity) - 1, 0)
    into_period = maturity - starts[period]
    pairs = zip(before[period], rates[period], strict=True)
    variance, *others = ((total + rate * into_period) / maturity for total, rate in pairs)
    drift, lending, borrowing, dividend_yield, fee = others
    means = Coefficients(
        volatility=math.sqrt(variance),
        drift=drift,
        lending_rate=lending,
        borrowing_rate=max(borrowing, lending),
        dividend_yield=dividend_yield,
        short_fee=max(fee, 0.0),
    )
    return FlatModel.of(means, maturity)


@once_for_each
def _totals(market: Market) -> _Totals:
    dynamics = Dynamics(market, MAX_MATURITY)
    knots = dynamics.table_log_spots
    local = dynamics.at(np.median(knots, keepdims=True) if len(knots) else np.zeros(1))
    rates = np.hstack(local._replace(volatility=local.volatility**2))
    integrals = rates * dynamics.period_lengths[:, None]
    return _Totals(
        starts=dynamics.breakpoints[:-1].tolist(),
        before=(np.cumsum(integrals, axis=0) - integrals).tolist(),
        rates=rates.tolist(),
        dividend_times=list(dynamics.dividends),
    )

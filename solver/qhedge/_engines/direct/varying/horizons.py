"""Which trades share a sweep.

A sweep's grid depends on the market, the spot and a "horizon", and on nothing else. So a trade gets
the same numbers alone as in any book. A horizon serves the expiries back to a quarter of it, as
long as they have a sixth of its variance: one grid resolves them all.

The grid is sized for the market up to the horizon, which may lie well after a trade's expiry. So
market data after that expiry can change the grid, and with it the grid's error in the price.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...._markets.dynamics import Dynamics
from ...._markets.market import Market
from ...._numerics.arrays import grouped
from ...interface import Trades
from .grid import TODAYS_LOG_SPOT

_TIME_RATIO = 4.0  # from one horizon to the next
_VARIANCE_RATIO = 6.0  # where the variance comes late, the most from an expiry to its horizon


class Shared(NamedTuple):
    """The trades of one sweep."""

    dynamics: Dynamics  # up to the horizon, with log spots that count from today's
    spot: float
    by_maturity: dict[float, list[int]]  # their indices


def sweeps_for(trades: Trades) -> Iterator[Shared]:
    markets = [contract.market for contract in trades.contracts]
    keys = (
        (market, spot, calendar_horizon(contract.maturity))
        for market, spot, contract in zip(
            _first_equals(markets), trades.spots.tolist(), trades.contracts, strict=True
        )
    )
    for (first, spot, horizon), indices in grouped(keys).items():
        by_maturity: dict[float, list[int]] = {}
        for index in indices:
            by_maturity.setdefault(trades.contracts[index].maturity, []).append(index)
        yield from _by_variance(markets[first], spot, horizon, by_maturity)


def calendar_horizon(maturity: float) -> float:
    """The least power of four, in years, that is not before the maturity."""
    horizon = _TIME_RATIO ** math.ceil(math.log(maturity, _TIME_RATIO))
    return float(horizon if horizon >= maturity else horizon * _TIME_RATIO)


def _first_equals(markets: list[Market]) -> list[int]:
    """For each market, the index of the first that equals it. Each object is hashed only once."""
    by_value: dict[Market, int] = {}
    by_object: dict[int, int] = {}
    for index, market in enumerate(markets):
        if id(market) not in by_object:
            by_object[id(market)] = by_value.setdefault(market, index)
    return [by_object[id(market)] for market in markets]


def _by_variance(
    market: Market, spot: float, horizon: float, by_maturity: dict[float, list[int]]
) -> Iterator[Shared]:
    """Expiries that have too little of the horizon's variance get an earlier horizon."""
    while by_maturity:
        dynamics = Dynamics(market, horizon, scale=spot)
        variances = dynamics.period_lengths * dynamics.at(TODAYS_LOG_SPOT).volatility[:, 0] ** 2
        so_far = np.concatenate([[0.0], np.cumsum(variances)])
        horizon = float(np.interp(so_far[-1] / _VARIANCE_RATIO, so_far, dynamics.breakpoints))
        if served := {time: trades for time, trades in by_maturity.items() if time > horizon}:
            yield Shared(dynamics=dynamics, spot=spot, by_maturity=served)
        by_maturity = {time: trades for time, trades in by_maturity.items() if time <= horizon}

"""Spots from one date to the next: simulated, or from history."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._core.checks import HIGHEST_PRICE, LOWEST_PRICE
from .._core.types import Array
from .._markets.dynamics import SAME_TIME, Dynamics
from .._markets.market import Market

_LOCAL_STEPS = 250  # over the whole maturity, at least, where a table sets the moves


class Move(NamedTuple):
    spots: Array  # at its end
    dividends: Array | float = 0.0  # paid on one share along the way


def dates_of(maturity: float, rebalances: int) -> Array:
    """Expiry is the last."""
    return np.linspace(0, maturity, rebalances + 1)


def simulated(
    market: Market, maturity: float, spots: Array, rebalances: int, seed: int
) -> Iterator[Move]:
    """Exact, but for Euler's steps in the log spot under a table."""
    dynamics, random = Dynamics(market, maturity), np.random.default_rng(seed)
    is_local = _has_table(market)
    parts = _steps_per_date(market, rebalances)
    stops = dynamics.breakpoints
    for start, end in pairwise(dates_of(maturity, rebalances)):
        paid: Array | float = 0.0
        # A stop that rounding puts just after a date belongs to that date.
        late = SAME_TIME * maturity
        inside = stops[(stops > start + late * bool(start)) & (stops <= end + late)]
        for earlier, time in pairwise(np.union1d(np.linspace(start, end, parts + 1), inside)):
            x, step = np.log(spots) if is_local else np.zeros(1), time - earlier
            at = dynamics.in_period(dynamics.period_of((earlier + time) / 2), x)
            moves = at.log_drift * step + at.volatility * math.sqrt(step) * random.standard_normal(
                len(spots)
            )
            spots = within_range(spots * np.exp(moves))
            for dividend in dynamics.dividends.get(time, ()) if time in inside else ():
                after = dividend.after(spots)
                paid, spots = paid + spots - after, after
        yield Move(spots, paid)


def simulated_steps(market: Market, maturity: float, rebalances: int) -> int:
    """At most so many, on each path."""
    return rebalances * _steps_per_date(market, rebalances) + len(
        Dynamics(market, maturity).breakpoints
    )


def _steps_per_date(market: Market, rebalances: int) -> int:
    return math.ceil(_LOCAL_STEPS / rebalances) if _has_table(market) else 1


def _has_table(market: Market) -> bool:
    return bool(market.local_volatility or market.local_drift)


def historical(closes: Array, spot: float, rebalances: int) -> Iterator[Move]:
    """Each window of the closes is a path."""
    count = len(closes) - rebalances
    for date in range(1, rebalances + 1):
        yield Move(within_range(spot * closes[date : date + count] / closes[:count]))


def within_range(spots: Array) -> Array:
    """That of the spots which an engine takes."""
    return np.asarray(np.clip(spots, LOWEST_PRICE, HIGHEST_PRICE))

"""Spots from one trading date to the next: simulated, or given."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._core.checks import HIGHEST_PRICE, LOWEST_PRICE
from .._core.types import Array
from .._markets.coefficients import Coefficients, coefficient_row
from .._markets.dividends import Dividend
from .._markets.dynamics import ANY_SPOT, SAME_TIME, Dynamics
from .._markets.market import Market
from .._numerics.arrays import clamp

_LOCAL_STEPS = 250  # over the whole maturity, at least, where a table sets the moves


class Move(NamedTuple):
    """What happens on each path between two dates."""

    spots: Array  # at the later one
    dividends: Array | float = 0.0  # paid on one share along the way


def trading_dates(maturity: float, rebalances: int) -> Array:
    """Evenly spaced from now, and then expiry."""
    return np.linspace(0, maturity, rebalances + 1)


class _Step(NamedTuple):
    length: float
    period: int  # of the market's dynamics
    dividends: Sequence[Dividend]  # that are paid at its end


class PathSimulator:
    """Real-world paths. They are exact, but for Euler's steps in the log spot under a table."""

    def __init__(self, market: Market, maturity: float, rebalances: int) -> None:
        self._dynamics = Dynamics(market, maturity)
        self._has_table = _has_table(market)
        self._by_period = self._dynamics.at(ANY_SPOT)
        parts = _steps_per_date(market, rebalances)
        dates = trading_dates(maturity, rebalances)
        self._steps = [self._steps_between(start, end, parts) for start, end in pairwise(dates)]

    def moves(self, spots: Array, random: np.random.Generator) -> Iterator[Move]:
        """One for each date, from these spots today."""
        for steps in self._steps:
            paid: Array | float = 0.0
            for step in steps:
                local = self._coefficients(step.period, spots)
                shocks = random.standard_normal(len(spots))
                diffusion = local.volatility * math.sqrt(step.length) * shocks
                spots = within_price_range(
                    spots * np.exp(local.log_drift * step.length + diffusion)
                )
                for dividend in step.dividends:
                    ex_dividend = dividend.after(spots)
                    paid = paid + spots - ex_dividend
                    spots = ex_dividend
            yield Move(spots=spots, dividends=paid)

    def _coefficients(self, period: int, spots: Array) -> Coefficients[Array]:
        if self._has_table:
            return self._dynamics.in_period(period, np.log(spots))
        return coefficient_row(self._by_period, period)

    def _steps_between(self, start: float, end: float, parts: int) -> list[_Step]:
        """So many even ones, which are cut again wherever the market changes."""
        dynamics = self._dynamics
        # A breakpoint that rounding puts just after a date belongs to the span that ends there.
        late = SAME_TIME * dynamics.maturity
        after = start + late if start else start
        breakpoints = dynamics.breakpoints
        own = breakpoints[(after < breakpoints) & (breakpoints <= end + late)]
        times = np.union1d(np.linspace(start, end, parts + 1), own)
        return [
            _Step(
                length=time - earlier,
                period=dynamics.period_of((earlier + time) / 2),
                dividends=dynamics.dividends.get(time, ()) if time in own else (),
            )
            for earlier, time in pairwise(times)
        ]


def simulated_steps(market: Market, maturity: float, rebalances: int) -> int:
    """At most so many, on each path."""
    breakpoints = Dynamics(market, maturity).breakpoints
    return rebalances * _steps_per_date(market, rebalances) + len(breakpoints)


def _steps_per_date(market: Market, rebalances: int) -> int:
    return math.ceil(_LOCAL_STEPS / rebalances) if _has_table(market) else 1


def _has_table(market: Market) -> bool:
    return bool(market.local_volatility or market.local_drift)


def dividends_by_date(market: Market, maturity: float, rebalances: int) -> list[list[Dividend]]:
    """For each trading date, those that are paid after it, up to and including the next."""
    by_date: list[list[Dividend]] = [[] for _ in range(rebalances)]
    for time, dividends in Dynamics(market, maturity).dividends.items():
        next_date = math.ceil(rebalances * time / maturity * (1 - SAME_TIME))
        by_date[next_date - 1] += dividends
    return by_date


def given_moves(
    paths: Array, spot: float, dividends: Sequence[Sequence[Dividend]]
) -> Iterator[Move]:
    """Each row of `paths` is scaled to start at `spot`, and drops by each dividend.

    `dividends` has an entry for each trading date, and a row has one spot more than that.
    """
    left: Array | float = 1.0  # of each path's spot, after the dividends so far
    for date, due in enumerate(dividends, start=1):
        before = within_price_range(left * spot * paths[:, date] / paths[:, 0])
        spots = before
        for dividend in due:
            spots = dividend.after(spots)
        left = left * spots / before if due else left
        yield Move(spots=spots, dividends=before - spots)


def within_price_range(spots: Array) -> Array:
    """That of the spots which an engine takes."""
    return clamp(spots, LOWEST_PRICE, HIGHEST_PRICE)

"""The self-financing account: how a hedge's wealth moves from one trading date to the next.

On each date it trades to a position, and pays the cost of that trade. The rest of its wealth is
cash, which earns the lending rate or pays the borrowing rate. The dividend yield is reinvested in
the stock, and a short position pays it, and the fee, in stock. A dividend on a date is paid in cash
at the next trading date, on the shares that were bought.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core.types import Array
from .._markets.dynamics import ANY_SPOT, Dynamics
from .._markets.market import Market
from .paths import Move, trading_dates


class Growth(NamedTuple):
    """Over one span between dates, the factor by which each rate compounds."""

    lending: float
    borrowing: float
    dividend_yield: float
    short_fee: float

    def of_cash(self, cash: Array) -> Array:
        """The factor by which each balance grows."""
        return np.where(cash < 0, self.borrowing, self.lending)

    def of_shares(self, shares: Array) -> Array:
        """The factor by which each position's number of shares grows."""
        return np.where(shares < 0, self.dividend_yield * self.short_fee, self.dividend_yield)

    def carry(self, cash: Array, shares: Array, move: Move) -> tuple[Array, Array]:
        """The wealth at the next date, and the shares held then, from a position at this one."""
        held = shares * self.of_shares(shares)
        income = shares * move.dividends
        return cash * self.of_cash(cash) + held * move.spots + income, held


def growths_by_date(market: Market, maturity: float, rebalances: int) -> list[Growth]:
    """For each trading date, until the next one or expiry."""
    dynamics = Dynamics(market, maturity)
    rates = dynamics.at(ANY_SPOT)
    dates = trading_dates(maturity, rebalances)

    def factors(rate: Array) -> list[float]:
        to_breakpoints = np.cumsum([0, *rate[:, 0] * dynamics.period_lengths])
        to_dates = np.interp(dates, dynamics.breakpoints, to_breakpoints)
        return list(map(float, np.exp(np.diff(to_dates))))

    by_rate = rates.lending_rate, rates.borrowing_rate, rates.dividend_yield, rates.short_fee
    return list(map(Growth, *map(factors, by_rate)))


class Position(NamedTuple):
    """Just after a date's trade, on each path."""

    shares: Array
    cash: Array
    cost: Array | float  # that the trade was charged, and that has left the cash


class Account:
    """One hedge's wealth and shares on each of many paths.

    `transaction_cost` is a share of the value traded. The first wealth includes `shares_held`.
    """

    def __init__(
        self,
        growths: Sequence[Growth],
        wealth: Array,
        transaction_cost: float = 0.0,
        shares_held: float = 0.0,
    ) -> None:
        self.wealth = wealth
        self._growths = growths
        self._transaction_cost = transaction_cost
        self.shares: Array = np.full_like(wealth, shares_held)

    def hold(self, date: int, shares: Array, spots: Array, move: Move) -> Position:
        """Trades to these shares at these spots, and holds them through the move."""
        cash = self.wealth - shares * spots
        cost: Array | float = 0.0
        if self._transaction_cost:
            cost = self._transaction_cost * np.abs(shares - self.shares) * spots
            cash -= cost
        self.wealth, self.shares = self._growths[date].carry(cash, shares, move)
        return Position(shares=shares, cash=cash, cost=cost)

"""A hedge's wealth along the paths."""

import numpy as np

from .._core.types import Array
from .._instruments.contract import Contract
from .._markets.dynamics import Dynamics
from .paths import Move, dates_of


class Account:
    def __init__(self, contract: Contract, rebalances: int, cost: float, wealth: Array) -> None:
        self.wealth, self._cost, self._held = wealth, cost, np.zeros_like(wealth)
        dynamics = Dynamics(contract.market, contract.maturity)
        dates, lengths = dates_of(contract.maturity, rebalances), np.diff(dynamics.breakpoints)
        self._growths = [
            np.exp(
                np.diff(
                    np.interp(dates, dynamics.breakpoints, np.cumsum([0, *rate[:, 0] * lengths]))
                )
            )
            for rate in dynamics.at(np.zeros(1))[2:]
        ]

    def hold(self, date: int, shares: Array, spots: Array, move: Move) -> None:
        """The yield is reinvested in the stock, and the fee is paid in it."""
        lending, borrowing, income, fee = (growth[date] for growth in self._growths)
        cash = self.wealth - (shares + self._cost * np.abs(shares - self._held)) * spots
        self._held = shares * income * np.where(shares < 0, fee, 1.0)
        cash *= np.where(cash > 0, lending, borrowing)
        self.wealth = cash + self._held * move.spots + shares * move.dividends

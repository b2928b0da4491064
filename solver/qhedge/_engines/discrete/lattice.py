"""The spots of each date, and the full hedge on them. Money is discounted at the lending rate."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core.types import Array
from ..._instruments.contract import Contract, flat_coefficients
from ..._numerics import normal
from ..._numerics.arrays import clamp

_MOVE_REACH = 3.6  # of one step, in its deviations: a larger move has a chance of 3e-4
_REACH = 4.2  # of the spots that have a policy, in deviations
# Nodes per deviation of the final spot, and the fewest per deviation of a step
_DENSITY, _LEAST_DENSITY = 20, 2


def _density_for(dates: int) -> int:
    """Nodes per deviation of a step."""
    return max(round(_DENSITY / math.sqrt(dates)), _LEAST_DENSITY)


def lattice_size(dates: int) -> tuple[float, float]:
    """About how many nodes have a policy, over all dates; and how many moves each has."""
    per_step = _density_for(dates)
    last_width = 2 * _REACH * per_step * math.sqrt(dates)
    return 2 / 3 * last_width * dates, 2 * _MOVE_REACH * per_step


class Lattice:
    """Node i of a date has the log spot  log(spot) + date * drift + (i - middle) * spacing."""

    def __init__(self, contract: Contract, spot: float, dates: int) -> None:
        market, step = flat_coefficients(contract), contract.maturity / dates
        self.payoff, self.spot, self.dates = contract.payoff, spot, dates
        self.drift = (market.drift - market.volatility**2 / 2) * step
        self.deviation = market.volatility * math.sqrt(step)
        self.discounts = np.exp(-market.lending_rate * step * np.arange(dates + 1))
        self.spread = math.expm1((market.borrowing_rate - market.lending_rate) * step)
        self.carries = np.exp(step * (market.dividend_yield + np.array([0.0, market.short_fee])))
        self._density = _density_for(dates)
        self.spacing, self.side = (
            self.deviation / self._density,
            math.ceil(_MOVE_REACH * self._density),
        )
        chances = normal.density(np.arange(-self.side, self.side + 1) / self._density)
        self.chances = chances / chances.sum()
        self.middle = self.reach(dates) + self.side
        shape = dates + 1, 2 * self.middle + 1
        logs = self.spacing * (np.arange(shape[1]) - self.middle)
        self.spots = spot * np.exp(logs + self.drift * np.arange(dates + 1)[:, None])
        self.values, self.deltas, self.free = np.zeros((3, *shape))
        self.values[-1] = self.payoff(self.spots[-1]) * self.discounts[-1]
        self.free[-1] = self.values[-1] <= 0
        for date in reversed(range(dates)):
            self._hedge(date)

    def reach(self, date: int) -> int:
        """How many nodes on either side of the middle have a policy."""
        return math.ceil(_REACH * self._density * math.sqrt(date))

    def successors(self, row: Array) -> Array:
        """For each node that has all its moves, the next date's entries that they lead to."""
        return sliding_window_view(row, len(self.chances))

    def gains(self, date: int, shares: Array, spots: Array, later: Array) -> Array:
        """Of holding them for one step, on money that is lent."""
        carry = np.where(shares < 0, self.carries[1], self.carries[0])
        return np.asarray(
            shares * (carry * later * self.discounts[date + 1] - spots * self.discounts[date])
        )

    def interest(self, date: int, shares: Array, spots: Array, wealth: Array) -> Array:
        """What borrowing costs beyond that."""
        return np.asarray(
            self.spread * np.maximum(shares * spots * self.discounts[date] - wealth, 0.0)
        )

    def full_hedge(self, date: int, spots: Array) -> tuple[Array, Array, Array]:
        """Its value and its shares, linear in the spot; and the place of each spot among nodes."""
        nodes = self.spots[date]
        place = np.log(spots / nodes[0]) / self.spacing
        below = clamp(place, 0, len(nodes) - 2).astype(np.intp)
        part = (spots - nodes[below]) / (nodes * math.expm1(self.spacing))[below]
        values, deltas = self.values[date], self.deltas[date]
        value = values[below] + part * np.diff(values)[below]
        return value, deltas[below] + clamp(part, 0.0, 1.0) * np.diff(deltas)[below], place

    def _hedge(self, date: int) -> None:
        """By least squares, which is exact where the value is linear, funding included."""
        values, later = (
            self.successors(self.values[date + 1]),
            self.successors(self.spots[date + 1]),
        )
        means, spots = later @ self.chances, self.spots[date]
        moves = later - means[:, None]
        slopes = (values * moves) @ self.chances / (np.square(moves) @ self.chances)
        cash = values @ self.chances - slopes * means
        shares = slopes / self.discounts[date + 1] / np.where(slopes < 0, *self.carries[::-1])
        cash, shares, free = (
            np.pad(row, self.side, mode="edge")
            for row in (cash, shares, self.successors(self.free[date + 1]) @ self.chances)
        )
        cash /= 1 + self.spread * (cash < 0)
        self.values[date] = cash + shares * spots * self.discounts[date]
        self.deltas[date], self.free[date] = shares, free

"""The spots of each trading date, and the full hedge on them.

Money is discounted to today at the lending rate. Tables have the axes (date, node).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core.types import Array
from ..._instruments.contract import Contract, flat_coefficients
from ..._numerics import normal
from ..._numerics.arrays import clamp
from ..._simulation.account import growths_by_date
from ..._simulation.paths import Move

_MOVE_REACH = 3.6  # of one step, in its deviations: a larger move has a chance of 3e-4
_REACH = 4.2  # of the spots that have a policy, in deviations
_DENSITY = 20  # nodes per deviation of the final spot
_LEAST_DENSITY = 2  # nodes per deviation of a step


def _density_for(dates: int) -> int:
    """Nodes per deviation of a step."""
    return max(round(_DENSITY / math.sqrt(dates)), _LEAST_DENSITY)


def lattice_size(dates: int) -> tuple[float, float]:
    """About how many nodes have a policy, over all dates; and how many moves each has."""
    per_step = _density_for(dates)
    last_width = 2 * _REACH * per_step * math.sqrt(dates)
    mean_width = 2 / 3 * last_width  # since the width grows as the root of the date
    return mean_width * dates, 2 * _MOVE_REACH * per_step


class FullHedgeAt(NamedTuple):
    """The full hedge at some spots."""

    value: Array
    shares: Array
    place: Array  # of each spot among the nodes: their index, with a fraction


class SpotLattice:
    """Node i of a date has the log spot  log(spot) + date * drift + (i - middle) * spacing.

    Attributes:
        deviation: of the log spot over one step.
        moves: the changes of node in one step. `move_chances` are their real-world probabilities.
        values, shares: those of the full hedge that trades on these dates.
        free_probabilities: the chance that nothing will be due.
    """

    def __init__(self, contract: Contract, spot: float, dates: int) -> None:
        market = flat_coefficients(contract)
        step = contract.maturity / dates
        self.dates = dates
        self.growths = growths_by_date(contract.market, contract.maturity, dates)
        self.discounts = 1 / np.cumprod([1.0, *(growth.lending for growth in self.growths)])
        self.has_spread = market.borrowing_rate > market.lending_rate

        self.deviation = market.volatility * math.sqrt(step)
        self._density = _density_for(dates)
        self._spacing = self.deviation / self._density
        self._longest_move = math.ceil(_MOVE_REACH * self._density)
        self.moves = np.arange(-self._longest_move, self._longest_move + 1)
        densities = normal.density(self.moves / self._density)
        self.move_chances = densities / densities.sum()

        self.middle = self.reach(dates) + self._longest_move
        offsets = self._spacing * np.arange(-self.middle, self.middle + 1)
        drifts = market.log_drift * step * np.arange(dates + 1)
        self.spots = spot * np.exp(offsets + drifts[:, None])

        self.values = np.zeros_like(self.spots)
        self.shares = np.zeros_like(self.spots)
        self.free_probabilities = np.zeros_like(self.spots)
        self.values[-1] = contract.payoff(self.spots[-1]) * self.discounts[-1]
        self.free_probabilities[-1] = self.values[-1] <= 0
        for date in reversed(range(dates)):
            self._fill(date)

    def reach(self, date: int) -> int:
        """How many nodes on either side of the middle have a policy."""
        return math.ceil(_REACH * self._density * math.sqrt(date))

    def wealth_after(
        self, date: int, wealth: Array, shares: Array, spots: Array, later_spots: Array
    ) -> Array:
        """The account's wealth at the next date, if it holds these shares until then."""
        discount = self.discounts[date]
        cash = wealth / discount - shares * spots
        later_wealth, _ = self.growths[date].carry(cash, shares, Move(later_spots))
        return np.asarray(later_wealth * self.discounts[date + 1])

    def spread_paid(self, date: int, wealth: Array, shares: Array, spots: Array) -> Array:
        """What the account's loan costs until the next date, beyond the lending rate."""
        growth = self.growths[date]
        loan = np.maximum(shares * spots * self.discounts[date] - wealth, 0.0)
        return np.asarray(loan * (growth.borrowing / growth.lending - 1))

    def full_hedge(self, date: int, spots: Array) -> FullHedgeAt:
        """Linear in the spot between nodes. Beyond them the value goes on, and the shares stay."""
        nodes = self.spots[date]
        place = np.log(spots / nodes[0]) / self._spacing
        below = clamp(place, 0, len(nodes) - 2).astype(np.intp)
        gaps = nodes * math.expm1(self._spacing)
        weight = (spots - nodes[below]) / gaps[below]
        values = self.values[date]
        shares = self.shares[date]
        return FullHedgeAt(
            value=values[below] + weight * np.diff(values)[below],
            shares=shares[below] + clamp(weight, 0.0, 1.0) * np.diff(shares)[below],
            place=place,
        )

    def _fill(self, date: int) -> None:
        """The full hedge on a date, from the next one's.

        Regressing the next values on the next spots gives the cash and the stock that come closest
        to paying them. That is exact where the values are linear. The position now is what grows
        into those, funding included.
        """
        later_values = self._successors(self.values[date + 1])
        later_spots = self._successors(self.spots[date + 1])
        mean_spots = later_spots @ self.move_chances
        surprises = later_spots - mean_spots[:, None]
        covariances = (later_values * surprises) @ self.move_chances
        slopes = covariances / (np.square(surprises) @ self.move_chances)
        intercepts = later_values @ self.move_chances - slopes * mean_spots

        growth = self.growths[date]
        shares = self._padded(slopes / self.discounts[date + 1] / growth.of_shares(slopes))
        cash = self._padded(intercepts * (growth.lending / growth.of_cash(intercepts)))
        self.shares[date] = shares
        self.values[date] = cash + shares * self.spots[date] * self.discounts[date]
        later_free = self._successors(self.free_probabilities[date + 1])
        self.free_probabilities[date] = self._padded(later_free @ self.move_chances)

    def _successors(self, later: Array) -> Array:
        """With the axes (node, move), for the nodes whose moves all stay on the lattice."""
        return sliding_window_view(later, len(self.moves))

    def _padded(self, inner: Array) -> Array:
        """The outermost nodes copy the nearest that has all its moves."""
        return np.pad(inner, self._longest_move, mode="edge")

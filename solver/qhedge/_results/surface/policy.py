"""What a hedge on real dates holds, for each date, spot, wealth and position held.

Money in the tables is discounted to today at the lending rate. Wealth is counted as a "surplus"
over the full hedge's value at that date and spot, on evenly spaced points.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._core.types import Array, Indices, Mask
from ..._numerics.arrays import clamp
from ..._numerics.floating import TINY

# A position is stored in a byte. Its code runs from -LIMIT_CODE, the lowest position allowed,
# through 0, the full hedge's, to LIMIT_CODE, the highest. One more code holds nothing, or as
# little as is allowed.
LIMIT_CODE = 120
NOTHING = -128
MAX_CODES = 250_000_000
"""Of one policy, at a byte each."""
ON_POINT = 1e-9
"""Of a step in surplus: rounding must not move wealth below the point that it is on."""
Codes: TypeAlias = NDArray[np.int8]


class ShareRange(NamedTuple):
    """The positions allowed."""

    low: float
    high: float

    @property
    def includes_zero(self) -> bool:
        return self.low <= 0 <= self.high

    @property
    def nearest_to_zero(self) -> float:
        return min(max(0.0, self.low), self.high)

    def positions(self, codes: Codes, deltas: Array) -> Array:
        """The shares that codes stand for, where the full hedge holds `deltas`.

        With c = code / LIMIT_CODE, the position lies c**2 of the way from the full hedge's to the
        limit on its side. So the candidates lie closest together near the full hedge.
        """
        deltas = clamp(deltas, self.low, self.high)
        c = codes / LIMIT_CODE
        size = np.abs(c)
        middle = (self.high + self.low) / 2
        half_width = (self.high - self.low) / 2
        towards_limit = size * (half_width * c + (middle - deltas) * size)
        return np.where(codes == NOTHING, self.nearest_to_zero, deltas + towards_limit)


class FullHedgeAt(NamedTuple):
    """The full hedge at some spots."""

    value: Array
    delta: Array
    node: Indices  # the nearest


@dataclass(frozen=True, kw_only=True, eq=False)
class FullHedge:
    """The hedge of the whole payoff that has the least variance on these dates, free of costs.

    It can fall short. It is only what wealth and positions are counted from, and is close to the
    continuous full hedge. Its tables have the axes (date, node).

    Attributes:
        log_spacing: that of the nodes, if it is even; else 0.
    """

    spots: Array
    values: Array
    deltas: Array
    log_spacing: float

    def at(self, date: int, spots: Array) -> FullHedgeAt:
        """Linear in the spot between nodes. Beyond them the value goes on, and the delta stays."""
        nodes = self.spots[date]
        if self.log_spacing:
            place = np.log(spots / nodes[0]) / self.log_spacing
        else:
            place = nodes.searchsorted(spots) - 1
        below = clamp(place, 0, len(nodes) - 2).astype(np.intp)
        weight = (spots - nodes[below]) / np.diff(nodes)[below]
        values = self.values[date]
        deltas = self.deltas[date]
        return FullHedgeAt(
            value=values[below] + weight * np.diff(values)[below],
            delta=deltas[below] + clamp(weight, 0.0, 1.0) * np.diff(deltas)[below],
            node=below + (weight > 0.5),
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class BandPolicy:
    """A band of positions: buy up to its lower edge, sell down to its upper one, and else hold.

    Attributes:
        discounts: for each trading date.
        reaches: for each date, how many nodes on either side of the middle have a band.
        codes: with the axes (edge, row, surplus). The rows are those nodes, date after date.
            Without a cost the band has no width, and there is one edge.
        step, zero: the distance between two surpluses, and the index of the surplus 0.
        stops_in_debt: whether a hedge whose wealth is negative holds nothing.
    """

    full_hedge: FullHedge
    share_range: ShareRange
    transaction_cost: float
    discounts: Array
    reaches: tuple[int, ...]
    codes: Codes
    step: float
    zero: int
    stops_in_debt: bool

    def shares(self, date: int, spots: Array, wealth: Array, held: Array) -> Array:
        """What to hold after trading. `wealth` is before the trade's cost, in that date's money."""
        wealth = wealth * self.discounts[date]
        full = self.full_hedge.at(date, spots)
        rows = self._rows(date, full.node)
        surplus = wealth - full.value
        if not self.transaction_cost:
            shares = self._edge(0, rows, surplus, full.delta)
            return self._within_means(shares, wealth, full.value) if self.stops_in_debt else shares

        # A buyer saves the trading cost on each share that is already held, and a seller must pay
        # it. So the lower edge is stored against the surplus plus that cost, and the upper against
        # the surplus less it. Neither then depends on the position held in any other way. The cost
        # is counted on the shares held beyond the full hedge's, and is negative if they are fewer.
        cost_of_share = self.transaction_cost * self.discounts[date] * spots
        cost_of_held = cost_of_share * (held - clamp(full.delta, *self.share_range))
        lower = self._edge(0, rows, surplus + cost_of_held, full.delta)
        upper = self._edge(1, rows, surplus - cost_of_held, full.delta)
        shares = clamp(held, lower, upper)
        return self._within_means(shares, wealth, full.value) if self.stops_in_debt else shares

    def serves_today(self, spots: Array) -> Mask:
        """Whether each spot lies among today's nodes that have a band."""
        middle = self.full_hedge.spots.shape[1] // 2
        return np.asarray(np.abs(self.full_hedge.at(0, spots).node - middle) <= self.reaches[0])

    @cached_property
    def _first_rows(self) -> list[int]:
        return [0, *np.cumsum(2 * np.array(self.reaches) + 1).tolist()]

    def _rows(self, date: int, nodes: Indices) -> Indices:
        """Beyond the nodes that have a band, the nearest one's."""
        reach = self.reaches[date]
        first_node = self.full_hedge.spots.shape[1] // 2 - reach
        return np.asarray(np.clip(nodes - first_node, 0, 2 * reach) + self._first_rows[date])

    def _edge(self, edge: int, rows: Indices, surplus: Array, deltas: Array) -> Array:
        """That of the next lower surplus. Between nodes it moves with the full hedge's delta."""
        count = self.codes.shape[2]
        columns = clamp(surplus / self.step + (self.zero + ON_POINT), 0, count - 1).astype(np.intp)
        return self.share_range.positions(self.codes[edge].take(rows * count + columns), deltas)

    def _within_means(self, shares: Array, wealth: Array, full_values: Array) -> Array:
        """Cuts back the position of a hedge that has little or no wealth left.

        Below the wealth at the grid's lowest surplus, the position shrinks in proportion to the
        wealth. It is 0 if the wealth, rounded down to a whole step of surplus, is negative: the
        programme counts that as failed. The result is then brought within the range allowed.
        """
        lowest_wealth = np.maximum(full_values - self.zero * self.step, TINY)
        fraction = clamp(wealth, 0.0, lowest_wealth) / lowest_wealth
        surplus_steps = np.floor((wealth - full_values) / self.step + ON_POINT)
        is_solvent = full_values / self.step + surplus_steps >= -ON_POINT
        return clamp(np.where(is_solvent, fraction * shares, 0.0), *self.share_range)


@dataclass(frozen=True, eq=False)
class HeldPolicy:
    """Buys once, and holds whatever happens. Its shares change only as the yield is reinvested."""

    by_date: Array

    def shares(self, date: int, spots: Array, wealth: Array, held: Array) -> Array:
        return np.full(len(spots), self.by_date[date])


StoredPolicy: TypeAlias = BandPolicy | HeldPolicy

"""The best position for each date, spot and wealth, by dynamic programming.

With P the highest chance of covering the payoff,

    P(date, spot, wealth) = max over |shares| <= limit of  E[P(next date, next spot, next wealth)].

At expiry P is 1 where wealth covers the payoff. Once wealth is negative, P is 0.

Wealth is discounted, and counted as a "surplus" over the full hedge's value at that date and spot.
Where the payoff is linear it can be replicated exactly, so P jumps to 1 at a surplus of 0, and that
jump stays on a grid point. The surpluses are evenly spaced. A position and a move then add the same
amount to all of them, which makes the next date's P one shifted row.

Tables of P have the axes (node, surplus).
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..._core.progress import Progress
from ..._core.types import Array, Indices, Mask, Single
from ..._numerics.arrays import clamp
from ..._numerics.floating import TINY
from .spot_lattice import SpotLattice

# A position is stored in a byte. Its code runs from -_LIMIT_CODE, the largest short position,
# through _FULL_HEDGE, to _LIMIT_CODE, the largest long one. One more code holds nothing.
_LIMIT_CODE = 127
_FULL_HEDGE = 0
_NOTHING = -128
_CODE_STRIDE = 11  # later dates try a dozen codes on each side: the work goes with their number
_OTHER_CODES = [sign * code for code in range(_LIMIT_CODE, 0, -_CODE_STRIDE) for sign in (-1, 1)]
_CANDIDATES = np.array([_FULL_HEDGE, _NOTHING, *_OTHER_CODES], np.int8)
# Today has a single node, so there is time to try every code.
_TODAYS_CANDIDATES = np.array(
    [_FULL_HEDGE, _NOTHING, *range(-_LIMIT_CODE, _LIMIT_CODE + 1)], np.int8
)
_FULL_HEDGES_PLACE, _NOTHINGS_PLACE = 0, 1  # among either candidates

_BLOCK = 4  # nodes at once: their shifted rows should stay in the processor's cache
_ON_POINT = 1e-9  # of a step in surplus: rounding must not move wealth across the jump
_TIE = 2e-6  # the full hedge is held unless another position adds more probability than this
_INSIDE_LAST_CELL = 1.000001  # a place that far short of the point count has a point above it
Codes: TypeAlias = NDArray[np.int8]


class Programme:
    """The policy on a lattice, for positions up to `limit`.

    Surpluses run from -depth to +cushion, in about so many `points` that are `step` apart. Above
    the cushion, success is all but certain.
    """

    def __init__(
        self, lattice: SpotLattice, *, limit: float, depth: float, cushion: float, points: int
    ) -> None:
        self._lattice = lattice
        self._limit = limit
        self.step = (depth + cushion) / points
        self._zero = math.ceil(depth / self.step)  # the index of the surplus 0
        self._surpluses = self.step * np.arange(-self._zero, math.ceil(cushion / self.step) + 1)
        self._count = len(self._surpluses)
        self._codes: dict[int, Codes] = {}  # by date, for the nodes that have a policy

    def solve(self, progress: Progress) -> tuple[Array, Array]:
        """Finds the policy. Returns today's positive capitals, and the lattice's P for each."""
        lattice = self._lattice
        at_expiry = (self._surpluses >= 0).astype(np.float32)
        chances = np.tile(at_expiry, (2 * lattice.middle + 1, 1))
        for date in reversed(range(lattice.dates)):
            chances = self._solve_date(date, chances)
            progress(1 - (date / lattice.dates) ** 1.5)  # the count of nodes grows as sqrt(date)
        capitals = lattice.values[0, lattice.middle] + self._surpluses
        return capitals[capitals > 0], chances[lattice.middle, capitals > 0].astype(float)

    def shares(self, date: int, spots: Array, wealth: Array) -> Array:
        """The policy at the nearest node, and the next lower surplus. `wealth` is discounted."""
        full = self._lattice.full_hedge(date, spots)
        reach = self._lattice.reach(date)
        first_node = self._lattice.middle - reach
        # A place is a fractional index among the nodes, or among the surpluses.
        rows = clamp(full.place + (0.5 - first_node), 0, 2 * reach).astype(np.intp)
        places = (wealth - full.value) / self.step + (self._zero + _ON_POINT)
        columns = clamp(places, 0, self._count - 1).astype(np.intp)
        codes = self._codes[date].take(rows * self._count + columns)
        shares = self._positions(codes, full.shares)
        shares *= self._is_solvent(full.value + self._surpluses[columns])

        # Below the lowest surplus, the position shrinks with the wealth, to nothing at 0.
        lowest_wealth = np.maximum(full.value + self._surpluses[0], TINY)
        return np.asarray(shares * (clamp(wealth, 0.0, lowest_wealth) / lowest_wealth))

    def _positions(self, codes: Codes, full_shares: Array) -> Array:
        """The shares that codes stand for.

        With c = code / _LIMIT_CODE, the position lies c**2 of the way from the full hedge's to
        the limit on its side. So the candidates lie closest together near the full hedge.
        """
        full_shares = clamp(full_shares, -self._limit, self._limit)
        c = codes / _LIMIT_CODE
        # c**2 * (sign(c) * limit - full_shares)
        towards_limit = np.abs(c) * (self._limit * c - full_shares * np.abs(c))
        return np.asarray((full_shares + towards_limit) * (codes != _NOTHING))

    def _is_solvent(self, wealth: Array) -> Mask:
        return wealth >= -_ON_POINT * self.step

    def _solve_date(self, date: int, later_chances: Single) -> Single:
        """P on this date, from P on the next. It keeps the date's codes."""
        lattice = self._lattice
        first = lattice.middle - lattice.reach(date)
        last = lattice.middle + lattice.reach(date)
        later = self._extended(date + 1, later_chances)
        chances = np.zeros_like(later_chances)
        codes = np.zeros((last - first + 1, self._count), np.int8)
        for start in range(first, last + 1, _BLOCK):
            nodes = np.arange(start, min(start + _BLOCK, last + 1))
            # Lower surpluses are a debt at all of these nodes, where P is 0.
            in_debt = -lattice.values[date, nodes].max() - self.step
            lowest = min(int(self._surpluses.searchsorted(in_debt)), self._count - 2)
            best, best_codes = self._best_positions(date, nodes, later, lowest)
            chances[nodes, lowest:] = best
            codes[nodes - first, lowest:] = best_codes
        self._codes[date] = codes
        # Nodes without a policy copy the nearest that has one.
        return np.asarray(chances[np.arange(len(chances)).clip(first, last)])

    def _extended(self, date: int, chances: Single) -> Single:
        """P with count + 1 further surpluses on each side, so that any shifted row lies within it.

        Above the grid P stays level. Below it, P falls in a line to the free probability at a
        wealth of 0, which holding nothing achieves. In debt it is 0.
        """
        lattice = self._lattice
        full_values = lattice.values[date, :, None]
        free = lattice.free_probabilities[date, :, None]

        lower_surpluses = self.step * np.arange(-self._zero - self._count - 1, -self._zero)
        lower_wealth = full_values + lower_surpluses
        lowest_on_grid = np.maximum(full_values + self._surpluses[0], self.step + TINY)
        on_line = free + lower_wealth / lowest_on_grid * (chances[:, :1] - free)
        below = (lower_wealth >= 0) * on_line

        on_grid = self._is_solvent(full_values + self._surpluses) * np.maximum(chances, free)
        above = chances[:, -1:].repeat(self._count + 1, axis=1)
        return np.concatenate([below, on_grid, above], axis=1, dtype=np.float32)

    def _best_positions(
        self, date: int, nodes: Indices, later: Single, lowest: int
    ) -> tuple[Single, Codes]:
        """At these nodes, and the surpluses from the index `lowest` on: P, and the best code."""
        lattice = self._lattice
        candidates = _CANDIDATES if date else _TODAYS_CANDIDATES
        chances = self._chances_by_position(date, nodes, candidates, later, lowest)
        # Holding nothing succeeds at least where nothing is due, whatever interpolation says.
        free = lattice.free_probabilities[date, nodes, None]
        chances[:, _NOTHINGS_PLACE] = np.maximum(chances[:, _NOTHINGS_PLACE], free)
        # In effect, every position but the full hedge is charged _TIE.
        chances[:, _FULL_HEDGES_PLACE] += _TIE
        return np.minimum(chances.max(axis=1) - _TIE, 1), candidates[chances.argmax(axis=1)]

    def _chances_by_position(
        self, date: int, nodes: Indices, candidates: Codes, later: Single, lowest: int
    ) -> Single:
        """E[P on the next date], with the axes (node, candidate, surplus from `lowest` on).

        `later` is that P, extended. Other arrays have the axes (node, candidate, move).
        """
        lattice = self._lattice
        full_values = lattice.values[date, nodes, None, None]
        spots = lattice.spots[date, nodes, None, None]
        shares = self._positions(candidates[:, None], lattice.shares[date, nodes, None, None])
        reached = nodes[:, None, None] + lattice.moves

        # Where each move takes a surplus of 0, in steps. It shifts all others by as much.
        later_spots = lattice.spots[date + 1, reached]
        later_wealth = lattice.wealth_after(date, full_values, shares, spots, later_spots)
        shifts = (later_wealth - lattice.values[date + 1, reached]) / self.step + _ON_POINT
        shifts = clamp(shifts, -self._count, self._count - 1)
        whole = np.floor(shifts)
        beyond = shifts - whole

        # A shifted row is a blend of two whole shifts. One row that is a point longer holds both.
        rows = sliding_window_view(later, self._count - lowest + 1, axis=1)
        first_column = self._count + 1 + lowest
        shifted_rows = rows[reached, whole.astype(np.intp) + first_column]
        weights = np.stack([1 - beyond, beyond], axis=2) * lattice.move_chances
        sums = weights.astype(np.float32) @ shifted_rows  # over the moves
        chances = sums[:, :, 0, :-1] + sums[:, :, 1, 1:]
        if not lattice.has_spread:
            return np.asarray(chances)

        # A poorer hedger borrows more than one with a surplus of 0, and a richer one less. The
        # difference in the spread paid is the same on every move, like a lower surplus now.
        wealth = full_values + self._surpluses[lowest:]
        paid = lattice.spread_paid(date, wealth, shares, spots)
        paid_at_zero = lattice.spread_paid(date, full_values, shares, spots)
        return _read_shifted(chances, by=(paid_at_zero - paid) / self.step)


def _read_shifted(rows: Single, by: Array) -> Single:
    """Each entry replaced by its row's value so many points further along, interpolated."""
    count = rows.shape[-1]
    places = clamp(np.arange(count) + by, 0, count - _INSIDE_LAST_CELL)
    below = places.astype(np.intp)
    weight = (places - below).astype(np.float32)
    row_starts = np.arange(0, rows.size, count).reshape(*rows.shape[:-1], 1)
    below += row_starts
    at_below = rows.take(below)
    return np.asarray(at_below + weight * (rows.take(below + 1) - at_below))

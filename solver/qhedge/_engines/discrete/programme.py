"""The best position for each date, spot, wealth and position held, by dynamic programming.

With H the least mean loss before a date's trade, and G that after it,

    G(date, spot, position, wealth) = E[H(next date, next spot, position, next wealth)].

This module takes that mean, and `trading` gets H from G. At expiry H is the loss itself.

Wealth is discounted, and counted as a "surplus" over the full hedge's value at that date and spot.
Where the payoff is linear it can be replicated exactly, so the loss jumps at a surplus of 0, and
that jump stays on a grid point. The surpluses are evenly spaced. A position and a move then add the
same amount to all of them, which makes the next date's H one shifted row.

Tables of losses have the axes (node, position, surplus).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core.progress import Progress
from ..._core.types import Array, Indices, Single
from ..._numerics.arrays import clamp
from ..._numerics.floating import TINY
from ..._results.surface.policy import LIMIT_CODE, NOTHING, ON_POINT, BandPolicy, Codes, ShareRange
from .loss import Loss
from .spot_lattice import SpotLattice
from .trading import BestTrades, costly_trades, free_trades

_CODE_STRIDE = 10  # a dozen positions are tried on each side: the work goes with their number
_TODAYS_CODE_STRIDE = 2  # today has few nodes, and its position is the one that is quoted
POSITIONS = 2 * LIMIT_CODE // _CODE_STRIDE + 1
_BLOCK = 8  # nodes at once: their tables should stay in the processor's cache
_INSIDE_LAST_CELL = 1.000001  # a place that far short of the point count has a point above it


class SurplusGrid(NamedTuple):
    """So many `points` of surplus that are `step` apart. That of the index `zero` is 0."""

    step: float
    zero: int
    points: int

    @classmethod
    def spanning(cls, depth: float, cushion: float, points: int) -> "SurplusGrid":
        step = (depth + cushion) / points
        zero = math.ceil(depth / step)
        return cls(step=step, zero=zero, points=zero + math.ceil(cushion / step) + 1)

    @property
    def surpluses(self) -> Array:
        return self.step * (np.arange(self.points) - self.zero)


class _Candidates(NamedTuple):
    """The positions that are tried on a date, rising. Both have the axes (node, position)."""

    codes: Codes
    shares: Array


class _Arrivals(NamedTuple):
    """Where in the next date's table each node and position may arrive, and with what weight.

    The last axis lists the arrivals: each move, and with a cost both positions around that held.
    """

    rows: Indices  # of the table, with its first two axes as one
    shifts: Indices  # in whole steps of surplus, rounded down
    weights: Single  # with an axis before the last: for that shift, and for one step more


class Programme:
    """One problem on a lattice. `solve` finds its policy."""

    def __init__(
        self,
        lattice: SpotLattice,
        grid: SurplusGrid,
        loss: Loss,
        *,
        share_range: ShareRange,
        transaction_cost: float,
    ) -> None:
        self._lattice = lattice
        self._grid = grid
        self._surpluses = grid.surpluses
        self._loss = loss
        self._share_range = share_range
        self._transaction_cost = transaction_cost
        self._slope = loss.per_money * grid.step  # of the loss below the grid, for each step

    def solve(self, shares_held: float, progress: Progress) -> tuple[BandPolicy, Array]:
        """The policy; and today's H by surplus, at the middle node and this position."""
        lattice = self._lattice
        reaches = tuple(lattice.grid.reaches[:-1])
        edges = 2 if self._transaction_cost else 1
        codes = np.zeros((edges, lattice.grid.rows, self._grid.points), np.int8)
        losses = self._loss.of(self._surpluses).astype(np.float32)[None, None]
        last_row = lattice.grid.rows
        for date in reversed(range(lattice.dates)):
            first_row = last_row - 2 * reaches[date] - 1
            losses = self._solve_date(date, losses, codes[:, first_row:last_row])
            last_row = first_row
            progress(1 - first_row / lattice.grid.rows)

        policy = BandPolicy(
            full_hedge=lattice.full_hedge,
            share_range=self._share_range,
            transaction_cost=self._transaction_cost,
            discounts=lattice.discounts[:-1],
            reaches=reaches,
            codes=codes,
            step=self._grid.step,
            zero=self._grid.zero,
            stops_in_debt=self._loss.stops_in_debt,
        )
        return policy, self._from_position(losses[reaches[0]].astype(float), shares_held)

    def _from_position(self, losses: Array, held: float) -> Array:
        """Of today's middle node: H at the nearest position tried, after paying to get there."""
        if not self._transaction_cost:
            return np.asarray(losses[0])
        grid = self._lattice.grid
        (tried,) = self._candidates(0, np.array([grid.middle])).shares
        nearest = np.abs(tried - held).argmin()
        cost = self._transaction_cost * grid.centre * abs(tried[nearest] - held)
        return np.asarray(np.interp(self._surpluses - cost, self._surpluses, losses[nearest]))

    def _solve_date(self, date: int, later_losses: Single, codes: Codes) -> Single:
        """H on this date, from H on the next, at the nodes that have a policy. It fills `codes`."""
        lattice = self._lattice
        nodes = np.arange(lattice.spots.shape[1])[lattice.with_policy(date)]
        candidates = self._candidates(date, nodes)
        later_nodes = np.unique(lattice.reached(date)[nodes])
        later = self._extended(date + 1, later_nodes, later_losses)
        arrivals = self._arrivals(date, nodes, candidates.shares, later_nodes, later.shape[1])
        later = later.reshape(-1, later.shape[2])

        held = candidates.shares.shape[1] if self._transaction_cost else 1
        losses = np.ones((len(nodes), held, self._grid.points), np.float32)
        for start in range(0, len(nodes), _BLOCK):
            block = slice(start, start + _BLOCK)
            lowest = self._lowest_solvent(date, nodes[block])
            after = self._mean(later, _Arrivals._make(one[block] for one in arrivals), lowest)
            tried = _Candidates(codes=candidates.codes[block], shares=candidates.shares[block])
            trades = self._best_trades(date, nodes[block], tried, after)
            losses[block, :, lowest:] = trades.losses
            codes[:, block, lowest:] = trades.edges
        return losses

    def _candidates(self, date: int, nodes: Indices) -> _Candidates:
        """Going out from the full hedge, the first to pass a position of 0 becomes exactly that."""
        stride = _CODE_STRIDE if date else _TODAYS_CODE_STRIDE
        codes = np.tile(np.arange(-LIMIT_CODE, LIMIT_CODE + 1, stride), (len(nodes), 1)).astype(
            np.int8
        )
        deltas = self._lattice.deltas[date, nodes, None]
        if self._share_range.includes_zero:
            shares = self._share_range.positions(codes, deltas)
            middle = codes.shape[1] // 2
            first_not_short = np.maximum((shares < 0).sum(axis=1), middle + 1)
            last_not_long = np.minimum((shares <= 0).sum(axis=1), middle) - 1
            passing = np.where(shares[:, middle] <= 0, first_not_short, last_not_long)
            codes[np.arange(len(nodes)), passing.clip(0, 2 * middle)] = NOTHING
        return _Candidates(codes=codes, shares=self._share_range.positions(codes, deltas))

    def _lowest_solvent(self, date: int, nodes: Indices) -> int:
        """Lower surpluses are a debt at all of these nodes. Where that fails, they need no work."""
        if not self._loss.stops_in_debt:
            return 0
        in_debt = -self._lattice.values[date, nodes].max() - self._grid.step
        return min(int(self._surpluses.searchsorted(in_debt)), self._grid.points - 2)

    def _extended(self, date: int, nodes: Indices, losses: Single) -> Single:
        """H at these nodes, with count + 1 more surpluses on each side, which hold any shifted row.

        Nodes without a policy copy the nearest that has one. Above the grid H stays level. Below it
        H must not be too low, or the policy would dive off the edge: a shortfall goes on growing.
        """
        count = self._grid.points
        first_with_policy = self._lattice.with_policy(date).start
        on_grid = losses.take(nodes - first_with_policy, axis=0, mode="clip")
        extended = np.empty((*on_grid.shape[:2], 3 * count + 2), np.float32)
        extended[..., -count - 1 :] = on_grid[..., -1:]
        extended[..., count + 1 : -count - 1] = on_grid
        steps_below = np.arange(count + 1, 0, -1, dtype=np.float32)
        if not self._loss.stops_in_debt:
            np.add(on_grid[..., :1], self._slope * steps_below, out=extended[..., : count + 1])
            return extended

        # Failure rises in a line to that of holding nothing, at a wealth of 0. In debt it is sure.
        lowest_wealth = self._lattice.values[date, nodes, None, None] + self._surpluses[0]
        lowest_steps = np.maximum(lowest_wealth / self._grid.step, 1.0).astype(np.float32)
        rise = self._loss_of_nothing(date, nodes)[:, None] - on_grid[..., :1]
        np.multiply(np.maximum(rise, 0) / lowest_steps, steps_below, out=extended[..., : count + 1])
        extended[..., : count + 1] += on_grid[..., :1]
        solvent_from = np.ceil(count + 1 - lowest_wealth.ravel() / self._grid.step - ON_POINT)
        for row, column in enumerate(solvent_from.clip(0, 2 * count).astype(np.intp).tolist()):
            extended[row, :, :column] = 1.0
        return extended

    def _loss_of_nothing(self, date: int, nodes: Indices) -> Single:
        """The most that a solvent hedger loses by keeping all in cash, with the axes (node, 1)."""
        may_hold_nothing = self._share_range.includes_zero
        free = self._lattice.free_probabilities[date, nodes, None] * may_hold_nothing
        return np.asarray(1 - free, np.float32)

    def _arrivals(
        self, date: int, nodes: Indices, shares: Array, later_nodes: Indices, later_positions: int
    ) -> _Arrivals:
        """Arrays here have the axes (node, position, move)."""
        lattice = self._lattice
        count = self._grid.points
        reached = lattice.reached(date)[nodes, None]
        chances = lattice.move_chances[date][nodes, None]
        full_values = lattice.values[date, nodes, None, None]
        spots = lattice.spots[date, nodes, None, None]
        later_wealth, held = lattice.carry(date, full_values, shares[..., None], spots, reached)

        # Where each move takes a surplus of 0, in steps. It shifts all others by as much.
        shifts = (later_wealth - lattice.values[date + 1, reached]) / self._grid.step + ON_POINT
        shifts = clamp(shifts, -count, count - 1)
        rows = np.broadcast_to((reached - later_nodes[0]) * later_positions, shifts.shape)
        if later_positions > 1:
            later_shares = self._candidates(date + 1, later_nodes).shares
            below, weight = _between(held, later_shares, reached - later_nodes[0])
            rows = np.concatenate([rows + below, rows + below + 1], axis=2)
            chances = np.concatenate([chances * (1 - weight), chances * weight], axis=2)
            shifts = np.tile(shifts, 2)

        whole = np.floor(shifts)
        beyond = shifts - whole
        weights = np.stack([chances * (1 - beyond), chances * beyond], axis=2)
        return _Arrivals(
            rows=rows, shifts=whole.astype(np.intp), weights=weights.astype(np.float32)
        )

    def _mean(self, later: Single, arrivals: _Arrivals, lowest: int) -> Single:
        """G from the surplus of the index `lowest` on, but for `_with_spread`. `later` is extended.

        A shifted row is a blend of two whole shifts. One row that is a point longer holds both.
        """
        count = self._grid.points
        windows = sliding_window_view(later, count - lowest + 1, axis=1)
        columns = arrivals.shifts + (count + 1 + lowest)
        sums = np.empty((*columns.shape[:2], 2, count - lowest + 1), np.float32)
        for node, rows in enumerate(arrivals.rows):  # one at a time, to stay in the cache
            np.matmul(arrivals.weights[node], windows[rows, columns[node]], out=sums[node])
        return np.asarray(sums[:, :, 0, :-1] + sums[:, :, 1, 1:])

    def _best_trades(
        self, date: int, nodes: Indices, tried: _Candidates, after: Single
    ) -> BestTrades:
        """`after` is G at these nodes, for the highest surpluses."""
        lattice = self._lattice
        growth = lattice.growths[date]
        if growth.borrowing > growth.lending:
            after = self._with_spread(date, nodes, tried.shares, after)
        if self._loss.stops_in_debt:
            # Holding nothing succeeds at least where nothing is due, whatever interpolation says.
            rows, positions = np.nonzero(tried.codes == NOTHING)
            at_most = self._loss_of_nothing(date, nodes[rows])
            after[rows, positions] = np.minimum(after[rows, positions], at_most)
        if not self._transaction_cost:
            return free_trades(after, tried.codes)

        if self._loss.stops_in_debt:  # a trade whose cost leads into debt has failed too
            wealth = lattice.values[date, nodes, None, None] + self._surpluses[-after.shape[2] :]
            np.copyto(after, 1.0, where=wealth < -ON_POINT * self._grid.step)
        spots = lattice.spots[date, nodes, None] * lattice.discounts[date]
        from_full_hedge = tried.shares - tried.shares[:, [tried.shares.shape[1] // 2]]
        costs = self._transaction_cost * spots * from_full_hedge / self._grid.step
        return costly_trades(after, tried.codes, costs, self._slope)

    def _with_spread(self, date: int, nodes: Indices, shares: Array, after: Single) -> Single:
        """A poorer hedger borrows more than one with a surplus of 0, and a richer one less.

        The difference in what borrowing costs beyond lending is the same on every move, like a
        lower surplus now.
        """
        lattice = self._lattice
        full_values = lattice.values[date, nodes, None, None]
        spots = lattice.spots[date, nodes, None, None]
        wealth = full_values + self._surpluses[-after.shape[2] :]
        paid = lattice.spread_paid(date, wealth, shares[..., None], spots)
        paid_at_zero = lattice.spread_paid(date, full_values, shares[..., None], spots)
        return _read_shifted(after, by=(paid_at_zero - paid) / self._grid.step)


def _between(held: Array, shares: Array, nodes: Indices) -> tuple[Indices, Array]:
    """Among the rising `shares` of each of these nodes: the one below `held`, and how far on."""
    positions = shares.shape[1]
    below = (shares[nodes] <= held[..., None]).sum(axis=-1).clip(1, positions - 1) - 1
    lower = shares[nodes, below]
    gaps = np.maximum(shares[nodes, below + 1] - lower, TINY)
    return below, clamp(held - lower, 0.0, gaps) / gaps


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

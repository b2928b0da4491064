"""The best position for each date, spot and wealth.

Wealth is counted from the full hedge's value, and a position from its shares. Where the payoff is
linear P jumps at that value, and so the jump stays on a node. The nodes in wealth are evenly
spaced, which makes each spot, position and move one shifted vector.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..._core.progress import Progress
from ..._core.types import Array, Indices, Single
from ..._numerics.arrays import clamp
from .lattice import Lattice

# A position's code runs from -_LIMIT, the shortest allowed, through 0, the full hedge's, to _LIMIT.
_LIMIT, _NOTHING = 127, -128
_CODES = np.array([0, _NOTHING, *(s * c for c in range(_LIMIT, 0, -11) for s in (-1, 1))], np.int8)
_FIRST_CODES = np.array([0, _NOTHING, *range(-_LIMIT, _LIMIT + 1)], np.int8)  # one node has time
_BLOCK = 4  # spots at once: their shifted vectors should stay in the processor's cache
_ON_NODE = 1e-9  # of a step: rounding must not move wealth across the jump
_TIE = 2e-6  # the full hedge is held unless another position adds more probability than this


class Programme:
    """Wealth runs from `depth` below the full hedge's value to `cushion` above, in `points`."""

    def __init__(
        self, lattice: Lattice, limit: float, depth: float, cushion: float, points: int
    ) -> None:
        self.lattice, self.limit = lattice, limit
        self.step = (depth + cushion) / points
        self._zero = math.ceil(depth / self.step)
        self._offsets = self.step * np.arange(-self._zero, math.ceil(cushion / self.step) + 1)
        self._codes: dict[int, NDArray[np.int8]] = {}

    def solve(self, progress: Progress) -> tuple[Array, Array]:
        """Today's capitals, and the probability that the lattice gives each."""
        lattice = self.lattice
        chances = np.tile(np.float32(self._offsets >= 0), (2 * lattice.middle + 1, 1))
        for date in reversed(range(lattice.dates)):
            reach, found = lattice.reach(date), np.zeros_like(chances)
            first, last = lattice.middle - reach, lattice.middle + reach
            codes = self._codes[date] = np.zeros((2 * reach + 1, len(self._offsets)), np.int8)
            windows = self._windows(date + 1, chances)
            for start in range(first, last + 1, _BLOCK):
                nodes = np.arange(start, min(start + _BLOCK, last + 1))
                best, chosen = self._choose(date, nodes, windows)
                solvent = np.s_[len(self._offsets) - best.shape[1] :]
                found[nodes, solvent], codes[nodes - first, solvent] = best, chosen
            chances = found[np.arange(len(found)).clip(first, last)]
            progress(1 - (date / lattice.dates) ** 1.5)
        capitals = lattice.values[0, lattice.middle] + self._offsets
        return capitals[capitals > 0], chances[lattice.middle, capitals > 0].astype(float)

    def shares(self, date: int, spots: Array, wealth: Array) -> Array:
        """`wealth` is discounted. Without any, nothing is held."""
        (value, delta, place), reach = (
            self.lattice.full_hedge(date, spots),
            self.lattice.reach(date),
        )
        rows = clamp(place + (0.5 + reach - self.lattice.middle), 0, 2 * reach).astype(np.intp)
        count = len(self._offsets)
        places = clamp((wealth - value) / self.step + (self._zero + _ON_NODE), 0, count - 1)
        columns = places.astype(np.intp)
        held = self._positions(self._codes[date].take(rows * count + columns), delta)
        held *= value + self._offsets[columns] >= -_ON_NODE * self.step  # that node is in debt
        # Below the nodes, the position shrinks with the wealth.
        lowest = np.maximum(value + self._offsets[0], 1e-300)
        return np.asarray(held * (clamp(wealth, 0.0, lowest) / lowest))

    def _positions(self, codes: NDArray[np.int8], delta: Array) -> Array:
        delta, part = clamp(delta, -self.limit, self.limit), codes / _LIMIT
        return np.asarray(
            (delta + np.abs(part) * (self.limit * part - delta * np.abs(part)))
            * (codes != _NOTHING)
        )

    def _windows(self, date: int, chances: Single) -> Single:
        """By node and shift. Below the nodes P falls in a line, to the free probability at 0."""
        lattice, count = self.lattice, len(self._offsets)
        values, free = lattice.values[date, :, None], lattice.free[date, :, None]
        wealth = values + self.step * np.arange(-self._zero - count - 1, -self._zero)
        part = wealth / np.maximum(values + self._offsets[0], 1e-300 + self.step)
        below = (wealth >= 0) * (free + part * (chances[:, :1] - free))
        solvent = values + self._offsets >= -_ON_NODE * self.step
        parts = (
            below,
            solvent * np.maximum(chances, free),
            chances[:, -1:].repeat(count + 1, axis=1),
        )
        return np.concatenate(parts, axis=1, dtype=np.float32)

    def _choose(self, date: int, nodes: Indices, later: Single) -> tuple[Single, NDArray[np.int8]]:
        """For the wealth that is not negative at all of these nodes."""
        lattice, count, codes = self.lattice, len(self._offsets), _CODES if date else _FIRST_CODES
        values, spots = (row[date, nodes, None, None] for row in (lattice.values, lattice.spots))
        lowest = int(self._offsets.searchsorted(-values.max() - self.step).clip(0, count - 2))
        shares = self._positions(codes[:, None], lattice.deltas[date, nodes, None, None])
        reached = nodes[:, None, None] + np.arange(-lattice.side, lattice.side + 1)
        gains = lattice.gains(date, shares, spots, lattice.spots[date + 1, reached])
        # Interest is charged here as at the full hedge's value, and set right below.
        interest = lattice.interest(date, shares, spots, values)
        shifts = (values + gains - interest - lattice.values[date + 1, reached]) / self.step
        shifts = clamp(shifts + _ON_NODE, -count, count - 1)
        whole = np.floor(shifts)
        part = shifts - whole
        weights = np.stack([1 - part, part], axis=2) * lattice.chances
        windows = sliding_window_view(later, count - lowest + 1, axis=1)
        both = (
            weights.astype(np.float32)
            @ windows[reached, whole.astype(np.intp) + count + 1 + lowest]
        )
        chances = both[:, :, 0, :-1] + both[:, :, 1, 1:]
        if lattice.spread:
            more = lattice.interest(date, shares, spots, values + self._offsets[lowest:]) - interest
            chances = _shifted(chances, -more / self.step)
        chances[:, 1] = np.maximum(
            chances[:, 1], lattice.free[date, nodes, None]
        )  # holding nothing
        chances[:, 0] += _TIE
        return np.minimum(chances.max(axis=1) - _TIE, 1), codes[chances.argmax(axis=1)]


def _shifted(rows: Single, by: Array) -> Single:
    count = rows.shape[-1]
    places = clamp(np.arange(count) + by, 0, count - 1.000001)
    below = places.astype(np.intp)
    part, below = (
        (places - below).astype(np.float32),
        below + count * np.arange(rows.size // count).reshape(*rows.shape[:2], 1),
    )
    low = rows.take(below)
    return np.asarray(low + part * (rows.take(below + 1) - low))

"""What the frictions add to a claim's one-rate price, on a product of binomial lattices.

Each factor steps by +-sqrt(h). A node's value is its successors' mean, and the most that any rate
and fees in range would charge for the hedge there beyond the base market's. The last step is a
mean over normal points, which smooths the claim's jump, and its frictions fall to the step before.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..._core.types import Array
from .factors import Factors, funding_range
from .sorting import normals

_SMOOTHING_POWER = 3  # 2**3 points and their opposites
_NEGLIGIBLE = 5.5  # nodes further than this from the bulk of the claim's value keep no detail


class ProductLattice:
    def __init__(self, factors: Factors, claim: Callable[[Array], Array], steps: int) -> None:
        self._factors, self._steps, count = factors, steps, len(factors.tilt)
        maturity, root = factors.basket.maturity, math.sqrt(steps)
        self._changes = (funding_range(factors.basket) - factors.funding) * maturity
        axis = (2 * np.arange(steps) - (steps - 1)) / root
        nodes = np.array(np.meshgrid(*[axis] * count, indexing="ij")).reshape(count, -1)
        values = _smoothed(claim, nodes, 1 / root, _NEGLIGIBLE + factors.deviations.max()).reshape(
            (steps,) * count
        )
        plain, self._choices = _first_step(values), list[NDArray[np.uint8]]()
        for left in range(steps - 1):
            mean, exposures = _step(values, root)
            amounts = np.tensordot(factors.inverse.T, exposures, 1)
            # What each rate's rise costs: the loan for the first, and short positions for the fees
            bases = np.concatenate([[amounts.sum(axis=0) - mean], -amounts])
            charge = sum(
                np.maximum(low * base, high * base)
                for low, high, base in zip(*self._changes, bases, strict=True)
            )
            values = mean + charge * ((1 if left else 2) / steps)
            self._choices.insert(0, np.packbits(bases > 0, axis=0, bitorder="little")[0])
        self.price = float(values.item() - plain[0].item())
        self.amounts = amounts.ravel() - factors.inverse.T @ plain[1].ravel()

    def deflators(self, z: Array, random: np.random.Generator) -> tuple[Array, Array]:
        """Along bridges to `z`, under the rates that the lattice picks: the ratio of the deflator
        to the base market's, and the part of that whose mean is 1."""
        steps, count, places = self._steps, len(z), np.zeros(z.shape, np.float32)
        picks = (np.arange(2 ** (count + 1))[:, None] >> np.arange(count + 1)) & 1
        changes = np.where(picks, self._changes[1], self._changes[0])
        drifts = (self._factors.inverse @ (changes[:, :1] - changes[:, 1:]).T).astype(np.float32)
        halves, discounts = np.square(drifts).sum(axis=0) / 2 / steps, changes[:, 0] / steps
        (martingale, discount), ends = np.zeros((2, z.shape[1])), z.astype(np.float32)
        for done in range(steps):
            table, left = self._choices[min(done, steps - 2)], steps - done
            nodes = ((places * math.sqrt(steps) + len(table)) / 2).astype(np.intp)
            chosen = table.take(np.ravel_multi_index(tuple(nodes), table.shape, "clip")).astype(
                np.intp
            )
            moves = random.standard_normal(z.shape, np.float32) * math.sqrt(
                (left - 1) / left / steps
            )
            moves += (ends - places) / left
            martingale += (drifts.take(chosen, axis=1) * moves).sum(axis=0) - halves[chosen]
            discount += discounts[chosen]
            places += moves
        return np.exp(martingale - discount), np.exp(martingale)


def _smoothed(claim: Callable[[Array], Array], nodes: Array, spread: float, reach: float) -> Array:
    values, near = claim(nodes), np.flatnonzero(np.square(nodes).sum(axis=0) < reach**2)
    points, inner = normals(len(nodes), _SMOOTHING_POWER, 0), nodes[:, near]
    points = np.linalg.solve(np.linalg.cholesky(points @ points.T / points.shape[1]), points)
    values[near] = np.mean(
        [claim(inner + spread * p[:, None]) for p in (*points.T, *-points.T)], axis=0
    )
    return values


def _step(values: Array, root: float) -> tuple[Array, Array]:
    """The mean over each node's successors, and its slope by each factor."""
    parts = [values]
    for axis in range(values.ndim):
        down, up = ((slice(None),) * axis + (part,) for part in (np.s_[:-1], np.s_[1:]))
        parts = [*(part[down] + part[up] for part in parts), parts[0][up] - parts[0][down]]
    return parts[0] / 2**values.ndim, np.array(parts[1:]) * (root / 2**values.ndim)


def _first_step(values: Array) -> tuple[Array, Array]:
    """The same for today's node, without frictions."""
    steps = len(values)
    chances = [math.comb(steps - 2, k) / 2 ** (steps - 2) for k in range(steps - 1)]
    for _ in range(values.ndim):
        values = np.tensordot(values, np.array([[*chances, 0], [0, *chances]]), (0, 1))
    return _step(values, math.sqrt(steps))

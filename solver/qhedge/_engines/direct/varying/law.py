"""The final spot at one expiry, and the law of the state-price density G given that spot.

Given the spot,  K(k) = log(M_k / M_0)  generates the cumulants of log G. It is 0 at k = 0, so its
values at the three POWERS fix a cubic:

    K(k) = k * K(1) + k * (k - 1) * variance / 2 + k * (k - 1/2) * (k - 1) * skew.

For a normal law the skew is 0. Under curves at one rate that is exact.

Sums over the final spot are taken in its "score" z, the standard normal with the same distribution
function. However rough a table makes the spot's density, the score's is smooth.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ...._core.errors import SolveError
from ...._core.types import Array, Indices
from ...._numerics import normal
from ...._numerics.arrays import clamp
from ...._numerics.differences import cubic_at, places_of
from .payoffs import Pieces

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)
_LEAST_MASS = 1e-100  # of a node: less is noise, far out in a tail
_NOISY_NODES = 2  # next to those, whose moments have lost their digits too
_LEAST_NODES = 8
_MOST_LOST = 0.01  # of a moment, outside the nodes that are kept
_LEAST_RISE = 1e-9  # of the score from node to node, where rounding has swallowed a mass


class Deflator(NamedTuple):
    """The law of log G at some final spots."""

    log_mean: Array  # the log of G's mean: K(1)
    variance: Array
    skew: Array


class Outcomes(NamedTuple):
    """The points of a quadrature over each piece. Arrays end in the axes (trade, piece, point)."""

    chances: Array
    payments: Array
    deflator: Deflator

    def full_prices(self) -> Array:
        values = self.chances * self.payments * np.exp(self.deflator.log_mean)
        return np.asarray(values.sum(axis=(-2, -1)))


class Law:
    """From one start, on one grid.

    Args:
        x: the final log spots of the nodes.
        real_world: M_0 at each.
        weighted: the other moments, with the axes (corner, power, node).
    """

    def __init__(self, x: Array, real_world: Array, weighted: Array) -> None:
        kept = _trusted_nodes(real_world, weighted)
        self._x = x[kept]
        self._scores = _scores(real_world, kept)
        quarter, half, one = np.log(weighted[..., kept] / real_world[kept]).swapaxes(0, 1)
        variance = 4 * (one - 2 * half)
        skew = (quarter - one / 4 + 3 / 32 * variance) * (64 / 3)
        self._deflators = np.array([one, variance, skew])  # by field, corner and node

    def paying(self, pieces: Pieces) -> Array:
        """The chance that anything is due."""
        low, high = self._end_scores(pieces)
        return np.asarray(normal.mass(low, high).sum(axis=-1))

    def outcomes(self, pieces: Pieces, reach: tuple[float, float]) -> Outcomes:
        """By Gauss's rule, over the scores within `reach`. The deflator has an axis of corners."""
        low, high = clamp(self._end_scores(pieces), *reach)[..., None]
        half_width = (high - low) / 2
        scores = low + half_width * (1 + _NODES)
        places = places_of(self._scores, scores)
        return Outcomes(
            chances=half_width * _WEIGHTS * normal.density(scores),
            payments=pieces.payments(cubic_at(self._x, places)),
            deflator=Deflator._make(cubic_at(self._deflators, places)),
        )

    def deflator_at(self, x: Array, corners: Indices) -> Deflator:
        """At log spots, with a row for each of these corners."""
        places = np.interp(x, self._x, np.arange(len(self._x)))
        return Deflator._make(cubic_at(self._deflators, places)[:, corners])

    def _end_scores(self, pieces: Pieces) -> Array:
        """Beyond the nodes lies nothing, so an end there counts as infinitely far."""
        ends = np.array([pieces.low, pieces.high])
        scores = cubic_at(self._scores, places_of(self._x, ends))
        scores = np.where(ends <= self._x[0], -normal.FURTHEST, scores)
        return np.where(ends >= self._x[-1], normal.FURTHEST, scores)


def _trusted_nodes(real_world: Array, weighted: Array) -> slice:
    """Those around the likeliest, as far as all moments are positive."""
    is_noise = np.minimum(real_world, weighted.min(axis=(0, 1))) < _LEAST_MASS
    likeliest = real_world.argmax()
    below = np.flatnonzero(is_noise[:likeliest])
    above = np.flatnonzero(is_noise[likeliest:])
    first = below[-1] + 1 + _NOISY_NODES if len(below) else 0
    last = likeliest + above[0] - _NOISY_NODES if len(above) else len(real_world)

    kept_shares = weighted[..., first:last].sum(axis=-1) / weighted.sum(axis=-1)
    if last - first < _LEAST_NODES or not np.abs(kept_shares - 1).max() < _MOST_LOST:
        raise SolveError("method", 'the grid of "direct" cannot resolve this market; use "dual"')
    return slice(first, last)


def _scores(masses: Array, kept: slice) -> Array:
    """Each tail is summed from its own end, so that it keeps its digits."""
    masses = masses[kept]
    below = np.cumsum(masses) - masses / 2
    above = np.cumsum(masses[::-1])[::-1] - masses / 2
    scores = np.sign(below - above) * -ndtri(np.minimum(below, above) / (below + above))
    return np.asarray(scores + _LEAST_RISE * np.arange(len(scores)))

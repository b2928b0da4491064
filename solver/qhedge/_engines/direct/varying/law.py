"""The final spot at one expiry, and the law of the state-price density G given that spot.

With the sweep's moments M_k,  K(k) = log(M_k / M_0) = log E[G**k | final spot]  generates the
cumulants of log G. It is 0 at k = 0, so its values at the sweep's three powers fix a cubic:

    K(k) = k * K(1) + k * (k - 1) * variance / 2 + k * (k - 1/2) * (k - 1) * skew.

So `skew` is a sixth of the third cumulant, and `variance` is K''(1/2). The variance of log G itself
is  K''(0) = variance - 3 * skew.  Under curves at one rate the law is normal, and the skew is 0.

Sums over the final spot are taken in its "score" z, the standard normal with the same distribution
function. However rough a table makes the spot's density, the score's is smooth.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ...._core.errors import SolveError
from ...._core.types import Array
from ...._numerics import normal
from ...._numerics.arrays import clamp
from ...._numerics.differences import cubic_at, places_of
from .payoffs import Pieces

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_LEAST_MASS = 1e-100  # of a node: less is noise, far out in a tail
_NOISY_NODES = 2  # next to those, whose moments have lost their digits too
_LEAST_REACH = 5.6  # in scores, so that the mass which lies on a last node counts in full
_TAIL = 1e-8  # that a quadrature may leave out
_LEAST_NODES = 8
_MOST_LOST = 0.01  # of a moment, outside the nodes that are kept
_LEAST_RISE = 1e-9  # of the score from node to node, where rounding has swallowed a mass
_LOG_SPOT, _SCORE, _FIRST_CORNER = range(3)  # the rows of a law


class Deflator(NamedTuple):
    """The law of log G at some final spots."""

    log_of_mean: Array  # the log of G's mean: K(1)
    variance: Array  # K''(1/2): the variance of log G when paths are weighted by sqrt(G)
    skew: Array  # K''' / 6: a sixth of the third cumulant, and not the skewness


class Outcomes(NamedTuple):
    """The points of a quadrature over each piece. Arrays end in the axes (trade, piece, point)."""

    chances: Array
    payments: Array
    deflator: Deflator
    places: Array  # among the columns of the laws' table

    def full_prices(self) -> Array:
        values = self.chances * self.payments * np.exp(self.deflator.log_of_mean)
        return np.asarray(values.sum(axis=(-2, -1)))


class Slopes(NamedTuple):
    """At fixed final spots, by today's log spot."""

    log_chance: Array  # of the log of M_0
    log_of_mean: Array
    variance: Array


class Swept(NamedTuple):
    """One grid's tables at one expiry, with a column for each node."""

    laws: list[Array]  # by start. The rows: the log spot, the score, and each corner's Deflator.
    slopes: Array  # each corner's Slopes, times the distance from the first start to the last
    reach: tuple[float, float]  # the scores that matter
    discounts: Array  # the price of a unit of cash, in each corner


def tabulated(x: Array, real_world: Array, weighted: Array) -> Swept:
    """From the moments at the nodes whose final log spots are x.

    Args:
        real_world: M_0, with the axes (start, node).
        weighted: the other moments, with the axes (power, corner, start, node).
    """
    kept = _trusted_nodes(real_world, weighted)
    real_world = real_world[:, kept]
    quarter, half, one = np.log(weighted[..., kept] / real_world)
    variance = 4 * (one - 2 * half)
    skew = (quarter - one / 4 + 3 / 32 * variance) * (64 / 3)  # K(1/4), solved for it
    log_spots = np.zeros_like(real_world) + x[kept]
    rows = np.concatenate([[log_spots, _scores(real_world)], one, variance, skew])

    # The scores add up masses by the trapezoid rule, which spreads each a little to its neighbours.
    chances = real_world.copy()
    chances[:, 1:-1] = (real_world[:, :-2] + 10 * real_world[:, 1:-1] + real_world[:, 2:]) / 12
    at_starts = np.array([np.log(chances) + np.zeros_like(one), one, variance])
    middle = len(real_world) // 2
    pricing = weighted[-1, :, middle, kept]
    return Swept(
        laws=list(rows.swapaxes(0, 1)),
        slopes=at_starts[:, :, -1] - at_starts[:, :, 0],
        reach=_reach(rows[_SCORE, middle], x[kept], real_world[middle], pricing),
        discounts=pricing.sum(axis=-1),
    )


def _reach(scores: Array, x: Array, real_world: Array, pricing: Array) -> tuple[float, float]:
    """The scores beyond which lies next to no chance, and no price of cash or of stock."""
    masses = np.concatenate([[real_world], pricing, pricing * np.exp(x - x[-1])])
    below = np.cumsum(masses, axis=1)
    below /= below[:, -1:]
    first = np.argmax(below.max(axis=0) > _TAIL)
    last = np.argmax(below.min(axis=0) >= 1 - _TAIL)
    return min(scores.item(first), -_LEAST_REACH), max(scores.item(last), _LEAST_REACH)


class Laws:
    """Several laws, such as those from other spots or of other grids, which are read all at once.

    Their tables lie end to end, each with one more column at both ends so that no cubic reaches
    into the next. Results have an axis of laws before that of the trades, and a Deflator's have an
    axis of corners before that.
    """

    def __init__(self, laws: Sequence[Array]) -> None:
        padded = [
            np.hstack([2 * law[:, :1] - law[:, 1:2], law, 2 * law[:, -1:] - law[:, -2:-1]])
            for law in laws
        ]
        self._table = np.hstack(padded)
        lengths = [law.shape[1] for law in padded]
        self._first_columns = np.cumsum([1, *lengths])
        self._log_spots = _EndToEnd(self._table[_LOG_SPOT], lengths)
        self._scores = _EndToEnd(self._table[_SCORE], lengths)

    def end_scores(self, pieces: Pieces) -> Array:
        """Those of each piece's two ends, along a first axis. Beyond the nodes lies nothing."""
        ends = np.array([[pieces.low, pieces.high]])
        scores = cubic_at(self._table[_SCORE], self._log_spots.places(ends))
        lowest, highest = self._log_spots.ranges(ends.ndim)
        scores = np.where(ends <= lowest, -normal.FURTHEST, scores)
        return np.where(ends >= highest, normal.FURTHEST, scores).swapaxes(0, 1)

    def outcomes(self, pieces: Pieces, end_scores: Array) -> Outcomes:
        """By Gauss's rule, between these finite scores."""
        low, high = end_scores[..., None]
        half_width = (high - low) / 2
        scores = low + half_width * (1 + _NODES)
        places = self._scores.places(scores)
        rows = cubic_at(self._table, places)
        return Outcomes(
            chances=half_width * _WEIGHTS * normal.density(scores),
            payments=pieces.payments(rows[_LOG_SPOT]),
            deflator=_deflator_in(rows),
            places=places,
        )

    def discounts(self, reach: tuple[float, float]) -> Array:
        """The price of a unit of cash by that rule, with the axes (corner, law)."""
        one = np.ones((1, 1))
        cash = Pieces(low=-np.inf * one, high=np.inf * one, intercept=one, weight=0 * one)
        return self.outcomes(cash, clamp(self.end_scores(cash), *reach)).full_prices()[..., 0]

    def read_beside(self, law: int, table: Array, outcomes: Outcomes) -> Array:
        """Another table that has the columns of this law, at that law's outcomes."""
        return cubic_at(table, outcomes.places[law] - self._first_columns[law])

    def deflator_at(self, x: Array, laws: slice) -> Deflator:
        """Of these laws, at a row of final log spots."""
        return _deflator_in(cubic_at(self._table, self._log_spots.places(x[None])[laws]))


class _EndToEnd:
    """A row of the laws' table, which rises within each law. Offsets make it rise throughout."""

    def __init__(self, row: Array, lengths: list[int]) -> None:
        ends = np.cumsum(lengths)
        self._ranges = row[[ends - lengths + 1, ends - 2]]  # without the columns that were added
        self._offsets = 2 * (row.max() - row.min()) * np.arange(len(lengths))
        self._rising = row + self._offsets.repeat(lengths)

    def ranges(self, dimensions: int) -> Array:
        """Each law's lowest value and its highest, for an array that has the laws in front."""
        return self._ranges.reshape(2, -1, *[1] * (dimensions - 1))

    def places(self, values: Array) -> Array:
        """Among the table's columns. The first axis is that of the laws, or has one entry."""
        lowest, highest = self.ranges(values.ndim)
        offsets = self._offsets.reshape(lowest.shape)
        return places_of(self._rising, clamp(values, lowest, highest) + offsets)


def _deflator_in(rows: Array) -> Deflator:
    return Deflator._make(rows[_FIRST_CORNER:].reshape(len(Deflator._fields), -1, *rows.shape[1:]))


def _trusted_nodes(real_world: Array, weighted: Array) -> slice:
    """Those around the likeliest, as far as all moments are positive."""
    is_noise = np.minimum(real_world.min(axis=0), weighted.min(axis=(0, 1, 2))) < _LEAST_MASS
    if not is_noise.any():
        return slice(None)
    likeliest = real_world[0].argmax()
    below = np.flatnonzero(is_noise[:likeliest])
    above = np.flatnonzero(is_noise[likeliest:])
    first = below[-1] + 1 + _NOISY_NODES if len(below) else 0
    last = likeliest + above[0] - _NOISY_NODES if len(above) else len(is_noise)

    kept = weighted[..., first:last].sum(axis=-1)
    whole = weighted.sum(axis=-1)
    if last - first < _LEAST_NODES or not (np.abs(kept - whole) < _MOST_LOST * whole).all():
        raise unresolved()
    return slice(first, last)


def unresolved() -> SolveError:
    return SolveError("method", 'the grids of "direct" cannot resolve this market; use "dual"')


def _scores(masses: Array) -> Array:
    """Each tail is summed from its own end, so that it keeps its digits."""
    below = np.cumsum(masses, axis=1) - masses / 2
    above = np.cumsum(masses[:, ::-1], axis=1)[:, ::-1] - masses / 2
    scores = np.sign(above - below) * ndtri(np.minimum(below, above) / (below + above))
    return np.asarray(scores + _LEAST_RISE * np.arange(scores.shape[1]))

"""From the dual function back to prices and hedges against probability.

The price is  v(p) = max over q of  u(q) - (1 - p) * q,  where u = q * W is concave. So each q is
the best for the probability with  1 - p = du / dq = W + dW / dl,  and gives one point of v.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from ..._core.types import Array
from ..._numerics.floating import MAX_FACTOR_EXPONENT, TINY
from ..._numerics.spline import quintic
from .discretisation import TileSpots
from .price_curves import PriceCurves

_NEGLIGIBLE_DIP = 1e-7  # of the full price: less is simply cut off, and not pooled
# In units of `_typical_values`. Far out of the money the fields are rounding noise, which must not
# spread. True values stay well within these.
_MOST_VALUE = 2.0
_MOST_EXPOSURE = 1e3


class DualValues(NamedTuple):
    """The solution at one time. The last three have the axes (level, node)."""

    levels: Array
    nodes: Array
    phi: Array  # the frame at each node: log q = level + phi
    values: Array  # W
    slopes: Array  # dW / dl
    exposures: Array  # the hedge's gain per unit of the nodes' coordinate, divided by q

    def at_nodes(self, kept: Any) -> "DualValues":
        return self._replace(
            nodes=self.nodes[kept],
            phi=self.phi[kept],
            values=self.values[:, kept],
            slopes=self.slopes[:, kept],
            exposures=self.exposures[:, kept],
        )


def price_curves(solution: DualValues, log_full: Array, paying: Array) -> PriceCurves:
    """`log_full` is the log of the full price at each node, and `paying` is 1 - p0 there."""
    log_q = solution.levels[:, None] + (solution.phi - log_full)  # in units of the full price
    q = np.exp(np.clip(log_q, -MAX_FACTOR_EXPONENT, MAX_FACTOR_EXPONENT))
    # u is at most q * (1 - p0), and at most the full price. At high q the rest is magnified noise.
    noisy_u = np.clip(q * np.minimum(solution.values, paying), 0.0, 1.0)
    u, chords = _concave_majorant(q, noisy_u, steepest=paying)

    # The slope of a concave function at a point lies between the chords on both sides.
    next_chords = np.vstack([chords[1:], np.zeros_like(paying)])
    failing = np.clip(solution.values + solution.slopes, next_chords, chords)
    prices = np.maximum.accumulate(np.maximum(u - q * failing, 0.0))
    return PriceCurves(
        fractions=1 - failing / paying,
        prices=prices,
        slopes=q * paying,
        exposures=q * solution.exposures,
    )


def _concave_majorant(q: Array, u: Array, steepest: Array) -> tuple[Array, Array]:
    """For each node, the least concave and rising curve above u; and its chords up to each q.

    The transform is a maximum over q, so it must see through the dips that a mesh leaves in u. That
    curve's chords are the falling sequence nearest to those of u, in least squares by width.
    """
    widths = np.maximum(np.diff(q, axis=0, prepend=0.0), TINY)
    chords = np.diff(u, axis=0, prepend=0.0) / widths
    falling = np.minimum.accumulate(np.maximum(chords, 0.0))
    dip_depths = (np.abs(chords - falling) * widths).sum(axis=0)
    for node in np.flatnonzero(dip_depths > _NEGLIGIBLE_DIP):
        pooled = isotonic_regression(chords[:, node], weights=widths[:, node], increasing=False)
        falling[:, node] = pooled.x
    chords = np.clip(falling, 0.0, steepest)
    return np.cumsum(chords * widths, axis=0), chords


class MeshResult:
    """A Result: one mesh's solution, whose nodes are today's states w.

    Between nodes it is interpolated at fixed levels, where it is smooth. At fixed probabilities it
    need not be. Its fields span many orders of magnitude, so their typical size is divided out.
    """

    def __init__(self, spots: TileSpots, solution: DualValues) -> None:
        self._spots = spots
        nodes = solution.nodes
        self.least_spacing = float(np.diff(nodes).min())
        self._node_weights = quintic(nodes, np.eye(len(nodes)))
        log_q_shift = solution.phi - spots.log_full(nodes)
        size = _typical_values(solution.levels, log_q_shift, spots.paying(nodes))
        self._scaled = solution._replace(
            values=np.clip(solution.values / size, -_MOST_VALUE, _MOST_VALUE),
            slopes=np.clip(solution.slopes / size, -_MOST_VALUE, _MOST_VALUE),
            exposures=np.clip(solution.exposures / size, -_MOST_EXPOSURE, _MOST_EXPOSURE),
        )

    def curves(self, w: Array) -> PriceCurves:
        scaled = self._scaled
        log_full = self._spots.log_full(w)
        paying = self._spots.paying(w)
        weights = self._node_weights(w).T
        phi = scaled.phi @ weights
        size = _typical_values(scaled.levels, phi - log_full, paying)
        interpolated = scaled._replace(
            nodes=w,
            phi=phi,
            values=scaled.values @ weights * size,
            slopes=scaled.slopes @ weights * size,
            exposures=scaled.exposures @ weights * size,
        )
        return price_curves(interpolated, log_full, paying)


def _typical_values(levels: Array, log_q_shift: Array, paying: Array) -> Array:
    """A blend of W's two limits: 1 - p0 at low levels, and the full price / q at high ones.

    A level plus `log_q_shift` is the log of q over the full price.
    """
    log_q = np.minimum(levels[:, None] + log_q_shift, 2 * MAX_FACTOR_EXPONENT)
    return 1 / (1 / paying + np.exp(log_q))

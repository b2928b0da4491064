"""From the dual function back to prices and hedges against probability."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from ..._core.types import Array
from ..._numerics.spline import quintic
from .curves import Curves
from .discretisation import Spots


class DualValues(NamedTuple):
    """Values at one time, with a row for each level and a column for each node."""

    levels: Array
    nodes: Array
    phi: Array
    values: Array  # W
    slopes: Array  # Y
    exposures: Array  # the hedge's gain per unit of w, divided by q


def price_curves(solution: DualValues, log_full: Array, paying: Array) -> Curves:
    """`paying` is 1 - p0."""
    levels, _, phi, values, slopes, exposures = solution
    q = np.exp(np.clip(levels[:, None] + (phi - log_full), -300.0, 300.0))
    capped = np.minimum(values, paying)
    # Far above the full price, q magnifies the noise, which is simply cut off.
    u, chords = _concave_majorant(q, np.clip(q * capped, 0.0, 1.0), paying)
    # The slope of a concave function at a level lies between the chords on both sides.
    failing = np.clip(values + slopes, np.vstack([chords[1:], 0 * paying]), chords)
    prices = np.maximum.accumulate(np.maximum(u - q * failing, 0.0))
    return Curves(1 - failing / paying, prices, q * paying, q * exposures)


def _concave_majorant(q: Array, u: Array, steepest: Array) -> tuple[Array, Array]:
    """The least concave, rising curves above u, and their chords up to each level.

    The transform is a maximum over q, so it must see through the dips that a mesh leaves in u.
    """
    widths = np.maximum(np.diff(q, axis=0, prepend=0.0), 1e-300)
    chords = np.diff(u, axis=0, prepend=0.0) / widths
    falling = np.minimum.accumulate(np.maximum(chords, 0.0))
    for dented in np.flatnonzero((np.abs(chords - falling) * widths).sum(axis=0) > 1e-7):
        pooled = isotonic_regression(chords[:, dented], weights=widths[:, dented], increasing=False)
        falling[:, dented] = pooled.x
    chords = np.clip(falling, 0.0, steepest)
    return np.cumsum(chords * widths, axis=0), chords


class MeshResult:
    """One mesh's solution, for any of today's states.

    Between nodes it is interpolated at fixed levels. At fixed probabilities it need not be smooth.
    """

    def __init__(self, spots: Spots, solution: DualValues) -> None:
        self._spots, self.levels = spots, solution.levels
        levels, nodes, phi, *fields = solution
        self._phi, self._weights = phi, quintic(nodes, np.eye(len(nodes)))
        size = _typical_values(levels, phi - spots.log_full(nodes), spots.paying(nodes))
        # Far out of the money these are rounding noise, which must not spread.
        limits = [2.0, 2.0, 1e3]
        self._fields = [np.clip(f / size, -top, top) for f, top in zip(fields, limits, strict=True)]

    def curves(self, w: Array) -> Curves:
        log_full, paying = self._spots.log_full(w), self._spots.paying(w)
        weights = self._weights(w).T
        phi = self._phi @ weights
        size = _typical_values(self.levels, phi - log_full, paying)
        fields = (field @ weights * size for field in self._fields)
        return price_curves(DualValues(self.levels, w, phi, *fields), log_full, paying)


def _typical_values(levels: Array, shifts: Array, paying: Array) -> Array:
    """W where it is known: 1 - p0 at the lowest levels, and the full price / q at the highest."""
    return 1 / (1 / paying + np.exp(np.minimum(levels[:, None] + shifts, 600.0)))

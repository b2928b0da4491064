"""The tridiagonal system of one implicit step, factorised once and solved many times.

A free node v has  (1 + below + above) * v - below * v_before - above * v_after = right,  and a
fixed one has v = right. The first node and the last are fixed.
"""

import math

import numpy as np
from scipy.linalg.lapack import dgttrf, dgttrs, dpttrf, dpttrs

from ..._core.types import Array, Mask

_MAX_LOG_SCALE = 100.0  # times any value, such a scale stays far within floating point


class System:
    def __init__(self, fixed: Mask, below: float | Array, above: float | Array) -> None:
        lower = -below * ~fixed
        upper = -above * ~fixed
        self._factors = dgttrf(lower[1:], 1 - lower - upper, upper[:-1])[:5]

    def solve(self, right: Array) -> Array:
        """Overwrites `right`."""
        return np.asarray(dgttrs(*self._factors, right, overwrite_b=True)[0])


class SymmetricSystem:
    """The same for constant weights, with the nodes scaled so that the matrix is symmetric.

    The k-th node after a fixed one is scaled by (above / below) ** (k / 2), and fixed neighbours
    move to the right side. LAPACK then need not divide between one unknown and the next, which
    nearly halves its time.
    """

    def __init__(self, fixed: Mask, below: float, above: float) -> None:
        self._below = below
        self._above = above
        self._after_fixed = np.flatnonzero(fixed[:-1] & ~fixed[1:]) + 1
        self._before_fixed = np.flatnonzero(~fixed[:-1] & fixed[1:])
        self._scales = np.exp(_log_scales(fixed, below, above))
        self._inverse_scales = 1 / self._scales
        diagonal = 1 + (below + above) * ~fixed
        beside = -math.sqrt(below * above) * ~(fixed[:-1] | fixed[1:])
        self._factors = dpttrf(diagonal, beside)[:2]

    def solve(self, right: Array) -> Array:
        """Overwrites `right`."""
        right[self._after_fixed] += self._below * right[self._after_fixed - 1]
        right[self._before_fixed] += self._above * right[self._before_fixed + 1]
        right *= self._scales
        values: Array = dpttrs(*self._factors, right, overwrite_b=True)[0]
        values *= self._inverse_scales
        return values


def factorise(fixed: Mask, below: float, above: float) -> System | SymmetricSystem:
    """The faster of the two, unless a strong drift would make a long line's scales overflow."""
    is_moderate = np.abs(_log_scales(fixed, below, above)).max() < _MAX_LOG_SCALE
    return SymmetricSystem(fixed, below, above) if is_moderate else System(fixed, below, above)


def _log_scales(fixed: Mask, below: float, above: float) -> Array:
    nodes = np.arange(len(fixed))
    since_fixed = nodes - np.maximum.accumulate(nodes * fixed)
    return np.asarray(since_fixed * (math.log(above / below) / 2))

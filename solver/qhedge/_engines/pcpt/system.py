"""The tridiagonal system of one implicit step, factorised once and solved many times."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgttrf, dgttrs, dpttrf, dpttrs

from ..._core.types import Array

_MAX_LOG_SCALE = 100.0


class System:
    """A free node v has  (1 + below + above) v - below v_before - above v_after = right,
    and a fixed one has v = right. The first node and the last are fixed."""

    def __init__(
        self, fixed: NDArray[np.bool_], below: float | Array, above: float | Array
    ) -> None:
        lower, upper = -below * ~fixed, -above * ~fixed
        self._factors = dgttrf(lower[1:], 1 - lower - upper, upper[:-1])[:5]

    def solve(self, right: Array) -> Array:
        """Overwrites `right`."""
        return np.asarray(dgttrs(*self._factors, right, overwrite_b=True)[0])


class SymmetricSystem:
    """The same, with the nodes of each line scaled so that the matrix is symmetric.

    LAPACK then need not divide between one unknown and the next, which nearly halves its time.
    """

    def __init__(self, fixed: NDArray[np.bool_], below: float, above: float) -> None:
        self._below, self._above = below, above
        self._firsts = np.flatnonzero(fixed[:-1] & ~fixed[1:]) + 1
        self._lasts = np.flatnonzero(~fixed[:-1] & fixed[1:])
        self._scales = np.exp(_log_scales(fixed, below, above))
        self._inverse_scales = 1 / self._scales
        beside = -math.sqrt(below * above) * ~(fixed[:-1] | fixed[1:])
        self._factors = dpttrf(1 + (below + above) * ~fixed, beside)[:2]

    def solve(self, right: Array) -> Array:
        """Overwrites `right`."""
        right[self._firsts] += self._below * right[self._firsts - 1]
        right[self._lasts] += self._above * right[self._lasts + 1]
        right *= self._scales
        values: Array = dpttrs(*self._factors, right, overwrite_b=True)[0]
        values *= self._inverse_scales
        return values


def factorise(fixed: NDArray[np.bool_], below: float, above: float) -> System | SymmetricSystem:
    """Under a strong drift, the scales of a long line would overflow."""
    moderate = np.abs(_log_scales(fixed, below, above)).max() < _MAX_LOG_SCALE
    return (SymmetricSystem if moderate else System)(fixed, below, above)


def _log_scales(fixed: NDArray[np.bool_], below: float, above: float) -> Array:
    nodes = np.arange(len(fixed))
    since_fixed = nodes - np.maximum.accumulate(nodes * fixed)
    return np.asarray(since_fixed * (math.log(above / below) / 2))

"""Splines. All but the quintic are cubic B-splines on evenly spaced knots.

Such a spline through n values has n + 2 coefficients, and in each cell is a weighted sum of the
four around it (de Boor, "A Practical Guide to Splines").
"""

from collections.abc import Callable
from functools import lru_cache
from typing import TypeVar

import numpy as np
from scipy.interpolate import make_interp_spline

from .._core.types import Array
from .arithmetic import Value

_X = TypeVar("_X", float, Value)


def quintic(nodes: Array, values: Array) -> Callable[[Array], Array]:
    """The quintic spline through the values, along their first axis."""
    return make_interp_spline(nodes, values, k=5, check_finite=False)


@lru_cache(maxsize=64)
def to_coefficients(size: int) -> Array:
    """The matrix from `size` values to the size + 2 coefficients of their cubic B-spline."""
    system = np.zeros((size + 2, size + 2))
    for row in range(size):
        system[row, row : row + 3] = 1 / 6, 4 / 6, 1 / 6
    system[-2, :5] = system[-1, -5:] = 1, -4, 6, -4, 1  # not-a-knot at both ends
    return np.ascontiguousarray(np.linalg.inv(system)[:, :size])


def at_knots(coefficients: Array, axis: int = 0) -> Array:
    """A cubic B-spline's values at its knots, along one axis."""
    c = coefficients.swapaxes(0, axis)
    values = (c[:-2] + 4 * c[1:-1] + c[2:]) / 6
    return values.swapaxes(0, axis)


def at_middles(coefficients: Array, axis: int = 0) -> Array:
    """A cubic B-spline's values halfway between its knots, along one axis."""
    c = coefficients.swapaxes(0, axis)
    values = (c[:-3] + 23 * (c[1:-2] + c[2:-1]) + c[3:]) / 48
    return values.swapaxes(0, axis)


def basis(u: _X) -> tuple[_X, _X, _X, _X]:
    """The weights of the four coefficients around a cell, at the share u of its width."""
    v = 1 - u
    square = u * u
    first = v * v * v / 6
    last = square * u / 6
    second = 3 * last - square + 2 / 3
    return first, second, 1 - first - second - last, last


def basis_slopes(u: _X) -> tuple[_X, _X, _X, _X]:
    """The derivatives of `basis` by u."""
    v = 1 - u
    first = v * v / -2
    last = u * u / 2
    second = 3 * last - 2 * u
    return first, second, -first - second - last, last

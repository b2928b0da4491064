"""Splines on uniform grids."""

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


def resample(nodes: Array, values: Array, points: Array) -> Array:
    return quintic(nodes, values)(points)


@lru_cache(maxsize=64)
def to_coefficients(size: int) -> Array:
    """The matrix from `size` values to the size + 2 coefficients of their cubic B-spline."""
    system = np.zeros((size + 2, size + 2))
    for row in range(size):
        system[row, row : row + 3] = 1 / 6, 4 / 6, 1 / 6
    system[-2, :5] = system[-1, -5:] = 1, -4, 6, -4, 1  # not-a-knot at both ends
    return np.ascontiguousarray(np.linalg.inv(system)[:, :size])


def at_knots(coefficients: Array) -> Array:
    """A cubic B-spline's values at its knots, along the first axis."""
    return (coefficients[:-2] + 4 * coefficients[1:-1] + coefficients[2:]) / 6


def at_middles(coefficients: Array) -> Array:
    """Its values halfway between its knots."""
    inner = coefficients[1:-2] + coefficients[2:-1]
    return (coefficients[:-3] + 23 * inner + coefficients[3:]) / 48


def basis(u: _X) -> tuple[_X, _X, _X, _X]:
    """The weights of the four coefficients around a cell, at the share u of its width."""
    v, square = 1 - u, u * u
    first, last = v * v * v / 6, square * u / 6
    second = 3 * last - square + 2 / 3
    return first, second, 1 - first - second - last, last


def basis_slopes(u: _X) -> tuple[_X, _X, _X, _X]:
    """The derivative of `basis`."""
    v = 1 - u
    first, last = v * v / -2, u * u / 2
    second = 3 * last - 2 * u
    return first, second, -first - second - last, last

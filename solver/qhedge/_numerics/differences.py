"""Differences and interpolation on a row of nodes."""

from typing import TypeVar

import numpy as np

from .._core.types import Array, Indices, Single
from .arrays import clamp

_Floats = TypeVar("_Floats", Array, Single)


def difference_weights(x: Array) -> tuple[Array, Array]:
    """The weights of the first and of the second derivative, from the parabola through three nodes.

    Both have the axes (neighbour, node). At the two ends both derivatives are 0.
    """
    left = x[:-2] - x[1:-1]
    right = x[2:] - x[1:-1]
    denominators = np.array([left * (left - right), left * right, right * (right - left)])
    first, second = np.zeros((2, 3, len(x)))
    first[:, 1:-1] = np.array([-right, -left - right, -left]) / denominators
    second[:, 1:-1] = 2 / denominators
    return first, second


def central_differences(values: _Floats, scale: _Floats | float) -> _Floats:
    """`scale` times the derivative by the index of the column, to sixth order.

    It is taken as 0 in the three columns at each end. The rows are differenced end to end, which is
    faster, and spoils only those columns.
    """
    flat = values.ravel()
    near = flat[4:-2] - flat[2:-4]
    middle = flat[5:-1] - flat[1:-5]
    far = flat[6:] - flat[:-6]
    slopes = np.empty_like(values)
    slopes.ravel()[3:-3] = 45 * near - 9 * middle + far
    slopes[:, :3] = slopes[:, -3:] = 0
    slopes *= scale / 60
    return slopes


def lagrange_weights(nodes: Array, places: Array, points: int) -> tuple[Indices, Array]:
    """For each place, its `points` nearest nodes and their weights in Lagrange interpolation.

    Both have the shape of `places`, behind a first axis for those nodes. A place beyond the nodes
    takes the value at their end.
    """
    places = np.clip(places, nodes[0], nodes[-1])
    first = np.clip(nodes.searchsorted(places) - points // 2, 0, len(nodes) - points)
    nearest = np.add.outer(np.arange(points), first)
    abscissas = nodes[nearest]
    weights = np.ones(nearest.shape)
    for k in range(points):
        others = np.arange(points) != k
        weights[others] *= (places - abscissas[k]) / (abscissas[others] - abscissas[k])
    return nearest, weights


def cubic_at(values: Array, places: Array) -> Array:
    """Along the last axis, at places that count nodes from the first, by cubics through four.

    The result has the axes of `places` in place of that axis.
    """
    second = clamp(np.floor(places), 1, values.shape[-1] - 3)
    t = places - second
    index = second.astype(np.intp)
    inner = t * (t - 1)
    outer = (t + 1) * (t - 2)
    result: Array = values.take(index - 1, axis=-1) * (inner * (t - 2) / -6)
    result += values.take(index, axis=-1) * (outer * (t - 1) / 2)
    result += values.take(index + 1, axis=-1) * (outer * t / -2)
    result += values.take(index + 2, axis=-1) * (inner * (t + 1) / 6)
    return result


def places_of(rising: Array, targets: Array) -> Array:
    """The inverse of `cubic_at`, by a line and one step along it. Beyond the nodes it is an end."""
    indices = np.arange(len(rising), dtype=float)
    targets = clamp(targets, rising[0], rising[-1])
    on_line = np.interp(targets, rising, indices)
    return np.asarray(np.interp(2 * targets - cubic_at(rising, on_line), rising, indices))

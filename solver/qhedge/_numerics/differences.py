"""Differences and interpolation on a row of nodes."""

from typing import TypeVar

import numpy as np

from .._core.types import Array, Indices, Single
from .arrays import clamp

_Floats = TypeVar("_Floats", Array, Single)


def difference_weights(x: Array, points: int) -> tuple[Array, Array]:
    """The weights of the first and of the second derivative, from `points` nodes around each.

    Both have the axes (neighbour, node). They are the derivatives of the polynomial through those
    nodes. Towards the ends the stencils narrow, and at the ends themselves both derivatives are 0.
    """
    first, second = np.zeros((2, points, len(x)))
    middle = points // 2
    # Each wider stencil overwrites the last, at the nodes that have room for it.
    for side in range(1, middle + 1):
        centres = np.arange(side, len(x) - side)
        neighbours = centres[:, None] + np.arange(-side, side + 1)
        width = x[centres + 1] - x[centres - 1]
        offsets = (x[neighbours] - x[centres, None]) / width[:, None]
        linear, quadratic = _taylor_weights(offsets)
        reached = np.s_[middle - side : middle + side + 1, side:-side]
        first[reached] = linear * (1 / width)
        second[reached] = quadratic * (2 / width**2)
    return first, second


def _taylor_weights(offsets: Array) -> tuple[Array, Array]:
    """From values at these offsets to their polynomial's coefficients of x and of x**2.

    `offsets` has the axes (node, neighbour), and the results (neighbour, node).
    """
    if offsets.shape[1] == 3:  # Lagrange's formula, since these meshes are long
        left = offsets[:, 0]
        right = offsets[:, 2]
        denominators = np.array([left * (left - right), left * right, right * (right - left)])
        return np.array([-right, -left - right, -left]) / denominators, 1 / denominators
    vandermonde = offsets[..., None] ** np.arange(offsets.shape[1])
    inverse = np.linalg.inv(vandermonde)
    return inverse[:, 1].T, inverse[:, 2].T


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

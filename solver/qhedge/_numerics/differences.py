"""Differences and interpolation on nodes that are not evenly spaced."""

import numpy as np

from .._core.types import Array, Indices


def differences(x: Array, points: int) -> tuple[Array, Array]:
    """The weights of the first and the second derivative, by neighbour and node.

    Towards the ends the stencils narrow, and at the ends themselves both derivatives are 0.
    """
    weights = np.zeros((2, points, len(x)))
    for side in range(1, points // 2 + 1):
        centres, near = np.arange(side, len(x) - side), np.arange(-side, side + 1)
        width = (x[centres + 1] - x[centres - 1])[:, None]
        offsets = (x[centres[:, None] + near] - x[centres, None]) / width
        if side == 1:  # in closed form, since these meshes are long
            a, b = offsets[:, 0], offsets[:, 2]
            spans = np.array([a * (a - b), a * b, b * (b - a)])
            found = np.array([np.array([-b, -a - b, -a]) / spans, 1 / spans])
        else:
            found = np.linalg.inv(offsets[..., None] ** np.arange(len(near)))[:, 1:3].transpose(
                1, 2, 0
            )
        scales = np.array([1 / width.T, 2 / width.T**2])
        weights[:, points // 2 - side : points // 2 + side + 1, side:-side] = found * scales
    return weights[0], weights[1]


def dense(weights: Array) -> Array:
    """The matrix of such weights."""
    points, size = weights.shape
    matrix = np.zeros((size, size + points - 1))
    matrix[np.arange(size), np.arange(size) + np.arange(points)[:, None]] = weights
    return np.ascontiguousarray(matrix[:, points // 2 : -(points // 2)])


def lagrange(nodes: Array, places: Array, points: int) -> tuple[Indices, Array]:
    """For each place, the nearest nodes and their weights, along a new first axis."""
    places = np.clip(places, nodes[0], nodes[-1])
    first = np.clip(nodes.searchsorted(places) - points // 2, 0, len(nodes) - points)
    near = np.arange(points).reshape(-1, *[1] * places.ndim) + first
    at, weights = nodes[near], np.ones(near.shape)
    for k in range(points):
        others = np.arange(points) != k
        weights[others] *= (places - at[k]) / (at[others] - at[k])
    return near, weights

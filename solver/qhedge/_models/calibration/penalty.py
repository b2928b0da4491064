"""How rough a function of the strike is. Strikes are counted in deviations from the forward, z.

A smile has much the same shape in z at every maturity, so one weight serves them all. Each matrix
takes a function's values at rising nodes to terms whose squares add up to an integral over z.
"""

import numpy as np

from ..._core.types import Array


def slopes(nodes: Array) -> Array:
    """For the integral of f'(z)**2. It has a row for each gap between two nodes."""
    return np.asarray(np.diff(np.eye(len(nodes)), axis=0) / np.sqrt(np.diff(nodes))[:, None])


def bends(nodes: Array) -> Array:
    """For the integral of f''(z)**2. It has a row for each inner node."""
    gaps = np.diff(nodes)
    gradients = np.diff(np.eye(len(nodes)), axis=0) / gaps[:, None]
    widths = (gaps[1:] + gaps[:-1]) / 2
    return np.asarray(np.diff(gradients, axis=0) / np.sqrt(widths)[:, None])


def hats(points: Array, nodes: Array) -> Array:
    """With the axes (node, point): the weights of linear interpolation, flat beyond the ends."""
    places = np.interp(points, nodes, np.arange(len(nodes)))
    return np.asarray(np.maximum(1 - np.abs(places - np.arange(len(nodes))[:, None]), 0.0))

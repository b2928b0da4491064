"""The chances with which the spot moves from a node to those of the next date.

Each function gives an array with the axes (node, move). Its moves are the changes of node from -m
to m, and one that would leave the lattice has no chance.
"""

import math

import numpy as np
from scipy.linalg import expm

from ..._core.types import Array, Indices
from ..._numerics import normal

MOVE_REACH = 3.6
"""Of one step, in its deviations: a larger move has a chance of 3e-4, and is left out."""
_LEFT_OUT = 3e-4


def normal_moves(nodes: int, density: int) -> Array:
    """In a flat market, on even nodes of which `density` make one step's deviation."""
    longest = math.ceil(MOVE_REACH * density)
    densities = normal.density(np.arange(-longest, longest + 1) / density)
    return _normalised(densities * _is_on_lattice(nodes, longest))


def chain_moves(spots: Array, growths: Array, variances: Array, used: slice, most: int) -> Array:
    """In any market, by a chain that jumps only to its neighbours, with the spot's own moments.

    `growths` and `variances` are those of the return at each node, over the whole step. With the
    gaps u above a node and d below it, as shares of its spot, the chain's rates are

        up = (variance + growth * d) / (u * (u + d)),
        down = (variance - growth * u) / (d * (u + d)).

    The exponential of its generator gives the chances. Moves reach as far as the nodes `used` need,
    but no further than `most`.
    """
    gaps = np.diff(spots)
    above = np.append(gaps, gaps[-1]) / spots
    below = np.insert(gaps, 0, gaps[0]) / spots
    # Where the growth outweighs the variance a rate would be negative, so the variance gives way.
    variances = np.maximum(variances, np.maximum(growths * above, -growths * below))
    up = np.diag(((variances + growths * below) / (above * (above + below)))[:-1], k=1)
    down = np.diag(((variances - growths * above) / (below * (above + below)))[1:], k=-1)
    generator = up + down - np.diag((up + down).sum(axis=1))

    nodes = len(spots)
    chances = np.take_along_axis(expm(generator), reached_nodes(nodes, most), axis=1)
    chances = np.maximum(chances, 0.0) * _is_on_lattice(nodes, most)
    by_length = chances[used, :most] + chances[used, :most:-1]  # the longest first
    is_negligible = by_length.cumsum(axis=1).max(axis=0) < _LEFT_OUT
    cut = min(int(is_negligible.sum()), most - 1)
    return _normalised(chances[:, cut : 2 * most + 1 - cut])


def reached_nodes(nodes: int, longest: int) -> Indices:
    """For each node and move. Off the lattice, it is the last node."""
    reached: Indices = np.arange(nodes)[:, None] + np.arange(-longest, longest + 1)
    return reached.clip(0, nodes - 1)


def _is_on_lattice(nodes: int, longest: int) -> Array:
    moves = reached_nodes(nodes, longest) - np.arange(nodes)[:, None]
    return np.asarray(moves == np.arange(-longest, longest + 1), float)


def _normalised(chances: Array) -> Array:
    return np.asarray(chances / chances.sum(axis=1, keepdims=True))

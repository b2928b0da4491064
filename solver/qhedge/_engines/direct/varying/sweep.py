"""Moments of the state-price density G, given the spot, by forward equations.

On a grid the spot is a chain, which jumps to a neighbouring node at the rate a in the real world,
and at the rate b under a one-rate market's prices. G is the ratio of the two chains' likelihoods,
discounted at that market's rate r. So  M_k = E[G**k; the spot is at a node]  solves the forward
equation of a chain in which

    mass jumps at the rate  a**(1 - k) * b**k,  and leaves a node at  (1 - k) * a + k * b + k * r,

where the second is summed over both ways. M_0 is the real-world law of the spot. The others are
swept for each corner market and each of POWERS. Giving each power its own drift and decay has the
same limit, but on a grid it makes G seem to depend on the path where it does not.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ...._core.types import Array
from ...._numerics.differences import cubic_at, places_of
from ...._numerics.time_stepping import tr_bdf2
from .grid import Nodes, dividend_at

POWERS = 0.25, 0.5, 1.0
_BLOCK = 16  # steps whose matrices are built at once, which bounds the memory


class Moments(NamedTuple):
    """At one expiry, just before any dividend then. The axes end in (start, node)."""

    real_world: Array  # M_0
    weighted: Array  # the others, with the axes (corner, power) in front


def sweep(
    nodes: Nodes,
    times: Array,
    corners: Sequence[int],
    starts: Array,
    maturities: Collection[float],
) -> dict[float, Moments]:
    """From each row of masses in `starts`, through the coarser grid's `times`.

    Each maturity branches off from the last of those times before it, and disturbs no other.
    """
    dynamics = nodes.dynamics
    times = np.concatenate([[dynamics.start], times[1:]])
    ends = {maturity: dividend_at(dynamics, maturity) or maturity for maturity in maturities}
    branches = {maturity: int(times.searchsorted(end)) - 1 for maturity, end in ends.items()}

    systems = 1 + len(corners) * len(POWERS)
    masses = starts[:, None].repeat(systems, axis=1)
    found = {}
    done = 0
    for maturity in sorted(maturities):
        branch = branches[maturity]
        masses = _carried(nodes, masses, times[done : branch + 1], corners)
        done = branch
        last_step = np.array([times[branch], ends[maturity]])
        at_expiry = _carried(nodes, masses, last_step, corners, pays_last=False)
        by_system = at_expiry.swapaxes(0, 1)
        weighted = by_system[1:].reshape(len(corners), len(POWERS), len(starts), -1)
        found[maturity] = Moments(real_world=by_system[0], weighted=weighted)
    return found


def _carried(
    nodes: Nodes,
    masses: Array,
    times: Array,
    corners: Sequence[int],
    *,
    pays_last: bool = True,
) -> Array:
    """From the first of these times to the last. Masses have the axes (start, system, node)."""
    parts = nodes.parts
    for first in range(0, len(times) - 1, _BLOCK):
        block = times[first : first + _BLOCK + 1]
        cuts = np.interp(np.arange(parts * (len(block) - 1) + 1) / parts, range(len(block)), block)
        generators = _generators(nodes, cuts, corners)
        for step, (start, end) in enumerate(zip(cuts.tolist(), cuts[1:].tolist(), strict=False)):
            masses = tr_bdf2(generators[:, :, step], masses, end - start, is_transposed=True)
            if pays_last and end in nodes.dynamics.dividends:
                masses = _after_dividends(nodes, end, masses)
    return masses


def _generators(nodes: Nodes, cuts: Array, corners: Sequence[int]) -> Array:
    """The bands of the backward equations, with the axes (band, system, step, node)."""
    means = nodes.means(cuts[:-1], cuts[1:])
    premiums = np.array([means.premiums[corner] for corner in corners])
    rates = np.array([means.lending_rate if corner else means.borrowing_rate for corner in corners])
    squared_sharpes = np.array([means.squared_sharpes[corner] for corner in corners])
    log_drift = means.drift - means.variance / 2
    real_world = nodes.bands(means.variance, log_drift[None])
    pricing = nodes.bands(means.variance, log_drift - premiums)
    # Of the Sharpe ratio within a step, which the means of the rates would hide
    scatter = squared_sharpes - premiums**2 / means.variance

    bands = np.empty((3, 1 + len(POWERS) * len(corners), *log_drift.shape))
    bands[:, :1] = real_world
    quarter, half, one = (bands[:, 1 + index :: len(POWERS)] for index in range(len(POWERS)))
    one[::2] = pricing[::2]
    np.sqrt(real_world[::2] * one[::2], out=half[::2])
    np.sqrt(real_world[::2] * half[::2], out=quarter[::2])
    for power, system in zip(POWERS, (quarter, half, one), strict=True):
        system[1] = (1 - power) * (real_world[1] - power / 2 * scatter)
        system[1] += power * (pricing[1] - rates)
    return bands


def _after_dividends(nodes: Nodes, time: float, masses: Array) -> Array:
    """The mass below a cell's edge is what lay below the spot that has dropped to that edge."""
    edges = nodes.inner_edges
    sources = places_of(edges, nodes.dynamics.before_dividends(time, edges))
    below = np.cumsum(masses, axis=-1)
    below[..., :-1] = cubic_at(below[..., :-1], sources)
    below[..., 1:] -= below[..., :-1]  # NumPy buffers an overlap
    return below

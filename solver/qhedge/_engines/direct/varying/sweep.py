"""Moments of the state-price density G, given the spot, by forward equations.

On a grid the spot is a chain, which jumps to a neighbouring node at the rate a in the real world,
and at the rate b under a one-rate market's prices. G is the ratio of the two chains' likelihoods,
discounted at that market's rate r. So  M_k = E[G**k; the spot is at a node]  solves the forward
equation of a chain in which

    mass jumps at the rate  a**(1 - k) * b**k,
    and leaves a node at the rate  (1 - k) * a + k * b + k * r + k * (1 - k) / 2 * missing.

In the second line a and b are summed over both directions, and `missing` is the variance of log G,
a year, that the chain's jumps leave out. M_0 is the real-world law of the spot. The others are
swept for each corner market and each of POWERS. Giving each power its own drift and decay has the
same limit, but on a grid it makes G seem to depend on the path where it does not.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...._core.types import Array
from ...._numerics.differences import cubic_at, places_of
from ...._numerics.time_stepping import tr_bdf2
from .grid import Grids, Nodes
from .law import Swept, tabulated

POWERS = 0.25, 0.5, 1.0
"""They are fixed: square roots give their rates, and `tabulated` solves for these three."""
_JUMPS = slice(0, 3, 2)  # the bands below and above the diagonal
_BLOCK = 32  # steps whose matrices are built at once, which bounds the memory


class _Step(NamedTuple):
    start: float
    end: float
    towards: float | None  # the maturity to which it branches off; None if the sweep goes on


def sweep(
    grids: Grids, nodes: Nodes, starts: Array, corners: Sequence[int], maturities: Collection[float]
) -> dict[float, Swept]:
    """For each maturity, the law from each row of masses in `starts`.

    A maturity branches off from the last of the grid's times before it, and disturbs no other.
    """
    steps = list(_steps(grids.times, nodes, maturities))
    masses = starts[:, None].repeat(1 + len(corners) * len(POWERS), axis=1)  # (start, system, node)
    sources = _dividend_sources(nodes, until=steps[-1].start)
    at_expiry: dict[float, Array] = {}
    for first in range(0, len(steps), _BLOCK):
        block = steps[first : first + _BLOCK]
        generators = _generators(nodes, block, corners)
        for index, (start, end, maturity) in enumerate(block):
            before = masses if maturity is None else at_expiry.get(maturity, masses)
            after = tr_bdf2(generators[:, :, index], before, end - start, is_transposed=True)
            if maturity is not None:
                at_expiry[maturity] = after
            elif end in sources:
                masses = _after_dividends(after, sources[end])
            else:
                masses = after

    tables = {}
    for maturity, by_start in at_expiry.items():
        weighted = by_start[:, 1:].reshape(len(starts), len(corners), len(POWERS), -1)
        x = nodes.final_log_spots(maturity, nodes.x)
        tables[maturity] = tabulated(x, by_start[:, 0], weighted.transpose(2, 1, 0, 3))
    return tables


def _steps(times: Array, nodes: Nodes, maturities: Collection[float]) -> Iterator[_Step]:
    """In their order. Those to a maturity stop just before any dividend then."""
    listed = [nodes.dynamics.start, *times[1:].tolist()]

    def parts(start: float, end: float, towards: float | None) -> Iterator[_Step]:
        cuts = (start, end) if nodes.parts == 1 else (start, (start + end) / 2, end)
        return (_Step(earlier, later, towards) for earlier, later in pairwise(cuts))

    done = 0
    for maturity in sorted(maturities):
        end = nodes.dividend_at(maturity) or maturity
        while listed[done + 1] < end:
            yield from parts(listed[done], listed[done + 1], None)
            done += 1
        yield from parts(listed[done], end, maturity)


def _generators(nodes: Nodes, steps: list[_Step], corners: Sequence[int]) -> Array:
    """The bands of the backward equations, with the axes (band, system, step, node)."""
    means = nodes.means(*np.array([(step.start, step.end) for step in steps]).T)
    premiums = np.array([means.premiums[corner] for corner in corners])
    rates = np.array([means.rates[corner] for corner in corners])
    squared_sharpes = np.array([means.squared_sharpes[corner] for corner in corners])
    real_world = nodes.bands(means.variance, means.log_drift[None])
    pricing = nodes.bands(means.variance, means.log_drift - premiums)

    bands = np.empty((3, 1 + len(POWERS) * len(corners), *means.variance.shape))
    bands[:, :1] = real_world
    by_power = [bands[:, 1 + index :: len(POWERS)] for index in range(len(POWERS))]
    quarter, half, one = (system[_JUMPS] for system in by_power)
    one[:] = pricing[_JUMPS]
    np.sqrt(real_world[_JUMPS] * one, out=half)
    np.sqrt(real_world[_JUMPS] * half, out=quarter)

    # log G gains variance at the rate of the squared Sharpe ratio. The chain misses two parts.
    # First, it sees only a step's mean coefficients, whose squared Sharpe ratio is `of_means`.
    # Second, its jumps carry only `of_chain`, or  4 * sum of (sqrt(a) - sqrt(b))**2,  which is less
    # where the drift crosses a cell faster than diffusion does. That part is added only as far as
    # the variance is below its usual size: otherwise the final spot already accounts for it.
    of_means = premiums**2 / means.variance
    of_chain = -4 * (real_world[1] + pricing[1]) - 8 * half.sum(axis=0)
    calmness = np.maximum(1 - np.square(means.variance / nodes.usual_variance), 0.0)
    missing = squared_sharpes - of_means + calmness * (of_means - of_chain)
    for power, system in zip(POWERS, by_power, strict=True):
        system[1] = (1 - power) * (real_world[1] - power / 2 * missing)
        system[1] += power * (pricing[1] - rates)
    return bands


def _dividend_sources(nodes: Nodes, until: float) -> dict[float, Array]:
    """For each time with dividends, the places from which they drop to the edges between cells."""
    dynamics = nodes.dynamics
    times = [time for time in dynamics.dividends if time <= until]
    if not times:
        return {}
    edges = nodes.edges[1:-1]
    before = np.array([dynamics.before_dividends(time, edges) for time in times])
    return dict(zip(times, places_of(edges, before), strict=True))


def _after_dividends(masses: Array, sources: Array) -> Array:
    """The mass below a cell's edge is what lay below the spot that has dropped to that edge."""
    below = np.cumsum(masses, axis=-1)
    below[..., :-1] = cubic_at(below[..., :-1], sources)
    below[..., 1:] = below[..., 1:] - below[..., :-1]
    return below

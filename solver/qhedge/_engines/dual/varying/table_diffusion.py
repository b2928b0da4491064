"""The spot's diffusion under a table, whose coefficients may change sharply from node to node.

With s the volatility and m the drift of the log spot x,  L W = s**2 / 2 * W_xx + m * W_x.  Dividing
by s**2 / 2 and integrating against the right test function for each node (Scharfetter and Gummel,
1969) turns  G = L W  into

    mass * G = stiffness * W,

where both matrices are tridiagonal. The right side is exact, whatever the table does within a cell.
The left takes G as a parabola through three nodes, which is of fourth order.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgtsv, dgttrf, dgttrs
from scipy.special import exprel

from ...._core.types import Array, Single
from ...._markets.coefficients import Coefficients
from ...._markets.dynamics import Dynamics
from ...._models.grids import SpotGrid
from ...._numerics.differences import difference_weights
from ...._numerics.time_stepping import apply_bands

_GAMMA = 1 - math.sqrt(0.5)  # makes one factorisation serve a step of second order that damps kinks
_MOST_PECLET = 30.0  # of a cell: with more, the drift carries all of it one way already
# Of the product of a node's two cells. With more variance than a half, a zigzag would have no mass.
_MOST_SECOND_MOMENT = 0.4
_MOST_SHARPENING = 0.5  # of a mean around a node: the value there must not turn a variance negative


class OnNodes(NamedTuple):
    """A market as one set of nodes sees it. Arrays end in the axes (period, node)."""

    mass: Array  # its three bands; a row adds up to 1
    stiffness: Array
    coefficients: Coefficients[Array]


def on_nodes(dynamics: Dynamics, grid: SpotGrid, cells: int) -> OnNodes:
    x = grid.nodes(cells)
    widths = np.diff(x)
    points, weights = grid.quadrature(cells, dynamics.table_log_spots)
    cell = x.searchsorted(points).clip(1, cells) - 1
    firsts = cell.searchsorted(np.arange(cells))

    def over_cells(values: Array) -> Array:
        return np.add.reduceat(values, firsts, axis=1)

    local = dynamics.at(points)
    measure = 2 * weights * widths[cell] / local.volatility**2
    measure = np.broadcast_to(measure, (len(dynamics.period_lengths), len(points)))
    past_lower = points - x[cell]
    past_upper = points - x[cell + 1]
    share = past_lower / widths[cell]
    peclet = over_cells(measure * local.log_drift).clip(-_MOST_PECLET, _MOST_PECLET)
    # The test functions take the integral of  2 * m / s**2  as a line within a cell. The true one
    # bulges from that line, and both matrices are scaled by the exponential of its mean distance.
    bulge = np.exp(over_cells(measure * local.log_drift * (0.5 - share)).clip(-1.0, 1.0))
    measure = measure * bulge[:, cell]
    for_upper = measure * share * exprel(peclet[:, cell] * share) / exprel(peclet)[:, cell]
    for_lower = measure - for_upper

    def tested(for_lower_node: Array | float, for_upper_node: Array | float) -> Array:
        """For each node, the integral of a function against its test function."""
        integrals = np.zeros((len(measure), cells + 1))
        integrals[:, :-1] = over_cells(for_lower * for_lower_node)
        integrals[:, 1:] += over_cells(for_upper * for_upper_node)
        return integrals

    total = tested(1.0, 1.0)
    first_moments = tested(past_lower, past_upper) / total
    second_moments = tested(past_lower**2, past_upper**2) / total
    most_second = _MOST_SECOND_MOMENT * np.pad(widths[1:] * widths[:-1], 1)
    first, second = difference_weights(x)
    mass = first_moments * first[:, None]
    mass += np.minimum(second_moments, most_second) / 2 * second[:, None]
    mass[1] += 1

    down = np.pad(bulge / (widths * exprel(peclet)), ((0, 0), (1, 0))) / total
    up = np.pad(bulge / (widths * exprel(-peclet)), ((0, 0), (0, 1))) / total
    stiffness = np.array([down, -down - up, up])

    def at_nodes(values: Array) -> Array:
        """Those that the mass turns into the true means. Then no kink of a table is missed."""
        means = tested(values, values) / total
        below, middle, above = mass.reshape(3, -1)
        solved = dgtsv(below[1:], middle, above[:-1], means.ravel())[3].reshape(means.shape)
        most_change = _MOST_SHARPENING * np.abs(means)
        return np.asarray(solved.clip(means - most_change, means + most_change))

    variance = at_nodes(local.volatility**2)
    coefficients = local._replace(volatility=np.sqrt(variance), drift=at_nodes(local.drift))
    return OnNodes(mass=mass, stiffness=stiffness, coefficients=coefficients)


class TableDiffusion:
    """A Diffusion. With  M = (1 - g * h * L)^-1  and g = _GAMMA, it takes

        phi1 = g * M + (1 - g) * M**2,      phi2 = M / 2,      exp(h * L) = 1 + phi1 * h * L.

    The stiffness is by the year, `years` is the step's, and `length` its share of the horizon.
    """

    def __init__(self, mass: Array, stiffness: Array, years: float, length: float) -> None:
        self._mass = mass
        self._length = length
        below, middle, above = mass - _GAMMA * years * stiffness
        self._factors = dgttrf(below[1:], middle, above[:-1])[:5]

    def advanced(self, values: Array, source: Single) -> Array:
        # g * h * M (L W + source), without forming L W, since  g * h * M L = M - 1
        change = self._implicit(values + _GAMMA * self._length * source) - values
        return values + change + (1 - _GAMMA) / _GAMMA * self._implicit(change)

    def gain_from_ramp(self, source: Single) -> Array:
        return self._length / 2 * self._implicit(source.astype(float))

    def _implicit(self, values: Array) -> Array:
        """M values."""
        right = apply_bands(self._mass, values)
        return np.asarray(dgttrs(*self._factors, right.T, overwrite_b=True)[0].T)

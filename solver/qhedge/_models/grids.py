"""Nodes in the log spot and in time, for equations whose coefficients vary."""

import math
from collections.abc import Iterable

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d
from scipy.sparse import csr_array

from .._core.types import Array
from .._markets.coefficients import Coefficients
from .._markets.dynamics import ANY_SPOT, Dynamics

_REACH = 4.5  # local deviations beyond the spots wanted, besides the drift
_EVEN_WITHIN = 5.0  # local deviations from the centre, at which nodes are 1.4 times as far apart
_MOST_VARIATION = 4.0  # of the nodes' density with the volatility, either way
_STEEPNESS_WEIGHT = 2.0  # against z: with less, a fitted table errs more than all else
_MOST_STEEPNESS = 6.0  # times as many nodes, where a table is steep
_STEEPNESS_SMOOTHING = 0.25  # in deviations
_MOST_DROP = 6.0  # of the log spot by dividends, that the nodes follow
_MAP_POINTS = 2001  # at which the grid's coordinate is tabulated
_MAP_STRIDE = 8  # of those, the volatility is sampled at every eighth
_GRADING = 2.0  # steps are even in the square root of the variance left, as a kink's width is
_STEP_ROUNDING = 1e-6  # of a step: a span that is longer by this little needs no further step
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)  # the two-point rule's nodes in [0, 1]


class SpotGrid:
    """Nodes in the log spot x, at any resolution, for the spots within `half_width` of `centre`.

    Let z(x) be the integral of dx / deviation(x) from the centre, which counts local standard
    deviations. Nodes are evenly spaced in  c = a * arcsinh(z / a),  so they are densest where the
    volatility is low, and thin out beyond a deviations. Where a table is steep they are closer
    still, so that the log of its volatility changes less from node to node than z does.
    """

    def __init__(self, dynamics: Dynamics, centre: float, half_width: float) -> None:
        deviation = float(dynamics.deviation(np.array([centre]))[0])
        low, high = _drifted_range(dynamics, centre, half_width)
        furthest = (_REACH + 1) * _MOST_VARIATION * deviation  # with room for rounding a cell up
        self._x = np.linspace(low - furthest, high + furthest, _MAP_POINTS)

        sampled = self._x[::_MAP_STRIDE]
        deviations = dynamics.deviation(sampled)
        deviations = deviations.clip(deviation / _MOST_VARIATION, deviation * _MOST_VARIATION)
        deviations = np.interp(self._x, sampled, deviations)
        z = cumulative_trapezoid(1 / deviations, self._x, initial=0)
        z_low, z_centre, z_high = np.interp([low, centre, high], self._x, z)
        a = max(_EVEN_WITHIN, (z_high - z_low) / 2)
        plain = a * np.arcsinh((z - z_centre) / a)
        plain_ends = a * np.arcsinh((np.array([z_low - _REACH, z_high + _REACH]) - z_centre) / a)

        steepness = np.minimum(
            _STEEPNESS_WEIGHT * table_steepness(dynamics, self._x, deviation) * deviations,
            _MOST_STEEPNESS,
        )
        self._c = cumulative_trapezoid(np.hypot(1, steepness), plain, initial=0)
        self._c_first, self._c_last = np.interp(plain_ends, plain, self._c)

    def cells(self, spacing: float) -> int:
        """How many it takes for nodes this many deviations apart, near the centre."""
        return math.ceil(float(self._c_last - self._c_first) / spacing)

    def nodes(self, cells: int) -> Array:
        return self._log_spots(np.arange(cells + 1) / cells)

    def nodes_through(self, log_spot: float, spacing: float, parts: int) -> Array:
        """About `spacing` apart, with one at this log spot, and each cell cut into `parts`."""
        own = float(np.interp(log_spot, self._x, self._c))
        below = math.ceil((own - self._c_first) / spacing) * parts
        above = math.ceil((self._c_last - own) / spacing) * parts
        c = own + spacing / parts * np.arange(-below, above + 1)
        return np.asarray(np.interp(c, self._c, self._x))

    def averaging(self, cells: int, breaks: Array, parts: int = 1) -> tuple[Array, csr_array]:
        """Log spots, and the matrix from values there to a local mean around each node.

        The mean is under the node's hat function, by Gauss's rule on intervals that end at each
        node, at each of `breaks`, and `parts` times in each cell. If a payoff starts from such
        means, it does not matter where between two nodes its kinks and jumps lie.
        """
        places, gauss_weights = self._gauss_places(cells, breaks, parts)

        # Each point lies under two hats: that of the node below it, and that of the next.
        below = np.minimum(places.astype(int), cells - 1)
        rows = np.concatenate([below, below + 1])
        columns = np.tile(np.arange(len(places)), 2)
        weights = np.tile(gauss_weights, 2) * np.concatenate([below + 1 - places, places - below])
        weights /= np.bincount(rows, weights)[rows]
        return self._log_spots(places / cells), csr_array((weights, (rows, columns)))

    def quadrature(self, cells: int, breaks: Array) -> tuple[Array, Array]:
        """The log spots of that rule, in rising order, and their weights as shares of a cell."""
        places, weights = self._gauss_places(cells, breaks, parts=1)
        return np.interp(places, np.arange(cells + 1), self.nodes(cells)), weights

    def coefficients(self, dynamics: Dynamics, cells: int) -> Coefficients[Array]:
        """At the nodes, as local means, so that it does not matter where a table has its kinks.

        Integrating the equation across a cell divides it by the variance, so the means are weighted
        by its inverse.
        """
        kinks = dynamics.table_log_spots
        if not len(kinks):
            return dynamics.at(ANY_SPOT)
        points, to_means = self.averaging(cells, kinks)
        local = dynamics.at(points)

        def mean(values: Array) -> Array:
            return np.asarray((to_means @ np.broadcast_to(values, (len(values), len(points))).T).T)

        precision = mean(local.volatility**-2)
        drift = mean(local.drift / local.volatility**2) / precision
        return local._replace(volatility=precision**-0.5, drift=drift)

    def _gauss_places(self, cells: int, breaks: Array, parts: int) -> tuple[Array, Array]:
        """Places, which count cells from the first node, and their weights."""
        length = self._c_last - self._c_first
        break_shares = (np.interp(breaks, self._x, self._c) - self._c_first) / length
        edges = np.union1d(np.arange(parts * cells + 1) / parts, cells * break_shares.clip(0, 1))
        widths = np.diff(edges)
        places = (edges[:-1, None] + widths[:, None] * _GAUSS).ravel()
        return places, widths.repeat(len(_GAUSS)) / len(_GAUSS)

    def _log_spots(self, shares: Array) -> Array:
        """At these shares of the way from the first node to the last."""
        c = self._c_first + (self._c_last - self._c_first) * shares
        return np.asarray(np.interp(c, self._c, self._x))


def table_steepness(dynamics: Dynamics, x: Array, deviation: float) -> Array:
    """The slope of the log volatility at even log spots, as a root mean square over time.

    It is smoothed over part of a deviation, so that a grid's spacing changes gradually.
    """
    knots = dynamics.table_log_spots
    if len(knots) < 2:
        return np.zeros_like(x)
    volatilities = np.broadcast_to(
        dynamics.at(knots).volatility, (len(dynamics.period_lengths), len(knots))
    )
    slopes = np.diff(np.log(volatilities)) / np.diff(knots)
    mean_squares = dynamics.integral(slopes**2) / dynamics.maturity
    up_to_knots = np.concatenate([[0.0], np.cumsum(mean_squares * np.diff(knots))])
    at_points = np.gradient(np.interp(x, knots, up_to_knots), x[1] - x[0])
    return np.sqrt(gaussian_filter1d(at_points, _STEEPNESS_SMOOTHING * deviation / (x[1] - x[0])))


def _drifted_range(dynamics: Dynamics, centre: float, half_width: float) -> tuple[float, float]:
    """The log spots to which drift and dividends alone can take those around the centre."""
    local = dynamics.at(np.array([centre]))
    variance = local.volatility**2
    drag = local.dividend_yield + variance / 2  # by which a pricing drift lies below its rate
    lowest_pricing = local.lending_rate - drag - local.short_fee
    # With the stock as numeraire, under which a call's value lies, the drift gains the variance.
    highest_pricing = local.borrowing_rate - drag + variance
    drifts = np.hstack([local.log_drift, lowest_pricing, highest_pricing])  # (period, drift)
    travel = np.cumsum(dynamics.period_lengths[:, None] * drifts, axis=0)

    low = centre - half_width + min(travel.min(), 0.0)
    ex_dividend = np.array([low])
    for time in dynamics.dividends:
        ex_dividend = dynamics.after_dividends(time, ex_dividend)
    return max(ex_dividend.item(), low - _MOST_DROP), centre + half_width + max(travel.max(), 0.0)


def time_nodes(
    dynamics: Dynamics, centre: float, kept: Iterable[float], steps: float, parts: int = 1
) -> Array:
    """About `steps` steps that land on every breakpoint and kept time, each cut into `parts`.

    They are even in the square root of what is left on the clock of the log spot `centre`.
    """
    breakpoints = dynamics.breakpoints
    clock_left = 1 - dynamics.clock(centre)

    landings = np.union1d(breakpoints, list(kept))
    graded = np.interp(landings, breakpoints, clock_left) ** (1 / _GRADING)
    counts = parts * np.ceil(-steps * np.diff(graded) - _STEP_ROUNDING).clip(1).astype(int)
    landing_indices = np.cumsum([0, *counts])
    indices = np.arange(landing_indices[-1] + 1)
    left_at_nodes = np.interp(indices, landing_indices, graded) ** _GRADING
    times: Array = np.interp(-left_at_nodes, -clock_left, breakpoints)
    times[landing_indices] = landings  # exactly, since callers look them up
    return times

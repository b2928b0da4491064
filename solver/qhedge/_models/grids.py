"""Nodes in the log spot and in time, for equations whose coefficients vary."""

import math
from collections.abc import Iterable

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.sparse import csr_array

from .._core.types import Array
from .._markets.coefficients import Coefficients
from .._markets.dynamics import Dynamics

_REACH = 4.5  # local deviations beyond the spots wanted, besides the drift
_STRETCH = 5.0  # local deviations from the centre, at which nodes are 1.4 times as far apart
_MOST_VARIATION = 4.0  # of the nodes' density with the volatility, either way
_MOST_DROP = 6.0  # of the log spot by dividends, that the nodes follow
_GRADING = 2.0  # steps are even in the square root of the variance left, as a kink's width is
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)


class SpotAxis:
    """Marks along the log spot: a unit is one local deviation near the centre, and more further."""

    def __init__(self, dynamics: Dynamics, centre: float, half_width: float) -> None:
        here = np.array([centre])
        deviation, at = float(dynamics.deviation(here)[0]), dynamics.at(here)
        growth = at.dividend_yield + at.volatility**2 / 2
        drifts = (
            at.log_drift,
            at.borrowing_rate - growth + at.volatility**2,
            at.lending_rate - growth - at.short_fee,
        )
        travel = np.cumsum(np.diff(dynamics.breakpoints)[:, None] * np.hstack(drifts), axis=0)
        low = dropped = here - half_width + min(travel.min(), 0.0)
        for time in dynamics.dividends:
            dropped = dynamics.after_dividends(time, dropped)
        ends = max(dropped[0], low[0] - _MOST_DROP), centre + half_width + max(travel.max(), 0.0)
        far = _REACH * _MOST_VARIATION * deviation
        x = np.linspace(ends[0] - far, ends[1] + far, 2001)
        sampled = dynamics.deviation(x[::8]).clip(
            deviation / _MOST_VARIATION, deviation * _MOST_VARIATION
        )
        z = cumulative_trapezoid(1 / np.interp(x, x[::8], sampled), x, initial=0)
        first, middle, last = np.interp([ends[0], centre, ends[1]], x, z)
        stretch = max(_STRETCH, (last - first) / 2)
        self._x, self._marks = x, stretch * np.arcsinh((z - middle) / stretch)
        self._first, self._last = stretch * np.arcsinh(
            (np.array([first - _REACH, last + _REACH]) - middle) / stretch
        )

    def cells(self, spacing: float) -> int:
        return math.ceil(float(self._last - self._first) / spacing)

    def nodes(self, cells: int) -> Array:
        return self._at(np.arange(cells + 1) / cells)

    def averages(self, cells: int, breaks: Array, parts: int = 1) -> tuple[Array, csr_array]:
        """Points, and the matrix from values there to their means under each node's hat function.

        Starting from those, it does not matter where between two nodes a kink or a jump lies.
        """
        inner = (np.interp(breaks, self._x, self._marks) - self._first) / (self._last - self._first)
        edges = np.union1d(np.arange(parts * cells + 1) / parts, cells * inner.clip(0, 1))
        places = (edges[:-1, None] + np.diff(edges)[:, None] * _GAUSS).ravel()
        below, lengths = np.minimum(places.astype(int), cells - 1), np.diff(edges).repeat(2)
        weights = np.concatenate([lengths * (below + 1 - places), lengths * (places - below)])
        rows = np.concatenate([below, below + 1])
        weights /= np.bincount(rows, weights)[rows]
        return self._at(places / cells), csr_array(
            (weights, (rows, np.tile(np.arange(len(places)), 2)))
        )

    def coefficients(
        self, dynamics: Dynamics, cells: int, *, sharpen: bool = False
    ) -> Coefficients[Array]:
        """At the nodes, as means, so that it does not matter where between them a table bends.

        The equation divides by the variance where it is integrated, so the means are weighted by
        its inverse. `sharpen` undoes their smoothing, for differences of fourth order.
        """
        if not len(bends := dynamics.table_log_spots):
            return dynamics.at(np.zeros(1))
        points, means = self.averages(cells, bends)
        at = dynamics.at(points)

        def mean(values: Array) -> Array:
            found: Array = (means @ np.broadcast_to(values, (len(values), len(points))).T).T
            if sharpen:
                limit = np.abs(found[:, 1:-1]) / 4  # it must not turn a variance negative
                found[:, 1:-1] -= np.clip(np.diff(found, 2) / 12, -limit, limit)
            return found

        weights = mean(at.volatility**-2)
        return at._replace(
            volatility=weights**-0.5, drift=mean(at.drift / at.volatility**2) / weights
        )

    def _at(self, places: Array) -> Array:
        return np.asarray(
            np.interp(self._first + (self._last - self._first) * places, self._marks, self._x)
        )


def time_nodes(
    dynamics: Dynamics, centre: float, kept: Iterable[float], steps: float, parts: int = 1
) -> Array:
    """About `steps` steps that land on every stop and kept time, each cut into `parts`."""
    variances = (
        np.diff(dynamics.breakpoints) * dynamics.at(np.array([centre])).volatility[:, 0] ** 2
    )
    # Half the clock is the calendar's, so that a calm period gets steps for its drift.
    clock = np.cumsum([0, *variances]) / variances.sum() + dynamics.breakpoints / dynamics.maturity
    left, stops = 1 - clock / clock[-1], np.union1d(dynamics.breakpoints, list(kept))
    graded = np.interp(stops, dynamics.breakpoints, left) ** (1 / _GRADING)
    counts = parts * np.ceil(-steps * np.diff(graded) - 1e-6).clip(1).astype(int)
    firsts = np.cumsum([0, *counts])
    places = np.interp(np.arange(firsts[-1] + 1), firsts, graded) ** _GRADING
    times: Array = np.interp(-places, -left, dynamics.breakpoints)
    times[firsts] = stops
    return times

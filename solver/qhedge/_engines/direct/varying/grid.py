"""A sweep's nodes and steps, and the market's coefficients on them.

There are two grids, whose errors go with the square of their spacing. The finer halves each cell
and each step of the coarser. Log spots count from today's, which is a node of both.
"""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...._core.types import Array
from ...._markets.coefficients import Corners
from ...._markets.dynamics import ANY_SPOT, SAME_TIME, Dynamics
from ...._models.effective_model import effective_model
from ...._models.grids import SpotGrid
from ...._numerics.arrays import clamp
from ...._numerics.differences import cubic_at, difference_weights, lagrange_weights

_SPACING = 0.11  # of the coarser grid, in deviations at the horizon
_STEPS = 14  # of that grid, up to the horizon
_EXTRA_REACH = 0.7  # in those deviations: a tail that is cut off must be far below any error
_MOST_HARDNESS = 6.0  # no harder market gets more steps: its error estimate tells
_LEAST_GAP = 0.5  # of a step: a table's rows that follow closer than this are averaged
_ROOM = 1.2  # on the least variance of a cell: at 1, its spot could jump only one way
_SAMPLES = 4  # of a table in each of the coarser grid's cells


class Means(NamedTuple):
    """The market around each node. Each has the axes (period or step, node)."""

    variance: Array
    drift: Array
    lending_rate: Array
    borrowing_rate: Array
    premiums: Corners[Array]
    squared_sharpes: Corners[Array]  # a year


class Nodes:
    """One grid's log spots, and a market on them.

    Attributes:
        parts: into how many it cuts each of the coarser grid's cells and steps.
        today: the index of today's spot.
        near_spots: that log spot and one on either side, for slopes.
        starts: for each of those, the weights of the nodes that interpolate there.
        first, second: the bands of the two derivatives.
    """

    def __init__(
        self, dynamics: Dynamics, x: Array, parts: int, variance: Array, drift: Array
    ) -> None:
        self.dynamics = dynamics
        self.x = x
        self.today = int(np.abs(x).argmin())
        self.parts = parts
        cells = np.pad(np.diff(x), 1)
        self._widest_cells = _ROOM * np.maximum(cells[1:], cells[:-1])
        around = slice(self.today - 2, self.today + 3)
        half_cell = (x[self.today + parts] - x[self.today - parts]) / 4  # of the coarser grid
        self.near_spots = half_cell * np.array([-1.0, 0.0, 1.0])
        self.starts = np.zeros((3, len(x)))
        self.starts[:, around] = lagrange_weights(x[around], self.near_spots, points=5)[1].T
        self.first, self.second = difference_weights(x, points=3)
        market = dynamics.at(ANY_SPOT)._replace(drift=drift)
        self.has_frictions = market.has_spread or market.has_fee
        premiums = market.risk_premiums
        rows = variance, drift, market.lending_rate, market.borrowing_rate, *premiums
        squares = (premium**2 / variance for premium in premiums)
        self._by_period = np.stack(np.broadcast_arrays(x, *rows, *squares)[1:], axis=1)

    @cached_property
    def inner_edges(self) -> Array:
        """The log spots between the nodes' cells."""
        return cubic_at(self.x, np.arange(len(self.x) - 1) + 0.5)

    def means(self, starts: Array, ends: Array) -> Means:
        """Over each of these steps. The equations are linear in them, so curves lose nothing."""
        edges = self.dynamics.breakpoints
        within = clamp(edges, starts[:, None], ends[:, None])
        overlaps = within[:, 1:] - within[:, :-1]
        weights = overlaps / overlaps.sum(axis=1, keepdims=True)
        # Not by BLAS, whose rounding depends on the number of steps, and so on the book
        steps, periods = np.nonzero(weights)
        parts = self._by_period[periods] * weights[steps, periods, None, None]
        rows = np.zeros((len(starts), *self._by_period.shape[1:]))
        for step, part in zip(steps.tolist(), parts, strict=True):
            rows[step] += part
        variance, drift, lending, borrowing, *by_corner = rows.swapaxes(0, 1)
        return Means(
            variance=variance,
            drift=drift,
            lending_rate=lending,
            borrowing_rate=borrowing,
            premiums=Corners._make(by_corner[:3]),
            squared_sharpes=Corners._make(by_corner[3:]),
        )

    def bands(self, variance: Array, log_drift: Array) -> Array:
        """Of  variance / 2 * d2/dx2 + log_drift * d/dx,  with a first axis of bands in front.

        Where the drift would outweigh the variance within a cell, that is raised to match. So no
        rate of a jump is negative.
        """
        half_variance = np.maximum(variance, np.abs(log_drift) * self._widest_cells) / 2
        in_front = (3, *[1] * (log_drift.ndim - 1), -1)
        bands: Array = half_variance * self.second.reshape(in_front)
        bands += log_drift * self.first.reshape(in_front)
        return bands


class Grids:
    """Attributes:
    model: the flat market most like this one, up to the horizon.
    times: those of the coarser grid's steps.
    corners: the indices of the corner markets that differ.
    """

    def __init__(self, dynamics: Dynamics, fineness: float) -> None:
        self.dynamics = dynamics
        self.model = model = effective_model(dynamics, 0.0)
        # The spot drifts by so many deviations, under one measure or another.
        hardness = min(max(model.largest_sharpe + model.deviation / 2, 1.0), _MOST_HARDNESS)
        grid = SpotGrid(dynamics, 0.0, _EXTRA_REACH * model.deviation)
        self._sampled = grid.nodes_through(0.0, _SPACING / fineness / math.sqrt(hardness), _SAMPLES)
        self.times = _step_times(dynamics, _STEPS * fineness * hardness)

        today = dynamics.at(ANY_SPOT)
        borrows, shorts = today.has_spread, today.has_fee
        self.corners = [corner for corner, differs in enumerate([borrows, True, shorts]) if differs]
        self.coarse, self.fine = self.nodes_in(dynamics)

    def nodes_in(self, dynamics: Dynamics) -> tuple[Nodes, Nodes]:
        """The coarser and the finer, for this market or a bumped one.

        Each node has the means under its hat function, so it does not matter where a table has its
        kinks. They are weighted by the inverse of the variance, as `SpotGrid.coefficients` explains.
        """
        x = self._sampled
        local = dynamics.at(x)
        precision = local.volatility**-2
        weighted_drift = local.drift * precision
        grids = []
        for parts in (2, 1):
            x = x[::2]
            precision = _hat_means(precision)
            weighted_drift = _hat_means(weighted_drift)
            grids.append(Nodes(dynamics, x, parts, 1 / precision, weighted_drift / precision))
        fine, coarse = grids
        return coarse, fine


def _hat_means(values: Array) -> Array:
    """Around every second column."""
    if values.shape[1] == 1:
        return values
    means: Array = values[:, ::2].copy()
    means[:, 1:-1] = (values[:, 1:-2:2] + 2 * means[:, 1:-1] + values[:, 3::2]) / 4
    return means


def _step_times(dynamics: Dynamics, steps: float) -> Array:
    """They are even in the root of a clock, since the spot starts from a single node.

    Half of that clock counts the variance, and half the calendar. Steps end on each dividend, and
    on those of a table's times that leave room for one.
    """
    edges = dynamics.breakpoints
    variances = dynamics.period_lengths * dynamics.at(ANY_SPOT).volatility[:, 0] ** 2
    clock = (np.cumsum([0, *variances]) / variances.sum() + edges / edges[-1]) / 2
    places = steps * np.sqrt(clock)

    landings = [0]
    for index, time in enumerate(edges.tolist()):
        has_room = dynamics.has_table and places[index] - places[landings[-1]] >= _LEAST_GAP
        if has_room or time in dynamics.dividends or time == edges[-1]:
            landings.append(index)
    counts = np.ceil(np.diff(places[landings])).clip(1).astype(int)
    ends = np.cumsum([0, *counts])
    step_places = np.interp(np.arange(ends[-1] + 1), ends, places[landings])
    times: Array = np.interp((step_places / steps) ** 2, clock, edges)
    times[ends] = edges[landings]  # exactly, since dividends are looked up by them
    return times


def dividend_at(dynamics: Dynamics, maturity: float) -> float | None:
    """The time of the dividends that are paid at this expiry, if there are any."""
    times: Iterable[float] = dynamics.dividends
    return next((one for one in times if math.isclose(one, maturity, rel_tol=SAME_TIME)), None)

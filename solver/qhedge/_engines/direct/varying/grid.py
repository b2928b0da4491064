"""A sweep's nodes and steps, and the market's coefficients on them.

There are two grids, whose errors go with the square of their spacing. The finer halves each cell
and each step of the coarser. Log spots count from today's, which is a node of both.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...._core.types import Accuracy, Array
from ...._markets.coefficients import Corners
from ...._markets.dynamics import ANY_SPOT, SAME_TIME, Dynamics
from ...._models.effective_model import effective_model
from ...._models.flat_model import FlatModel
from ...._models.grids import SpotGrid
from ...._numerics.differences import cubic_at

FINENESS: dict[Accuracy, float] = {"fast": 0.8, "standard": 1.0, "high": 2.0}
"""Of the grids, in the spot and in time."""
TODAYS_LOG_SPOT = np.zeros(1)
"""Where to read a coefficient at today's spot, from which a sweep's log spots count."""
# The coarser grid. With these its error, once extrapolated, is below that of the premium's model.
_SPACING = 0.15  # in deviations at the horizon
_STEPS = 10  # up to the horizon
_EXTRA_REACH = 0.7  # in those deviations: a tail that is cut off must be far below any error
_MOST_HARDNESS = 6.0  # no harder market gets a finer grid, which bounds the work
_LEAST_GAP = 0.5  # of a step: a table's rows that follow closer than this are averaged
_USUAL_WIDTH = 9.0  # of a grid without drift, in its own coordinate
_SAMPLES = 4  # of a table in each of the coarser grid's cells
# From five nodes to the middle one and to halfway on either side of it, by a quartic
_HALFWAY = np.array([-5, 60, 90, -20, 3]) / 128
_NEAR_WEIGHTS = np.array([_HALFWAY, [0, 0, 1, 0, 0], _HALFWAY[::-1]])


class Means(NamedTuple):
    """The market around each node. Each has the axes (step, node)."""

    variance: Array
    log_drift: Array
    rates: Corners[Array]
    premiums: Corners[Array]
    squared_sharpes: Corners[Array]  # a year


class Nodes:
    """One grid's log spots, and a market on them.

    Slopes by the spot come from three "near spots": today's, and those half a cell of the coarser
    grid below and above it.

    Attributes:
        parts: into how many it cuts each of the coarser grid's cells and steps.
        usual_variance: the mean at today's spot, up to the horizon.
        today: the index of today's spot.
        near_weights: for each near spot, the weights of the nodes that interpolate there.
    """

    def __init__(
        self, dynamics: Dynamics, x: Array, parts: int, variance: Array, drift: Array
    ) -> None:
        self.dynamics = dynamics
        self.x = x
        self.parts = parts
        self.today = today = int(np.abs(x).argmin())
        self.near_weights = np.zeros((3, len(x)))
        self.near_weights[:, today - 2 * parts : today + 2 * parts + 1 : parts] = _NEAR_WEIGHTS
        cells = x[1:] - x[:-1]
        self._cells = np.append(cells[:1], cells), np.append(cells, cells[-1:])  # below and above

        market = dynamics.at(ANY_SPOT)._replace(drift=drift)
        self.has_frictions = market.has_spread or market.has_fee
        premiums = market.risk_premiums
        squares = (premium**2 / variance for premium in premiums)
        rows = variance, drift - variance / 2, *market.corner_rates, *premiums, *squares
        self._by_period = np.empty((len(variance), len(rows), len(x) if dynamics.has_table else 1))
        for index, row in enumerate(rows):
            self._by_period[:, index] = row
        integrals = self._by_period * dynamics.period_lengths[:, None, None]
        at_today = variance[:, min(today, variance.shape[1] - 1)]
        self.usual_variance = float(dynamics.integral(at_today)) / dynamics.maturity
        self._before_period = np.cumsum(integrals, axis=0) - integrals

    @property
    def at_today(self) -> Array:
        """The one row of `near_weights` that is today's."""
        return self.near_weights[1:2]

    @cached_property
    def edges(self) -> Array:
        """The log spots at which the nodes' cells begin and end."""
        return cubic_at(self.x, np.arange(len(self.x) + 1) - 0.5)

    def means(self, starts: Array, ends: Array) -> Means:
        """Over each of these steps. The equations are linear in them, so curves lose nothing."""
        breakpoints = self.dynamics.breakpoints
        first = breakpoints[1:-1].searchsorted(starts, "right")
        last = breakpoints[1:-1].searchsorted(ends, "left")
        rows = self._by_period[first]
        spanning = np.flatnonzero(last > first)
        if len(spanning):
            periods = np.array([first, last])[:, spanning]
            times = np.array([starts, ends])[:, spanning, None, None]
            into_period = times - breakpoints[periods, None, None]
            until_start, until_end = (
                self._before_period[periods] + into_period * self._by_period[periods]
            )
            rows[spanning] = (until_end - until_start) / (times[1] - times[0])
        if rows.shape[-1] == 1:
            rows = rows.repeat(len(self.x), axis=-1)
        variance, log_drift, *by_corner = rows.swapaxes(0, 1)
        return Means(
            variance=variance,
            log_drift=log_drift,
            rates=Corners._make(by_corner[:3]),
            premiums=Corners._make(by_corner[3:6]),
            squared_sharpes=Corners._make(by_corner[6:]),
        )

    def bands(self, variance: Array, log_drift: Array) -> Array:
        """Of  variance / 2 * d2/dx2 + log_drift * d/dx,  with a first axis of bands in front.

        They are the rates of a chain's jumps. The drift makes one rate larger and the other smaller
        by the same factor, so neither is ever negative. And a jump up and back again is as likely
        at any drift, so G depends on the path only where it truly does.
        """
        below, above = self._cells
        half_drift = log_drift / 2
        # A jump's rate times its length is a speed: half_speed plus half_drift upwards, and less
        # half_drift downwards. So the two differ by the drift, and their product is free of it.
        half_speed = np.sqrt(np.square(half_drift) + np.square(variance / (below + above)))
        bands = np.zeros((3, *half_speed.shape))
        bands[0, ..., 1:-1] = ((half_speed - half_drift) / below)[..., 1:-1]
        bands[2, ..., 1:-1] = ((half_speed + half_drift) / above)[..., 1:-1]
        np.subtract(-bands[0], bands[2], out=bands[1])
        return bands

    def dividend_at(self, maturity: float) -> float | None:
        """The time of the dividends that are paid at this expiry, if there are any."""
        times = self.dynamics.dividends
        return next((one for one in times if math.isclose(one, maturity, rel_tol=SAME_TIME)), None)

    def final_log_spots(self, maturity: float, x: Array) -> Array:
        """From those just before any dividend at expiry."""
        time = self.dividend_at(maturity)
        return x if time is None else self.dynamics.after_dividends(time, x)


class Grids:
    """The two grids of one sweep.

    Attributes:
        model: the flat market most like this one, up to the horizon.
        times: those of the coarser grid's steps.
        corners: the corner markets that differ, as indices into Corners.
    """

    def __init__(self, dynamics: Dynamics, fineness: float) -> None:
        self.dynamics = dynamics
        self.model = model = effective_model(dynamics, 0.0)
        hardness = _hardness(model)
        grid = SpotGrid(dynamics, 0.0, _EXTRA_REACH * model.deviation)
        self._sampled = grid.nodes_through(0.0, _SPACING / fineness / math.sqrt(hardness), _SAMPLES)
        self.times = _step_times(dynamics, _STEPS * fineness * hardness)

        market = dynamics.at(ANY_SPOT)
        differs = Corners(borrowing=market.has_spread, lending=True, shorting=market.has_fee)
        self.corners = [corner for corner, is_swept in enumerate(differs) if is_swept]
        self.coarse, self.fine = self.nodes_in(dynamics)

    def nodes_in(self, dynamics: Dynamics) -> tuple[Nodes, Nodes]:
        """The coarser and the finer, for this market or a bumped one.

        Each node has the means under its hat function, so it does not matter where a table has its
        kinks. They are weighted by the inverse of the variance, as in `SpotGrid.coefficients`.
        """
        x = self._sampled
        local = dynamics.at(x)
        precision: Array = 1 / np.square(local.volatility)
        weighted_drift: Array = local.drift * precision
        grids = []
        for parts in (2, 1):
            x = x[::2]
            precision = _hat_means(precision)
            weighted_drift = _hat_means(weighted_drift)
            grids.append(Nodes(dynamics, x, parts, 1 / precision, weighted_drift / precision))
        fine, coarse = grids
        return coarse, fine


def grid_size(model: FlatModel, fineness: float) -> tuple[float, float]:
    """About how many nodes and steps the coarser grid has, for such a market up to the horizon."""
    hardness = _hardness(model)
    nodes = (_USUAL_WIDTH + hardness) / _SPACING * fineness * math.sqrt(hardness)
    return nodes, _STEPS * fineness * hardness


def _hardness(model: FlatModel) -> float:
    """By how many deviations the spot drifts in all, under one measure or another; at least 1."""
    return min(max(model.largest_sharpe + model.deviation / 2, 1.0), _MOST_HARDNESS)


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
    clock = dynamics.clock(0.0)
    places = steps * np.sqrt(clock)

    landings = [0]
    least_gap = _LEAST_GAP if dynamics.has_table else math.inf
    for index, time in enumerate(edges.tolist()):
        has_room = places[index] - places[landings[-1]] >= least_gap
        if has_room or time in dynamics.dividends or time == edges[-1]:
            landings.append(index)
    counts = np.diff(places[landings]).round().clip(1).astype(int)
    ends = np.cumsum([0, *counts])
    step_places = np.interp(np.arange(ends[-1] + 1), ends, places[landings])
    times: Array = np.interp((step_places / steps) ** 2, clock, edges)
    times[ends] = edges[landings]  # exactly, since dividends are looked up by them
    return times

"""Full prices and real-world expectations, by finite differences in the log spot x.

With t the time left, s the volatility and d the dividend yield, a full price V solves

    V_t = s**2 / 2 * (V_xx - V_x) + (rate - d - fee) * V_x - rate * V.

The hedge has V_x in stock and V - V_x in cash. The rate is the borrowing rate if that cash is
negative, and the fee is due if that stock is. A real-world expectation has the real-world drift
for the second bracket, and no last term.

Each step takes the hedge's signs from the step before. Three meshes, each twice as fine as the
last, give two extrapolations, and their difference is the error.
"""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import maximum_filter1d

from ..._core.types import Array
from ..._instruments.payoff import Payoff
from ..._markets.coefficients import coefficient_row
from ..._markets.dynamics import Dynamics
from ..._numerics.differences import difference_weights
from ..._numerics.time_stepping import apply_bands, tr_bdf2
from ..grids import SpotGrid, time_nodes

_SPACING = 0.1  # of the coarsest mesh at a fineness of 1, in deviations
_STEPS = 10  # of that mesh
_REFINEMENTS = 1, 2, 4  # of three meshes, which are extrapolated
_PRICE_FINENESS = 3  # of the public price
_ERROR_WINDOW = 5  # nodes: where two meshes agree by chance, their neighbours tell the error


class Expectation(NamedTuple):
    """A payoff to carry back from expiry: as a full price, or as a real-world expectation."""

    payoff: Payoff
    is_real_world: bool = False


class BackwardSolves:
    """Some expectations on the three meshes. Values have the axes (expectation, node).

    `times` has the time nodes of each mesh, as `backward_times` gives them.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        grid: SpotGrid,
        expectations: Sequence[Expectation],
        times: Sequence[Array],
        fineness: float,
    ) -> None:
        cells = grid.cells(_SPACING / fineness)
        self.nodes = grid.nodes(2 * cells)  # those of the middle mesh
        self._dividend_times = set(dynamics.dividends)
        self._marches = [
            _march(dynamics, grid, expectations, cells * refinement, time_grid)
            for refinement, time_grid in zip(_REFINEMENTS, times, strict=True)
        ]

    def extrapolated(self, time: float, figure: Callable[[Array], Array]) -> tuple[Array, Array]:
        """At `nodes`, a figure that is computed from each mesh's values, and its errors."""
        coarse, middle, fine = (figure(march[time]) for march in self._marches)
        best = (4 * fine[::2] - middle) / 3
        second_best = (4 * middle[::2] - coarse) / 3
        errors = maximum_filter1d(np.abs(best[::2] - second_best), _ERROR_WINDOW)
        return best, np.interp(self.nodes, self.nodes[::2], errors)

    def at(self, time: float) -> Array:
        """The finest mesh's values at `nodes`, at any time; just after any dividend of that time.

        They are linear between its steps. A step that ends on a dividend or at expiry has no values
        at that end, and keeps those of its start.
        """
        finest = self._marches[-1]
        times = sorted(finest)
        index = max(bisect_right(times, time) - 1, 0)
        start = times[index]
        end = times[min(index + 1, len(times) - 1)]
        if end == start or end in self._dividend_times:
            return finest[start][:, ::2]
        weight = (time - start) / (end - start)
        return (1 - weight) * finest[start][:, ::2] + weight * finest[end][:, ::2]


def backward_times(
    dynamics: Dynamics, centre: float, kept: Sequence[float], fineness: float
) -> list[Array]:
    """The time nodes of the three meshes, which all land on the times `kept`."""
    return [time_nodes(dynamics, centre, kept, _STEPS * fineness, parts) for parts in _REFINEMENTS]


def finite_difference_prices(payoff: Payoff, dynamics: Dynamics, log_spots: Array) -> Array:
    """Spots share a mesh within fixed cells, so that no price depends on the other spots."""
    width = 2 * float(dynamics.deviation(np.zeros(1))[0])
    centres = width * np.round(log_spots / width)
    prices = np.empty_like(log_spots)
    for centre in np.unique(centres):
        grid = SpotGrid(dynamics, centre, width / 2)
        times = backward_times(dynamics, centre, (), _PRICE_FINENESS)
        solves = BackwardSolves(dynamics, grid, [Expectation(payoff)], times, _PRICE_FINENESS)
        today, _ = solves.extrapolated(0.0, lambda values: values[0])
        in_cell = centres == centre
        prices[in_cell] = CubicSpline(solves.nodes, today)(log_spots[in_cell])
    return prices


def _march(
    dynamics: Dynamics,
    grid: SpotGrid,
    expectations: Sequence[Expectation],
    cells: int,
    times: Array,
) -> dict[float, Array]:
    """The values at each time before expiry, latest first; just after any dividend of that time."""
    x = grid.nodes(cells)
    first, second = difference_weights(x)
    coefficients = grid.coefficients(dynamics, cells)
    is_real_world = np.array([[one.is_real_world] for one in expectations])
    periods = dynamics.period_of((times[1:] + times[:-1]) / 2)

    values = _at_expiry(dynamics, grid, expectations, cells)
    by_time = {}
    for index in reversed(range(len(periods))):
        market = coefficient_row(coefficients, periods[index])
        in_stock = apply_bands(first, values)
        rate = np.where(in_stock > values, market.borrowing_rate, market.lending_rate)
        pricing_drift = rate - market.dividend_yield - market.short_fee * (in_stock < 0)
        drift = np.where(is_real_world, market.drift, pricing_drift)
        half_variance = market.volatility**2 / 2
        bands = half_variance * second[:, None] + (drift - half_variance) * first[:, None]
        bands[1] -= rate * ~is_real_world

        time = times.item(index)
        values = tr_bdf2(bands, values, times[index + 1] - time)
        by_time[time] = values
        if time in dynamics.dividends:
            ex_dividend = np.maximum(dynamics.after_dividends(time, x), x[0])
            values = CubicSpline(x, values, axis=1)(ex_dividend)
    return by_time


def _at_expiry(
    dynamics: Dynamics, grid: SpotGrid, expectations: Sequence[Expectation], cells: int
) -> Array:
    """The payoffs as local means around the nodes, just before any dividend at expiry."""
    log_strikes = np.log([strike for one in expectations for strike in one.payoff.strikes])
    breaks = dynamics.before_dividends(dynamics.maturity, log_strikes)
    points, to_means = grid.averaging(cells, breaks)
    final_spots = np.exp(dynamics.after_dividends(dynamics.maturity, points))
    return np.array([to_means @ one.payoff(final_spots) for one in expectations])

"""Full prices and real-world chances, by finite differences in the log spot x.

A full price V solves, with the time left t,

    V_t = s**2 / 2 * (V_xx - V_x) + (rho - d - kappa) * V_x - rho * V,

where rho is the borrowing rate if the hedge's cash V - V_x is negative, and kappa the fee if its
stock V_x is. A chance has the real-world drift there, and no discount. NormalSteps are TR-BDF2, whose two
stages share one matrix, with the hedge's signs of the step before. Three meshes, each twice as fine
as the last, give two extrapolations, and their difference is the error.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import maximum_filter1d

from ..._core.types import Array
from ..._instruments.payoff import Payoff
from ..._instruments.payoff_scales import natural_scales, to_natural_units
from ..._markets.coefficients import coefficient_row
from ..._markets.dynamics import Dynamics
from ..._markets.market import Market
from ..._numerics.differences import difference_weights
from ..._numerics.time_stepping import apply_bands, tr_bdf2
from ..grids import SpotAxis, time_nodes

_SPACING, _STEPS = 0.1, 10  # of the coarsest mesh, at a fineness of 1


class Expected(NamedTuple):
    payoff: Payoff
    is_chance: bool = False  # if so, the payoff's value under the real-world drift, undiscounted


class Backward:
    """The three marches of some claims. Values have a row for each claim."""

    def __init__(
        self,
        dynamics: Dynamics,
        axis: SpotAxis,
        claims: Sequence[Expected],
        times: Sequence[Array],
        fineness: float = 1.0,
    ) -> None:
        cells = axis.cells(_SPACING / fineness)
        self.nodes = axis.nodes(2 * cells)
        self._marches = [
            _march(dynamics, axis, claims, cells * 2**k, at) for k, at in enumerate(times)
        ]

    @staticmethod
    def times(
        dynamics: Dynamics, centre: float, kept: Sequence[float], fineness: float
    ) -> list[Array]:
        return [time_nodes(dynamics, centre, kept, _STEPS * fineness, parts) for parts in (1, 2, 4)]

    def settled(self, time: float, through: Callable[[Array], Array]) -> tuple[Array, Array]:
        """At `nodes`: a function of the values, extrapolated, and its errors."""
        coarse, middle, fine = (through(march[time]) for march in self._marches)
        best = (4 * fine[::2] - middle) / 3
        errors = np.abs(best[::2] - (4 * middle[::2] - coarse) / 3)
        return best, np.interp(self.nodes, self.nodes[::2], maximum_filter1d(errors, 5))

    def middle(self, start: float, end: float) -> Array:
        """The values at `nodes` about halfway through a span of time that holds no stop."""
        march = self._marches[-1]
        times = np.array(list(march))[::-1]
        return march[times[times.searchsorted((start + end) / 2, "right") - 1]][:, ::2]


def _march(
    dynamics: Dynamics, axis: SpotAxis, claims: Sequence[Expected], cells: int, times: Array
) -> dict[float, Array]:
    """By time, from the last step before expiry back; after any dividend of that time."""
    x, maturity = axis.nodes(cells), dynamics.maturity
    strikes = np.log([strike for claim in claims for strike in claim.payoff.strikes])
    points, means = axis.averages(cells, dynamics.before_dividends(maturity, strikes))
    finals = np.exp(dynamics.after_dividends(maturity, points))
    values = np.array([means @ claim.payoff(finals) for claim in claims])
    is_chance, (first, second) = (
        np.array([[claim.is_chance] for claim in claims]),
        difference_weights(x, 3),
    )
    everywhere, found = axis.coefficients(dynamics, cells), {}
    intervals = dynamics.period_of((times[1:] + times[:-1]) / 2)
    for time, step, interval in zip(
        times[-2::-1].tolist(), np.diff(times)[::-1], intervals[::-1], strict=True
    ):
        at, stock = coefficient_row(everywhere, interval), apply_bands(first, values)
        rate = np.where(stock > values, at.borrowing_rate, at.lending_rate) * ~is_chance
        growth = np.where(
            is_chance, at.drift, rate - at.dividend_yield - at.short_fee * (stock < 0)
        )
        half = at.volatility**2 / 2
        bands = half * second[:, None] + (growth - half) * first[:, None]
        bands[1] -= rate
        found[time] = values = tr_bdf2(bands, values, step)
        if time in dynamics.dividends:
            values = CubicSpline(x, values, axis=1)(
                np.maximum(dynamics.after_dividends(time, x), x[0])
            )
    return found


def replication_prices(payoff: Payoff, market: Market, maturity: float, spots: Array) -> Array:
    scale, value_scale = natural_scales(payoff)
    dynamics, x = Dynamics(market, maturity, scale), np.log(spots / scale)
    width, prices = 2 * float(dynamics.deviation(np.zeros(1))[0]), np.empty_like(x)
    claims, cells = [Expected(to_natural_units(payoff))], np.round(x / width)
    for cell in np.unique(cells):
        axis = SpotAxis(dynamics, cell * width, width / 2)
        solved = Backward(dynamics, axis, claims, Backward.times(dynamics, cell * width, (), 3), 3)
        values = solved.settled(0.0, lambda values: values[0])[0]
        prices[cells == cell] = CubicSpline(solved.nodes, values)(x[cells == cell])
    return np.asarray(prices * value_scale)

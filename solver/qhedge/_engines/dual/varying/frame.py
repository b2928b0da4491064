"""The frame of a market that varies:  log q = level + F(time, x) + bend(x) + shift(time).

F is the frame of the flat market that is most like this one at the tile's centre. It is read at the
share of that centre's variance that is left, and at the state of the log spot x, which is its
distance from the centre's median path. Under curves and dividends in proportion to the spot, F
follows a kink just as it does in a flat market, and the other two parts only move all levels alike.
"""

from bisect import bisect_right
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from ...._core.types import Array
from ...._markets.coefficients import Coefficients
from ...._models.effective_model import MOST_DROP, effective_model
from ...._numerics import normal
from ..frame import Frame
from ..zones import cut_into_zones, typical_sharpe
from .problem import VaryingProblem

_POINTS = 401  # log spots at which the bend is tabulated
_SMOOTHING = 0.5  # deviations: the bend must be smooth on the scale of the mesh, unlike a table
_MOST_SHARPE_GAP = 3.0  # from the centre's: where a table's volatility is tiny, it is not followed
_SPREAD_STATES = np.linspace(-2, 2, 5)  # those over which the control's typical size is taken


class Instant(NamedTuple):
    """A time, and how many of the market's dates with dividends count as past."""

    time: float
    paid: int


class MedianPath:
    """Where drift and dividends alone take a log spot."""

    def __init__(self, problem: VaryingProblem, start: float) -> None:
        dynamics = self._dynamics = problem.dynamics
        self._start = start
        self.log_drifts = dynamics.at(np.array([start])).log_drift[:, 0]
        self._drops = [0.0]  # in all, after so many dates
        for time in dynamics.dividends:
            before = self.at(Instant(time, paid=len(self._drops) - 1))
            drop = before - dynamics.after_dividends(time, np.array(before)).item()
            self._drops.append(min(self._drops[-1] + drop, MOST_DROP))
        self.at_expiry = self.at(Instant(dynamics.maturity, paid=len(dynamics.dividends)))

    def at(self, instant: Instant) -> float:
        drift_left = self._dynamics.remaining(self.log_drifts, instant.time)
        drift = self._dynamics.remaining(self.log_drifts, 0.0) - drift_left
        return self._start + drift - self._drops[instant.paid]


class Shape(NamedTuple):
    """The frame at some log spots. Slopes and curvatures are by the log spot."""

    phi: Array  # log q less the level
    flat_slope: Array  # of F
    flat_curvature: Array
    slope: Array  # of the whole
    curvature: Array


class VaryingFrame:
    """For one tile.

    Attributes:
        model: the flat market.
        flat: its frame.
        sharpe: the typical Sharpe ratio of that frame.
    """

    def __init__(self, problem: VaryingProblem) -> None:
        dynamics = self._dynamics = problem.dynamics
        self._centre = np.array([problem.centre])
        self._dividend_times = list(dynamics.dividends)
        self.path = MedianPath(problem, problem.centre)
        log_drift = self.path.at_expiry - problem.centre
        self.model = replace(effective_model(dynamics, problem.centre), log_drift=log_drift)
        # Under a cap, the guaranteed part's hedge pushes the control to a corner, whatever W does.
        # Kinks then cross the levels in any frame.
        may_bend = not problem.guaranteed
        self.flat = Frame(problem.payoff, self.model, self.path.at_expiry, may_bend=may_bend)
        zones = cut_into_zones(problem.payoff, self.model, self.path.at_expiry)
        self.sharpe = typical_sharpe(zones)
        self._bend = self._bend_spline(problem) if problem.has_table else None

        central = dynamics.at(self._centre)
        self._variances = central.volatility[:, 0] ** 2
        self._shift_speeds = self._central_speeds(central)

    def just_after(self, time: float) -> Instant:
        return Instant(time, paid=bisect_right(self._dividend_times, time))

    def variance_left(self, time: float) -> float:
        """As a share of the whole."""
        return self._dynamics.remaining(self._variances, time) / self.model.deviation**2

    def states(self, instant: Instant, x: Array) -> Array:
        return (x - self.path.at(instant)) / self.model.deviation

    def bend(self, x: Array, derivative: int = 0) -> Array:
        """It is 0 at the centre, straight beyond the mesh, and 0 everywhere without a table."""
        if self._bend is None:
            return np.zeros_like(x)
        inside = x.clip(self._bend.x[0], self._bend.x[-1])
        beyond = 0.0 if derivative else (x - inside) * self._bend(inside, 1)
        return np.asarray(self._bend(inside, derivative) + beyond)

    def bends(self, x: Array) -> Array:
        """The bend and its first two derivatives, along a new first axis."""
        return np.array([self.bend(x, derivative) for derivative in range(3)])

    def at_expiry(self, x: Array) -> Array:
        """log q less the level, with all dividends paid."""
        states = self.states(self.just_after(self._dynamics.maturity), x)
        return self.flat.at_expiry(states) + self.bend(x)

    def shape(self, instant: Instant, x: Array, bends: Array) -> Shape:
        """`bends` are those at x, which a caller with fixed nodes can keep."""
        flat_phi, sharpes = self.flat.at(self.variance_left(instant.time), self.states(instant, x))
        flat_slope = sharpes / self.model.deviation
        flat_curvature = np.zeros_like(x) if self.flat.is_straight else np.gradient(flat_slope, x)
        shift = -self._dynamics.remaining(self._shift_speeds, instant.time)
        return Shape(
            phi=flat_phi + bends[0] + shift,
            flat_slope=flat_slope,
            flat_curvature=flat_curvature,
            slope=flat_slope + bends[1],
            curvature=flat_curvature + bends[2],
        )

    def lending_speeds(self, shape: Shape, local: Coefficients[Array], period: int) -> Array:
        """The drift a year of the level, at the lending rate and a control of 0.

        With v the variance and m the log drift, Ito's formula gives

            lending_rate + v / 2 * (phi_x**2 - phi_xx) - m * phi_x - phi_t.

        By its own equation F moves in time so as to cancel all that, for the centre's v and m, and
        with its own interest for the lending rate.
        """
        variance = self._variances[period]
        sharpes = shape.flat_slope * self.model.deviation
        flat_interest = self.flat.interest(sharpes) * (variance / self.model.deviation**2)
        flat_convexity = variance / 2 * (shape.flat_slope**2 - shape.flat_curvature)
        flat_motion = (
            flat_interest + flat_convexity - self.path.log_drifts[period] * shape.flat_slope
        )

        convexity = local.volatility**2 / 2 * (shape.slope**2 - shape.curvature)
        motion = local.lending_rate + convexity - local.log_drift * shape.slope
        return np.asarray(motion - flat_motion - self._shift_speeds[period])

    def control_variances(self) -> Array:
        """For each period, how far its Sharpe ratios stray from the flat model's, squared.

        That is the variance which the control of the frame's own market adds to the level, as a
        mean over the likely spots. In a flat market it is 0.
        """
        dynamics = self._dynamics
        x = self._centre + self.model.deviation * _SPREAD_STATES
        local = dynamics.at(x)
        slopes = self.sharpe / self.model.deviation + self.bend(x, 1)
        controls = self._premiums(local) / local.volatility - local.volatility * slopes
        squares = np.average(controls**2, axis=1, weights=normal.density(_SPREAD_STATES))
        return np.asarray(dynamics.period_lengths * squares)

    def _premiums(self, local: Coefficients[Array]) -> Array:
        """The risk premiums of the frame's market, which stay a fixed way from lending's."""
        model = self.model
        distance = (self.sharpe - model.sharpes.lending) * model.deviation / self._dynamics.maturity
        return local.risk_premiums.lending + distance

    def _central_speeds(self, central: Coefficients[Array]) -> Array:
        """The shift's slope in each period. It holds the level of a kink still.

        It is this period's interest less the flat model's, both in the market whose Sharpe ratio is
        0, and less what the bend's curvature adds at the centre.
        """
        deviation = self.model.deviation
        premium_share = self.flat.interest_slope / deviation
        interest = central.lending_rate + premium_share * central.risk_premiums.lending
        flat_interest = self.flat.interest(np.zeros(1)) / deviation**2
        by_variance = flat_interest + self.bend(self._centre, 2) / 2
        return np.asarray(interest[:, 0] - self._variances * by_variance)

    def _bend_spline(self, problem: VaryingProblem) -> CubicSpline:
        """It brings the frame's slope to a risk premium over a variance, both as means over time.

        The log of the state-price density then moves with the spot as the frame does, even under a
        steep skew, which keeps the control small.
        """
        dynamics = problem.dynamics
        deviation = self.model.deviation
        low, high = problem.grid.nodes(cells=1)
        x = np.linspace(low, high, _POINTS)
        local = dynamics.at(x)
        wanted = dynamics.integral(self._premiums(local)) / dynamics.integral(local.volatility**2)
        most = _MOST_SHARPE_GAP / deviation
        slopes = (wanted - self.sharpe / deviation).clip(-most, most)

        smoothing_points = _SMOOTHING * deviation / (x[1] - x[0])
        slopes = gaussian_filter1d(slopes, smoothing_points, mode="nearest")
        bend = cumulative_trapezoid(slopes, x, initial=0)
        return CubicSpline(x, bend - np.interp(problem.centre, x, bend), bc_type="natural")

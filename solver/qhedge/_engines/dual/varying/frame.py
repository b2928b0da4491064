"""The frame of a market that varies:  log q = level + phi(x) + shift(time),  for the log spot x."""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from ...._core.types import Array
from ...._markets.coefficients import Coefficients
from ...._markets.dynamics import Dynamics
from ...._models.flat_model import FlatModel
from .problem import VaryingProblem

_POINTS = 401  # log spots at which the frame is tabulated
_SMOOTHING = 0.5  # deviations: phi must be smooth on the scale of the mesh, whatever a table does
_MOST_SHARPE_GAP = 3.0  # from the centre's: where a table's volatility is tiny, phi does not follow


class VaryingFrame:
    """The slope of phi is a market's risk premium over its variance, both as means over time.

    The log of that market's state-price density then moves with the spot as phi does, which keeps
    the control small. At the centre it is the market of `model` that has this Sharpe ratio.
    """

    def __init__(self, problem: VaryingProblem, model: FlatModel, sharpe: float) -> None:
        dynamics = problem.dynamics
        self._centre = np.array([problem.centre])
        self._low, self._high = problem.grid.nodes(cells=1)
        x = np.linspace(self._low, self._high, _POINTS)
        local = dynamics.at(x)
        extra_drift = dynamics.integral(local.drift - dynamics.at(self._centre).drift)
        premiums = sharpe * model.deviation + extra_drift
        slopes = np.broadcast_to(premiums / dynamics.integral(local.volatility**2), x.shape)

        least = (sharpe - _MOST_SHARPE_GAP) / model.deviation
        most = (sharpe + _MOST_SHARPE_GAP) / model.deviation
        smoothing_points = _SMOOTHING * model.deviation / (x[1] - x[0])
        slopes = gaussian_filter1d(slopes.clip(least, most), smoothing_points, mode="nearest")
        phi = cumulative_trapezoid(slopes, x, initial=0)
        self._phi = CubicSpline(x, phi - np.interp(problem.centre, x, phi), bc_type="natural")

    def phi(self, x: Array, derivative: int = 0) -> Array:
        """It is 0 at the centre, and straight beyond the mesh."""
        inside = x.clip(self._low, self._high)
        beyond = 0.0 if derivative else (x - inside) * self._phi(inside, 1)
        return np.asarray(self._phi(inside, derivative) + beyond)

    def speeds(self, local: Coefficients[Array], x: Array) -> Array:
        """The drift of log q - phi at the lending rate and a control of 0, by Ito's formula:

        lending_rate + volatility**2 / 2 * (phi'**2 - phi'') - phi' * log_drift.
        """
        slope = self.phi(x, 1)
        convexity = local.volatility**2 / 2 * (slope**2 - self.phi(x, 2))
        return local.lending_rate + convexity - slope * local.log_drift

    def shift_speeds(self, dynamics: Dynamics) -> Array:
        """The shift's slope in each period, as a column. It holds the central levels still."""
        return self.speeds(dynamics.at(self._centre), self._centre)

    def shift(self, dynamics: Dynamics, time: float) -> float:
        """It is 0 at expiry. A bump of the time can start before 0, as in the first period."""
        speeds = self.shift_speeds(dynamics)[:, 0]
        before_zero = -speeds[0] * min(time, 0.0)
        return -float(dynamics.integral(speeds, max(time, 0.0)) + before_zero)

"""The level's frame: log q = level + phi(x) + shift(time)."""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from ...._core.types import Array
from ...._markets.coefficients import Coefficients
from ...._markets.dynamics import Dynamics
from ...._models.flat_model import Model
from .problem import ShapedProblem

_POINTS = 401
_SMOOTHING = 0.5  # deviations: theta must be smooth on the scale of the mesh, whatever a table does
_MOST_TILT = 3.0  # beyond the centre's: where a table's volatility is tiny, theta is not followed


class LevelFrame:
    """phi's slope theta is a market's price of risk over the volatility, as a mean over time.

    That keeps e small. At the centre it is the market that the flat solver's frame would take.
    """

    def __init__(self, problem: ShapedProblem, model: Model, tilt: float) -> None:
        dynamics, self._centre = problem.dynamics, np.array([problem.centre])
        low, high = problem.axis.nodes(1)
        x = np.linspace(low, high, _POINTS)
        at, here = dynamics.at(x), dynamics.at(self._centre)
        premiums = tilt * model.deviation + dynamics.integral(at.drift - here.drift)
        thetas = premiums / dynamics.integral(at.volatility**2) + 0 * x
        thetas = thetas.clip(*(tilt + np.array([-_MOST_TILT, _MOST_TILT])) / model.deviation)
        thetas = gaussian_filter1d(
            thetas, _SMOOTHING * model.deviation / (x[1] - x[0]), mode="nearest"
        )
        phi = cumulative_trapezoid(thetas, x, initial=0)
        self._phi = CubicSpline(x, phi - np.interp(problem.centre, x, phi), bc_type="natural")
        self._ends = x[0], x[-1]

    def phi(self, x: Array, derivative: int = 0) -> Array:
        """Straight beyond the mesh."""
        inside = x.clip(*self._ends)
        beyond = 0.0 if derivative else (x - inside) * self._phi(inside, 1)
        return np.asarray(self._phi(inside, derivative) + beyond)

    def speeds(self, at: Coefficients[Array], x: Array) -> Array:
        """How fast the level would drift in the lending market, without the shift, if e were 0."""
        theta, half = self.phi(x, 1), at.volatility**2 / 2
        return at.lending_rate + half * (theta**2 - self.phi(x, 2)) - theta * at.log_drift

    def shift_speeds(self, dynamics: Dynamics) -> Array:
        return self.speeds(dynamics.at(self._centre), self._centre)

    def shift(self, dynamics: Dynamics, time: float) -> float:
        """It holds the levels still at the centre, and is 0 at expiry."""
        speeds = self.shift_speeds(dynamics)[:, 0]
        return -float(dynamics.integral(speeds, max(time, 0.0)) - speeds[0] * min(time, 0.0))

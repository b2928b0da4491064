"""The coordinate in which the spot's volatility is constant, as the diagonal stencil needs.

This is Lamperti's transform. With x the log spot, let  y = s * (the integral of dx / sigma(x)),
for a constant s. By Ito's formula

    dy = (s * mu / sigma - s**2 / 2 * d log sigma / dy) dt + s dW,

where mu is the drift of x. In a flat market y is x.
"""

import math

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ..._core.types import Array
from ..._instruments.contract import Contract, is_flat
from ..._markets.coefficients import Coefficients
from ..._markets.dividends import moves_the_spot
from ..._markets.driver import Driver
from ..._markets.dynamics import Dynamics
from ..._markets.ranges import FORWARD_ROUNDING

_FAR = 400.0  # in the log spot: beyond any that a grid may reach
_MAP_POINTS = 4001  # at which y is tabulated, across the market's tables
_LEAST_SPACING = 1e-3  # at which the fastest drift is looked for


def is_time_homogeneous(contract: Contract) -> bool:
    """Whether no coefficient depends on the time, before the maturity."""
    dynamics = Dynamics(contract.market, contract.maturity)
    if any(moves_the_spot(one) for paid in dynamics.dividends.values() for one in paid):
        return False
    coefficients = dynamics.at(np.append(dynamics.table_log_spots, 0.0))
    return all(np.ptp(by_period, axis=0).max() < FORWARD_ROUNDING for by_period in coefficients)


class Lamperti:
    """For a market that does not depend on the time. y equals x at the log spot `anchor`.

    Attributes:
        volatility: s, which is the market's at the anchor.
    """

    def __init__(self, contract: Contract, anchor: float) -> None:
        self._dynamics = Dynamics(contract.market, contract.maturity)
        self.is_flat = is_flat(contract)
        self.volatility = self.coefficients(np.array([anchor])).volatility.item()
        kinks = np.union1d(self._dynamics.table_log_spots, [anchor])
        self._at_kinks = self.coefficients(kinks)  # where each coefficient has its extremes

        self._x = np.union1d(np.linspace(kinks[0], kinks[-1], _MAP_POINTS), [*kinks, -_FAR, _FAR])
        y_by_x = self.volatility / self.coefficients(self._x).volatility
        y = cumulative_trapezoid(np.broadcast_to(y_by_x, self._x.shape), self._x, initial=0)
        self._y = anchor + y - np.interp(anchor, self._x, y)

    def coefficients(self, log_spots: Array) -> Coefficients[Array]:
        return self._dynamics.in_period(0, log_spots)

    def log_spots(self, y: Array) -> Array:
        return y if self.is_flat else np.interp(y, self._y, self._x)

    def y_of(self, spot: float) -> float:
        x = math.log(spot)
        return x if self.is_flat else float(np.interp(x, self._x, self._y))

    def drifts(self, y: Array) -> Array:
        """That of y, at evenly spaced places; just one in a flat market."""
        local = self.coefficients(self.log_spots(y))
        if self.is_flat:
            return local.log_drift
        log_volatility_slope = np.gradient(np.broadcast_to(np.log(local.volatility), y.shape), y)
        s = self.volatility
        return np.asarray(s * (local.log_drift / local.volatility - s * log_volatility_slope / 2))

    def fastest_drift(self, delta: float) -> float:
        """The largest on a grid of this spacing. Beyond the tables the drift is constant."""
        y = np.arange(self._y[1] - delta, self._y[-2] + 2 * delta, max(delta, _LEAST_SPACING))
        return float(np.abs(self.drifts(y)).max())

    def lipschitz(self, driver: Driver | None) -> float:
        """The paper's L: a bound on the driver's slopes in wealth and in the gradient, z / s.

        It covers the market's driver too, which a custom one is compared with.
        """
        local = self._at_kinks
        holding_per_gradient = self.volatility / local.volatility
        slopes = [
            *local.corner_rates,
            *(premium * holding_per_gradient for premium in local.risk_premiums),
        ]
        market_warnings = max(float(np.abs(slope).max()) for slope in slopes)
        return max(market_warnings, driver.lipschitz * max(1.0, self.volatility) if driver else 0.0)


class MarketDriver:
    """The DriverFunction of the market's own frictions.

    With h = z / volatility the money in stock, wealth y grows at the lending rate, gains the risk
    premium on h, and pays the spread on a loan h - y and the fee on a short position -h. The driver
    is the negative of that growth.
    """

    def __init__(self, coordinate: Lamperti) -> None:
        self._coordinate = coordinate
        self._log_spots: Array | None = None

    def __call__(self, _time: float, log_spots: Array, wealth: Array, z: Array) -> Array:
        # The scheme passes the same log spots again and again.
        is_known = self._coordinate.is_flat or log_spots is self._log_spots
        if self._log_spots is None or not is_known:
            self._log_spots = log_spots
            self._local = self._coordinate.coefficients(log_spots)
        local = self._local
        holding = z / local.volatility
        driver: Array = -local.risk_premiums.lending * holding - local.lending_rate * wealth
        spread = local.borrowing_rate - local.lending_rate
        if spread.any():
            driver += spread * np.maximum(holding - wealth, 0.0)
        if local.short_fee.any():
            driver -= local.short_fee * np.minimum(holding, 0.0)
        return driver

"""The coordinate in which the spot's diffusion is constant, as the diagonal stencil needs.

With x the log spot, let  y = s * (the integral of dx / sigma(x)),  for a constant s. By Ito's
formula  dy = (s * mu / sigma - s**2 / 2 * d log sigma / dy) dt + s dW,  where mu is the drift of x.
In a flat market y is x.
"""

import math
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ..._core.types import Array
from ..._instruments.contract import Contract, is_flat
from ..._markets.coefficients import Coefficients
from ..._markets.driver import Driver, DriverFunction
from ..._markets.dynamics import Dynamics

_FAR = 400.0  # in the log spot: beyond any that a grid may reach


def is_steady(contract: Contract) -> bool:
    """Whether no coefficient depends on the time, before the maturity."""
    dynamics = Dynamics(contract.market, contract.maturity)
    at = dynamics.at(np.append(dynamics.table_log_spots, 0.0))
    has_dividends = any(d.amount or d.fraction for ds in dynamics.dividends.values() for d in ds)
    return not has_dividends and all(np.ptp(part, axis=0).max() < 1e-11 for part in at)


class Diffusion:
    def __init__(self, contract: Contract, anchor: float) -> None:
        self._dynamics, self.is_flat = (
            Dynamics(contract.market, contract.maturity),
            is_flat(contract),
        )
        self.volatility = float(self.at(np.array([anchor])).volatility[0])
        nodes = np.union1d(self._dynamics.table_log_spots, [anchor])
        self._x = np.union1d(np.linspace(nodes[0], nodes[-1], 4001), [*nodes, -_FAR, _FAR])
        y = cumulative_trapezoid(
            self.volatility / self.at(self._x).volatility + 0 * self._x, self._x, initial=0
        )
        self._y = anchor + y - np.interp(anchor, self._x, y)
        self._extremes = self.at(nodes)

    def at(self, log_spots: Array) -> Coefficients[Array]:
        return self._dynamics.in_period(0, log_spots)

    def log_spots(self, y: Array) -> Array:
        return y if self.is_flat else np.interp(y, self._y, self._x)

    def place(self, spot: float) -> float:
        x = math.log(spot)
        return x if self.is_flat else float(np.interp(x, self._x, self._y))

    def drifts(self, y: Array) -> Array:
        """At evenly spaced places; just one in a flat market."""
        at = self.at(self.log_spots(y))
        if self.is_flat:
            return at.log_drift
        bend = np.gradient(np.log(at.volatility) + 0 * y, y)
        return np.asarray(
            self.volatility * (at.log_drift / at.volatility - self.volatility * bend / 2)
        )

    def fastest(self, delta: float) -> float:
        """The largest drift on a grid of this spacing."""
        y = np.arange(self._y[1] - delta, self._y[-2] + 2 * delta, max(delta, 1e-3))
        return float(np.abs(self.drifts(y)).max())

    def lipschitz(self, driver: Driver | None) -> float:
        """The paper's L: a bound on the slopes in wealth and in the gradient, which is z / s.

        It covers the market's driver too, which a custom one is compared with.
        """
        at = self._extremes
        growth, per_gradient = at.drift + at.dividend_yield, self.volatility / at.volatility
        slopes = (
            at.lending_rate,
            at.borrowing_rate,
            (growth - at.borrowing_rate) * per_gradient,
            (growth - at.lending_rate + at.short_fee) * per_gradient,
            driver.lipschitz * max(1.0, self.volatility) if driver else 0.0,
        )
        return max(float(np.abs(slope).max()) for slope in slopes)

    def market_driver(self) -> DriverFunction:
        last: list[Any] = [None, None]  # the scheme passes the same log spots again and again

        def function(_t: float, x: Array, y: Array, z: Array) -> Array:
            if last[1] is None or not (self.is_flat or x is last[0]):
                last[:] = x, self.at(x)
            at = last[1]
            holding, spread = z / at.volatility, at.borrowing_rate - at.lending_rate
            growth: Array = (
                -(at.drift + at.dividend_yield - at.lending_rate) * holding - at.lending_rate * y
            )
            if spread.any():
                growth += spread * np.maximum(holding - y, 0.0)
            if at.short_fee.any():
                growth -= at.short_fee * np.minimum(holding, 0.0)
            return growth

        return function

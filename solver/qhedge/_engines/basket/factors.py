"""The final log spots as independent normal factors z, in a market with one rate."""

import math

import numpy as np

from ..._core.types import Array
from ..._instruments.basket import Basket


class Factors:
    """`funding` is that market's rate, and then the fee that it charges on each asset."""

    def __init__(self, basket: Basket, funding: Array) -> None:
        self.basket, self.funding, maturity = basket, funding, basket.maturity
        names = "spot", "volatility", "drift", "dividend_yield", "weight"
        self.spots, volatility, drift, income, self._weights = np.array(
            [[getattr(asset, name) for asset in basket.assets] for name in names]
        )
        self.deviations, growth = (
            volatility * math.sqrt(maturity),
            funding[0] - income - funding[1:],
        )
        self._medians = np.log(self.spots) + growth * maturity - self.deviations**2 / 2
        self.discount = math.exp(-funding[0] * maturity)
        variances, axes = np.linalg.eigh(basket.correlation)
        loadings = self.deviations[:, None] * axes * np.sqrt(variances)
        # Sobol's first coordinates are its best, so they go to what moves the underlying most.
        leading = np.linalg.svd(loadings * np.abs(self._weights * self.spots)[:, None])[2]
        if basket.underlying == "sum":
            wanted = (
                (self._weights * self.spots) @ loadings,
                np.linalg.solve(loadings, drift - growth),
            )
            leading = np.vstack([*wanted, leading])
        self.loadings: Array = loadings @ np.linalg.qr(leading.T)[0]
        self.inverse = np.linalg.inv(self.loadings)
        self.tilt: Array = self.inverse @ (drift - growth) * maturity  # z's mean in the real world

    def paid(self, z: Array) -> Array:
        """Discounted. `z` has a row for each factor."""
        finals = self.loadings @ z
        finals += self._medians[:, None]
        np.exp(finals, out=finals)
        if self.basket.underlying == "sum":
            values = self._weights @ finals
        else:
            finals *= self._weights[:, None]
            values = finals.max(axis=0) if self.basket.underlying == "best" else finals.min(axis=0)
        return np.asarray(self.discount * self.basket.payoff(values))

    def log_odds(self, z: Array) -> Array:
        """Of the real world's density to this market's."""
        return np.asarray(self.tilt @ z - self.tilt @ self.tilt / 2)


def funding_range(basket: Basket) -> Array:
    """The least and the most, as two rows."""
    fees = [asset.short_fee for asset in basket.assets]
    return np.array([[basket.lending_rate, *np.zeros(len(fees))], [basket.borrowing_rate, *fees]])

"""The final log spots in terms of independent normal factors z, in a market with one rate.

A "funding" is such a market, as an array: its rate, and then the fee that it charges on each asset.
"""

import math

import numpy as np

from ..._core.types import Array
from ..._instruments.basket import Basket


def funding_range(basket: Basket) -> Array:
    """The least funding and the most, as two rows."""
    fees = [asset.short_fee for asset in basket.assets]
    least = [basket.lending_rate] + [0.0] * len(fees)
    return np.array([least, [basket.borrowing_rate, *fees]])


class Factors:
    """Under that market's pricing measure z is standard normal, and the final log spots are

        log medians + loadings @ z.

    An array of z has the axes (factor, point).

    Attributes:
        loadings: with the axes (asset, factor). `inverse` is their inverse.
        real_world_mean: that of z. Its length is the best Sharpe ratio over the horizon.
        deviations: those of the final log spots.
    """

    def __init__(self, basket: Basket, funding: Array) -> None:
        self.basket = basket
        self.funding = funding
        self.count = len(basket.assets)
        maturity = basket.maturity
        rate = funding[0]
        fees = funding[1:]

        def of_assets(name: str) -> Array:
            return np.array([getattr(asset, name) for asset in basket.assets])

        self._weights = of_assets("weight")
        self._discount = math.exp(-rate * maturity)
        self.deviations = of_assets("volatility") * math.sqrt(maturity)
        pricing_drifts = rate - of_assets("dividend_yield") - fees
        log_spots = np.log(of_assets("spot"))
        self._log_medians = log_spots + pricing_drifts * maturity - self.deviations**2 / 2

        premiums = of_assets("drift") - pricing_drifts
        self.loadings = self._rotated_loadings(self._weights * of_assets("spot"), premiums)
        self.inverse = np.linalg.inv(self.loadings)
        self.real_world_mean: Array = self.inverse @ premiums * maturity

    def discounted_payoffs(self, z: Array) -> Array:
        final_spots = self.loadings @ z  # in place, since it is large
        final_spots += self._log_medians[:, None]
        np.exp(final_spots, out=final_spots)
        if self.basket.underlying == "sum":
            underlyings = self._weights @ final_spots
        else:
            final_spots *= self._weights[:, None]
            extreme = np.max if self.basket.underlying == "best" else np.min
            underlyings = extreme(final_spots, axis=0)
        return np.asarray(self._discount * self.basket.payoff(underlyings))

    def log_likelihood_ratio(self, z: Array) -> Array:
        """Of the real world's density to the pricing measure's."""
        mean = self.real_world_mean
        return np.asarray(mean @ z - mean @ mean / 2)

    def _rotated_loadings(self, values: Array, premiums: Array) -> Array:
        """A square root of the covariance, turned so that the first factors matter most.

        Sobol's first coordinates are its best. They go to the principal components of the assets,
        weighted by their `values` in the underlying. For a sum, two directions come before those:
        the one in which it grows, and the one in which the real world differs.
        """
        eigenvalues, eigenvectors = np.linalg.eigh(self.basket.correlation)
        loadings = self.deviations[:, None] * eigenvectors * np.sqrt(eigenvalues)
        _, _, directions = np.linalg.svd(loadings * np.abs(values)[:, None])
        if self.basket.underlying == "sum":
            of_growth = values @ loadings
            of_real_world = np.linalg.solve(loadings, premiums)
            directions = np.vstack([of_growth, of_real_world, directions])
        rotation, _ = np.linalg.qr(directions.T)
        return np.asarray(loadings @ rotation)

"""An option chain as arrays, before and after its prices have become volatilities."""

import math
from typing import NamedTuple

import numpy as np

from ..._core.types import Array, Indices, Mask
from ..._numerics.arrays import grouped


class Chain(NamedTuple):
    """An entry for each quote. NaN stands for what a quote does not have."""

    maturities: Array
    strikes: Array
    is_call: Mask
    prices: Array  # the mid, where there is a bid and an ask
    half_spreads: Array  # (ask - bid) / 2
    volatilities: Array  # of the quotes that came without a price

    def by_expiry(self) -> dict[float, Indices]:
        """The indices of the quotes that have a price or a volatility, by rising maturity."""
        usable = np.flatnonzero(np.isfinite(self.prices) | np.isfinite(self.volatilities))
        groups = sorted(grouped(self.maturities[usable].tolist()).items())
        return {maturity: usable[places] for maturity, places in groups}


class Smile(NamedTuple):
    """Quotes of one expiry, as Black's volatilities. Each array has an entry for each quote."""

    maturity: float
    forward: float
    indices: Indices  # in the chain
    strikes: Array
    volatilities: Array
    half_spreads: Array  # in volatility; 0 without a spread
    is_secondary: Mask  # in the money, where options out of the money are quoted too

    def only(self, kept: Mask) -> "Smile":
        return self._replace(
            indices=self.indices[kept],
            strikes=self.strikes[kept],
            volatilities=self.volatilities[kept],
            half_spreads=self.half_spreads[kept],
            is_secondary=self.is_secondary[kept],
        )

    @property
    def central_volatility(self) -> float:
        """The median of the five quotes nearest the forward, which two bad ones cannot spoil."""
        nearest = np.argsort(np.abs(np.log(self.strikes / self.forward)))[:5]
        return float(np.median(self.volatilities[nearest]))

    @property
    def deviation(self) -> float:
        """The standard deviation of the final log spot, at that volatility."""
        return self.central_volatility * math.sqrt(self.maturity)

    def in_deviations(self, spots: Array) -> Array:
        """How far these lie from the forward: log(spot / forward) / deviation."""
        return np.asarray(np.log(spots / self.forward) / self.deviation)

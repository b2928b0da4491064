"""The market over one horizon, in the units that every method works in.

Time is a share of the horizon T, and the Brownian motion is divided by sqrt(T), so that it ends
as a standard normal w. The spot ends at  spot * exp(log_drift + deviation * w).

With frictions the funding cost is the worst of a family of one-rate markets, each with a rate rho
between the lending and the borrowing rate and a fee kappa between 0 and the short fee. Such a
market is named here by its `tilt`, the price of risk times sqrt(T):

    tilt = (drift + dividend_yield - rho + kappa) * sqrt(T) / volatility.

A fee is only worth charging once rho is down to the lending rate, so the tilt fixes rho too. The
state-price density is  exp(-discount(tilt) - tilt * w - tilt**2 / 2).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from .._core.errors import LimitError
from .._markets.coefficients import Coefficients

MAX_FRICTION = 4.0
MAX_TILT = 100.0
MIN_DEVIATION, MAX_DEVIATION = 1e-8, 12.0
MAX_EXACT_DEVIATION = 15.0  # beyond it the median of the spot at expiry may underflow


@dataclass(frozen=True, slots=True)
class Model:
    deviation: float
    log_drift: float
    lending_discount: float
    borrowing_tilt: float
    lending_tilt: float
    shorting_tilt: float

    @classmethod
    def of(
        cls, market: Coefficients[float], maturity: float, shift: Sequence[float] | None = None
    ) -> "Model":
        """`shift` is added to the volatility, the time, both rates, borrowing and the drift."""
        volatility, time, rates, borrowing, drift = shift or (0.0,) * 5
        volatility, maturity = market.volatility + volatility, maturity - time
        drift, lending = market.drift + drift, market.lending_rate + rates
        borrowing = market.borrowing_rate + borrowing + rates
        root = math.sqrt(maturity)
        growth, per_rate = drift + market.dividend_yield, root / volatility
        return cls(
            deviation=volatility * root,
            log_drift=(drift - volatility**2 / 2) * maturity,
            lending_discount=lending * maturity,
            borrowing_tilt=(growth - borrowing) * per_rate,
            lending_tilt=(growth - lending) * per_rate,
            shorting_tilt=(growth - lending + market.short_fee) * per_rate,
        )

    @property
    def corners(self) -> list[float]:
        """The distinct tilts of a hedger who borrows, who lends, and who is short."""
        return sorted({self.borrowing_tilt, self.lending_tilt, self.shorting_tilt})

    @property
    def friction(self) -> float:
        """The width of the family: (borrowing - lending + fee) * sqrt(T) / volatility."""
        return self.shorting_tilt - self.borrowing_tilt

    @property
    def largest_tilt(self) -> float:
        return max(-self.borrowing_tilt, self.shorting_tilt)

    def discount(self, tilt: float) -> float:
        """rho * T in the one-rate market with this tilt."""
        return self.lending_discount + self.deviation * max(self.lending_tilt - tilt, 0.0)

    def with_tilt(self, tilt: float) -> "Model":
        """The one-rate market with this tilt."""
        return Model(self.deviation, self.log_drift, self.discount(tilt), tilt, tilt, tilt)

    def corner_markets(self, *, in_debt: bool = False) -> list["Model"]:
        """The one-rate markets of `corners`.

        A hedge whose wealth is negative can also be short and borrow at once. That market has the
        borrowing rate and the fee, so it is the only one that its tilt does not name.
        """
        markets = [self.with_tilt(tilt) for tilt in self.corners]
        if in_debt and len(markets) == 3:
            tilt = self.borrowing_tilt + self.shorting_tilt - self.lending_tilt
            markets.append(
                replace(self.with_tilt(tilt), lending_discount=markets[0].lending_discount)
            )
        return markets

    def check_closed_form_limits(self) -> None:
        if self.deviation > MAX_EXACT_DEVIATION:
            raise LimitError(
                "market.volatility",
                f"volatility * sqrt(maturity) is {self.deviation:.4g}, past the limit of "
                f"{MAX_EXACT_DEVIATION:g}",
            )

    def check_grid_limits(self) -> None:
        """Refuse a market that no grid of ours resolves. The closed form needs none of this."""
        if self.friction > MAX_FRICTION:
            raise LimitError(
                "market.volatility",
                "(borrowing_rate - lending_rate + short_fee) * sqrt(maturity) / volatility is "
                f"{self.friction:.4g}, past the limit of {MAX_FRICTION:g}",
            )
        if not MIN_DEVIATION <= self.deviation <= MAX_DEVIATION:
            raise LimitError(
                "market.volatility",
                f"volatility * sqrt(maturity) is {self.deviation:.4g}, outside the limits of a "
                f"grid, {MIN_DEVIATION:g} to {MAX_DEVIATION:g}",
            )
        if (tilt := self.largest_tilt) > MAX_TILT:
            raise LimitError(
                "market.volatility",
                f"|drift + dividend_yield - rate| * sqrt(maturity) / volatility is {tilt:.4g}, "
                f"past the limit of a grid, {MAX_TILT:g}",
            )

"""A flat market over one horizon, in the units that every method works in.

Time is a share of the horizon T. The "state" w is the Brownian motion divided by sqrt(T), so that
it ends as a standard normal. The spot ends at  spot * exp(log_drift + deviation * w).

With frictions, funding costs as much as in the worst of a family of one-rate markets. Each has a
rate between the lending and the borrowing rate, and a fee between 0 and the short fee. We name such
a market by its market price of risk times sqrt(T), which is the Sharpe ratio over the horizon:

    sharpe = (drift + dividend_yield - rate + fee) * sqrt(T) / volatility.

A fee is only worth charging once the rate is down to the lending rate, so that number fixes the
rate too. With interest = rate * T, the market's state-price density is

    exp(-interest - sharpe * w - sharpe**2 / 2).
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from .._core.errors import LimitError
from .._instruments.contract import Contract, flat_coefficients
from .._markets.coefficients import Coefficients, Corners

MAX_FRICTION = 4.0
MAX_SHARPE = 100.0
MIN_DEVIATION = 1e-8  # below it, a grid's nodes in the log spot differ by little but rounding
MAX_DEVIATION = 12.0
MAX_EXACT_DEVIATION = 15.0  # beyond it the median of the spot at expiry may underflow


class OneRateModel(NamedTuple):
    """One market of that family."""

    deviation: float
    log_drift: float
    sharpe: float
    interest: float


@dataclass(frozen=True, slots=True)
class FlatModel:
    """The whole family.

    Attributes:
        deviation: volatility * sqrt(T), the standard deviation of the final log spot.
        log_drift: the real-world mean of the log return.
        lending_interest: lending_rate * T.
        sharpes: those of the corner markets, which rise from borrowing to shorting.
    """

    deviation: float
    log_drift: float
    lending_interest: float
    sharpes: Corners[float]

    @classmethod
    def of(cls, market: Coefficients[float], maturity: float) -> "FlatModel":
        root = math.sqrt(maturity)
        per_premium = root / market.volatility
        return cls(
            deviation=market.volatility * root,
            log_drift=market.log_drift * maturity,
            lending_interest=market.lending_rate * maturity,
            sharpes=Corners._make(premium * per_premium for premium in market.risk_premiums),
        )

    @property
    def friction(self) -> float:
        """The width of the family: (borrowing - lending + fee) * sqrt(T) / volatility."""
        return self.sharpes.shorting - self.sharpes.borrowing

    @property
    def largest_sharpe(self) -> float:
        """In size, over the family."""
        return max(-self.sharpes.borrowing, self.sharpes.shorting)

    def one_rate(self, sharpe: float) -> OneRateModel:
        """The market of the family that has this Sharpe ratio."""
        spread = self.deviation * max(self.sharpes.lending - sharpe, 0.0)
        return OneRateModel(
            deviation=self.deviation,
            log_drift=self.log_drift,
            sharpe=sharpe,
            interest=self.lending_interest + spread,
        )

    def corner_markets(self, *, in_debt: bool = False) -> list[OneRateModel]:
        """The distinct corner markets.

        A hedge that is `in_debt` can also be short and borrow at once. That adds a fourth corner,
        with the borrowing rate and the fee, which is not of the family.
        """
        markets = [self.one_rate(sharpe) for sharpe in sorted(set(self.sharpes))]
        if in_debt and len(markets) == 3:
            borrowing, lending, shorting = markets
            markets.append(
                borrowing._replace(sharpe=borrowing.sharpe + shorting.sharpe - lending.sharpe)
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
        if self.largest_sharpe > MAX_SHARPE:
            raise LimitError(
                "market.volatility",
                "|drift + dividend_yield - rate| * sqrt(maturity) / volatility is "
                f"{self.largest_sharpe:.4g}, past the limit of a grid, {MAX_SHARPE:g}",
            )


def flat_model(contract: Contract, time: float = 0.0) -> FlatModel:
    """That of a flat contract, from `time` until expiry."""
    return FlatModel.of(flat_coefficients(contract), contract.maturity - time)

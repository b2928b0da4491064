"""The flat market that is most like one that varies. It sizes grids, and prices nothing."""

import math
from functools import lru_cache

import numpy as np

from .._core.types import Array
from .._instruments.contract import Contract
from .._instruments.payoff_scales import natural_scales
from .._markets.coefficients import Coefficients, Corners
from .._markets.dynamics import Dynamics
from .._markets.flatness import flat_until
from .flat_model import FlatModel

MOST_DROP = 10.0  # of the log spot by dividends: a spot that falls further is as good as 0


def effective_model(dynamics: Dynamics, log_spot: float) -> FlatModel:
    """With the coefficients at one log spot averaged over time, and dividends as a lower drift."""
    x = np.array([log_spot])
    local = dynamics.at(x)

    def total(by_period: Array) -> float:
        return float(dynamics.integral(by_period)[0])

    # Totals over the horizon are the numbers of a market whose unit of time is the horizon.
    variance = total(local.volatility**2)
    lending = total(local.lending_rate)
    totals = Coefficients(
        volatility=math.sqrt(variance),
        drift=total(local.drift),
        lending_rate=lending,
        borrowing_rate=max(total(local.borrowing_rate), lending),
        dividend_yield=total(local.dividend_yield),
        short_fee=max(total(local.short_fee), 0.0),
    )
    ex_dividend = x
    for time in dynamics.dividends:
        ex_dividend = np.maximum(dynamics.after_dividends(time, ex_dividend), x - MOST_DROP)
    return FlatModel(
        deviation=totals.volatility,
        log_drift=totals.drift - variance / 2 + ex_dividend.item() - log_spot,
        lending_interest=lending,
        sharpes=Corners._make(premium / totals.volatility for premium in totals.risk_premiums),
    )


@lru_cache(maxsize=32)
def typical_model(contract: Contract) -> FlatModel:
    """A flat contract's own model, or else the effective one around the payoff's strikes."""
    if flat := flat_until(contract.market, contract.maturity):
        return FlatModel.of(flat, contract.maturity)
    return effective_model(natural_dynamics(contract), 0.0)


def natural_dynamics(contract: Contract) -> Dynamics:
    """Its dynamics, with log spots counted from the payoff's natural scale."""
    return Dynamics(contract.market, contract.maturity, natural_scales(contract.payoff).spot)

"""The flat market that is most like a shaped one. It sizes meshes and tiles, and prices nothing."""

import math
from functools import lru_cache

import numpy as np

from .._instruments.contract import Contract
from .._instruments.payoff_scales import natural_scales
from .._markets.dynamics import Dynamics
from .._markets.flatness import flat_until
from .flat_model import Model


def effective_model(dynamics: Dynamics, x: float) -> Model:
    """With the coefficients at one log spot, averaged over time."""
    here = np.array([x])
    at = dynamics.at(here)
    variance, drift, lending, borrowing, carry, fee = (
        float(dynamics.integral(part)[0]) for part in at._replace(volatility=at.volatility**2)
    )
    dropped, deviation = here, math.sqrt(variance)
    for time in dynamics.dividends:
        dropped = np.maximum(dynamics.after_dividends(time, dropped), here - 10)
    premiums = (
        drift + carry - max(borrowing, lending),
        drift + carry - lending,
        drift + carry - lending + max(fee, 0.0),
    )
    log_drift = drift - variance / 2 + float(dropped[0]) - x
    return Model(deviation, log_drift, lending, *(premium / deviation for premium in premiums))


@lru_cache(maxsize=32)
def typical_model(contract: Contract) -> Model:
    """Around the payoff's strikes."""
    if flat := flat_until(contract.market, contract.maturity):
        return Model.of(flat, contract.maturity)
    scale = natural_scales(contract.payoff)[0]
    return effective_model(Dynamics(contract.market, contract.maturity, scale), 0.0)

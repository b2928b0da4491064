"""Black's formula and its inverse, for the option that is out of the money.

Prices are over the discounted forward. `moneyness` is the strike over the forward, and a deviation
is the volatility times the root of the maturity.
"""

import math

import numpy as np
from scipy.optimize import elementwise

from ..._core.types import Array
from ..._numerics import normal
from ..one_rate.integrals import partial_moment

_LOG_DEVIATIONS = math.log(1e-6), math.log(64.0)  # far beyond those of any quote, either way


def black_price(deviation: Array, moneyness: Array) -> Array:
    """That of the put below the forward, and of the call above it."""
    sign = np.where(moneyness < 1, -1.0, 1.0)
    tail = sign * math.inf
    at_strike = np.log(moneyness) / deviation + deviation / 2  # as a standard normal
    stock = partial_moment(deviation, tail, at_strike, log_scale=-(deviation**2) / 2)
    return sign * (stock - moneyness * normal.mass(tail, at_strike))


def black_vega(deviation: Array, moneyness: Array) -> Array:
    """The price's slope by the deviation."""
    return normal.density(deviation / 2 - np.log(moneyness) / deviation)


def implied_deviation(prices: Array, moneyness: Array) -> Array:
    """A price that no deviation gives, such as 0, gets the nearer end of the range searched."""

    def excess(log_deviation: Array, prices: Array, moneyness: Array) -> Array:
        return black_price(np.exp(log_deviation), moneyness) - prices

    low, high = _LOG_DEVIATIONS
    found = elementwise.find_root(excess, (low, high), args=(prices, moneyness))
    roots = np.where(found.success, found.x, high)
    is_too_cheap = excess(np.array(low), prices, moneyness) >= 0
    return np.asarray(np.exp(np.where(is_too_cheap, low, roots)))

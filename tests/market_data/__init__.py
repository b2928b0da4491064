"""Made-up market data in its cleanest form, and the figures that it gives.

Tests write the same data as vendors would, and expect the same figures. Those are for a put with
strike and spot 100, at 95% and a drift of 0.07. Release 357e456 made them from the clean forms.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import norm

HERE = Path(__file__).parent
TODAY = "2027-01-04"

CLOSES = pd.read_csv(HERE / "closes.csv")
"""Daily. The figures are the success rate and the expected shortfall of a quarter's daily hedge."""
ON_CLOSES = 0.6459, 0.7668

CHAIN = pd.read_csv(HERE / "chain.csv")
ON_CHAIN = 3.562
CHAIN_TOLERANCE = 0.012  # spreads weigh the quotes otherwise, which moves the price by 0.3%

TIMES, RATES = [0.25, 0.5, 1, 2], [0.03, 0.032, 0.035, 0.038]
DISCOUNTS = np.exp(-np.multiply(TIMES, RATES)).tolist()
ON_CURVE = 5.7252
ON_TWO_CURVES = 5.738
DIVIDENDS = [(0.1, 0.6), (0.35, 0.6), (0.6, 0.65), (0.85, 0.65)]
ON_DIVIDENDS = 6.883

NAMES = ["AAA", "BBB", "CCC"]
CORRELATION = pd.DataFrame([[1, 0.8, 0.1], [0.8, 1, 0.3], [0.1, 0.3, 1]], NAMES, NAMES)
BASKET = {
    "assets": [
        {"name": name, "spot": 100, "volatility": volatility, "drift": drift}
        for name, volatility, drift in zip(
            NAMES, (0.18, 0.25, 0.4), (0.06, 0.07, 0.09), strict=True
        )
    ],
    "underlying": "worst",
    "payoff": {"type": "put", "strike": 100},
    "maturity": 1,
    "lending_rate": 0.03,
}
ON_BASKET = 14.910


def black(is_call, forward, strike, deviation):
    """Undiscounted, and written apart from the library's."""
    sign = np.where(is_call, 1, -1)
    upper = np.log(forward / strike) / deviation + deviation / 2
    return sign * (forward * norm.cdf(sign * upper) - strike * norm.cdf(sign * (upper - deviation)))


def volatility_chain():
    """CHAIN, as the library takes it."""
    days = (pd.to_datetime(CHAIN.expiry_date) - pd.Timestamp(TODAY)).dt.days
    return CHAIN.assign(maturity=days / 365).drop(columns="expiry_date")


def price_chain(dividend_yield=0.0):
    """CHAIN's calls and then its puts, at a rate of 0.03, with a spread of 0.02."""
    one = volatility_chain().assign(expiry_date=CHAIN.expiry_date)
    both = pd.concat([one.assign(type="call"), one.assign(type="put")], ignore_index=True)
    forwards = 100 * np.exp((0.03 - dividend_yield) * both.maturity)
    deviations = both.implied_volatility * np.sqrt(both.maturity)
    prices = black(both.type == "call", forwards, both.strike, deviations)
    prices *= np.exp(-0.03 * both.maturity)
    return both.assign(bid=(prices - 0.01).round(4), ask=(prices + 0.01).round(4))

"""A made-up download of an index's options, with the flaws of a real one.

The smile is SSVI (Gatheral and Jacquier, 2014), on a clock that all but stops at weekends. It is
taken on a Friday, with an expiry on each trading day at first. The spot is a few minutes older
than the quotes, prices are rounded to ticks, and some quotes are stale, crossed or empty.
"""

import numpy as np
import pandas as pd

from . import black

SPOT, RATE, YIELD = 5000.0, 0.04, 0.012
QUOTED_SPOT = SPOT * 1.0005
DAYS = 3, 4, 5, 6, 7, 10, 11, 14, 28, 49, 77, 168, 322
_TICK = 0.05
_WEEKEND_VARIANCE = 0.1  # of a trading day's, for each of its days


def forward(maturity):
    return SPOT * np.exp((RATE - YIELD) * maturity)


def deviation(days, strikes):
    """The implied volatility times the root of the maturity."""
    is_weekend = np.isin(np.arange(1, days + 1) % 7, (1, 2))
    at_money = 0.17**2 * np.where(is_weekend, _WEEKEND_VARIANCE, 1).sum() / 271
    skew, k = -0.7, np.log(strikes / forward(days / 365)) * 0.9 / np.sqrt(at_money)
    return np.sqrt(at_money / 2 * (1 + skew * k + np.sqrt((k + skew) ** 2 + 1 - skew**2)))


def fair_price(days, strikes, is_call):
    maturity = days / 365
    undiscounted = black(is_call, forward(maturity), strikes, deviation(days, strikes))
    return undiscounted * np.exp(-RATE * maturity)


def index_chain(seed=0, strikes=60, days=DAYS):
    """Its column `flaw` says what was done to a quote."""
    random = np.random.default_rng(seed)
    parts = []
    for day in days:
        listed = np.round(SPOT * np.exp(0.15 * np.sqrt(day / 365) * np.linspace(-7, 4, strikes)), 1)
        for kind in ("call", "put"):
            fair = fair_price(day, listed, kind == "call")
            parts.append(pd.DataFrame({"days": day, "strike": listed, "type": kind, "fair": fair}))
    chain = pd.concat(parts, ignore_index=True)

    flaws = random.choice(["", "stale", "crossed", "empty"], len(chain), p=[0.96, 0.01, 0.01, 0.02])
    half_spreads = 0.05 + 0.006 * chain.fair
    mids = chain.fair + half_spreads * random.uniform(-0.3, 0.3, len(chain))
    mids *= np.where(flaws == "stale", random.choice([0.6, 1.6], len(chain)), 1)
    bids = np.maximum(np.floor((mids - half_spreads) / _TICK), 0) * _TICK
    asks = np.ceil((mids + half_spreads) / _TICK) * _TICK
    return chain.assign(
        maturity=chain.days / 365,
        bid=np.select([flaws == "crossed", flaws == "empty"], [asks + _TICK, 0], bids),
        ask=np.where(flaws == "empty", 0, asks),
        flaw=flaws,
    )

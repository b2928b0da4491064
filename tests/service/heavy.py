"""Valid requests that look small by any one rule of thumb, and are much work."""

import numpy as np

from .bodies import CONTRACT, PAPER, changed, largest_table_market
from .drawn import Request

ALL_MEASURES = ["greeks", "bounds", "uncovered"]


def many_legs(kind, count=64):
    legs = [{"type": kind, "strike": 20 + k / 3} for k in range(count)]
    return PAPER | {"payoff": {"type": "portfolio", "legs": legs}}


def with_dividends(body, count):
    times = body["maturity"] * (np.arange(count) + 0.7) / count
    dividends = [{"time": time, "amount": 3 / count} for time in times.tolist()]
    return body | {"market": body["market"] | {"dividends": dividends}}


def calibration(expiries=100, strikes=10):
    quotes = [
        {"maturity": time, "strike": 100 * np.exp(0.2 * w * time**0.5), "implied_volatility": v}
        for time in np.linspace(0.1, 2, expiries).tolist()
        for w in np.linspace(-2, 2, strikes).tolist()
        for v in [0.2 - 0.02 * w]
    ]
    return {"spot": 100, "market": {"lending_rate": 0.02}, "quotes": quotes}


def basket(assets=50, accuracy="high"):
    asset = {"spot": 100, "volatility": 0.25, "drift": 0.06, "weight": 1 / assets}
    return {
        "assets": [asset] * assets,
        "correlation": (0.5 + 0.5 * np.eye(assets)).tolist(),
        "underlying": "sum",
        "payoff": {"type": "put", "strike": 100},
        "maturity": 1,
        "lending_rate": 0.02,
        "probability": 0.9,
        "accuracy": accuracy,
    }


def distinct(body, count):
    return {"items": [changed(body, volatility=0.2 + k / 1e5) for k in range(count)]}


def requests():
    daily = {"times": (np.arange(1, 253) / 253).tolist()}
    digitals = many_legs("digital_call") | {"method": "direct", "measures": ALL_MEASURES}
    table = CONTRACT | {"market": largest_table_market()}
    greeks = PAPER | {"measures": ["greeks"]}
    return {
        "the largest table, 252 times": Request("/v1/surfaces", table | daily),
        "500 dividends, 252 times": Request("/v1/surfaces", with_dividends(CONTRACT, 500) | daily),
        "direct on 64 digitals": Request("/v1/price", digitals),
        "dual on 64 calls": Request("/v1/price", many_legs("call")),
        "a fit of 1,000 quotes": Request("/v1/calibrate", calibration()),
        "50 assets": Request("/v1/basket/price", basket()),
        "10,000 dual items with greeks": Request("/v1/price/batch", distinct(greeks, 10_000)),
        "1,000 cold puts": Request("/v1/price/batch", distinct(PAPER, 1000)),
    }

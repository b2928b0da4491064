"""Seeded requests for every route, whose sizes run from the ordinary up to the limits."""

import math
import zlib
from typing import NamedTuple

import numpy as np

from qhedge._api.backtest.run import MAX_REBALANCES
from qhedge._api.backtest.scenarios import MAX_PATH_STEPS, MAX_PATHS
from qhedge._api.internal import LIMITS, MEASURES
from qhedge._engines.discrete.engine import MAX_DATES
from qhedge._instruments.basket import MAX_ASSETS_WITH_FRICTIONS
from qhedge_service._schemas.batch import MAX_BATCH_ITEMS
from qhedge_service._schemas.contract import MAX_LEGS

SPOT = 100.0
_REDRAWN = 0.2  # of a request's choices, by each further seed
_NUMBERS_IN_A_BODY = 700_000  # at full precision, within the default limit of 16 MiB
_CONTAINERS_IN_A_BODY = 290_000


class Request(NamedTuple):
    path: str
    body: dict


class Draw:
    """Choices by name. The first seed makes them all, and each further one changes a few.

    `at_limit` is the chance that a size is the largest allowed.
    """

    def __init__(self, *seeds, at_limit=0.25):
        self.seeds, self._at_limit = seeds, at_limit

    def random(self, name):
        label = zlib.crc32(name.encode())
        for seed in reversed(self.seeds[1:]):
            if (random := np.random.default_rng([seed, label])).random() < _REDRAWN:
                return random
        return np.random.default_rng([self.seeds[0], label])

    def choice(self, name, *options):
        return options[self.random(name).integers(len(options))]

    def between(self, name, low, high):
        """Evenly in the log."""
        return math.exp(self.random(name).uniform(math.log(low), math.log(high)))

    def size(self, name, usual, most):
        which = self.random(f"{name}: which").random()
        if which < self._at_limit:
            return most
        return usual if which > 0.6 else round(self.between(name, max(usual, 1), most))


def payoff(draw):
    count = draw.size("legs", 1, MAX_LEGS)
    kinds = draw.choice(
        "kinds", ["put"], ["call"], ["digital_call"], ["put", "call"], ["put", "digital_put"]
    )
    if count == 1:
        return {"type": kinds[0], "strike": SPOT}
    reach = draw.between("strikes", 0.05, 0.6)
    strikes = SPOT * np.exp(np.linspace(-reach, reach, count))
    legs = [{"type": kinds[k % len(kinds)], "strike": at} for k, at in enumerate(strikes.tolist())]
    return {"type": "portfolio", "legs": legs}


def _nodes(draw, name, maturity, most):
    count = draw.size(name, min(4, most), most)
    return maturity * (np.arange(count) + draw.random(f"{name}: phase").uniform(0.2, 1)) / count


def _table(draw, name, maturity, level, most_times):
    times = _nodes(draw, f"{name}: times", maturity, most_times)
    spots = np.geomspace(SPOT / 3, SPOT * 3, draw.size(f"{name}: spots", 9, LIMITS["table_spots"]))
    values = level * (spots / SPOT) ** (-0.3 + 0.1 * times[:, None] / maturity)
    return {"times": times.tolist(), "spots": spots.tolist(), "values": values.tolist()}


def rates(draw, maturity, *, frictions, is_flat):
    lending = draw.between("lending", 0.001, 0.05)
    market = {"lending_rate": lending}
    if frictions:
        market["borrowing_rate"] = lending + 0.001 + draw.between("spread", 0.001, 0.08)
        market["short_fee"] = draw.choice("fee", 0.0, 0.01)
    if not is_flat and draw.choice("has curve", False, True):
        times = _nodes(draw, "curve", maturity, LIMITS["curve_nodes"])
        values = 0.01 + 0.005 * np.sin(np.arange(len(times)))
        curve = {"times": times.tolist(), "values": values.tolist(), "kind": "forward"}
        market["curves"] = {"dividend_yield": curve}
    if not is_flat and draw.choice("has dividends", False, True):
        times = _nodes(draw, "dividends", maturity, LIMITS["dividends"]).tolist()
        kind, whole = draw.choice("dividend", ("amount", 0.1 * SPOT), ("fraction", 0.1))
        market["dividends"] = [
            {"time": round(t, 7), kind: round(whole / len(times), 5)} for t in times
        ]
    return market


def contract(draw, *methods, in_any_market=("direct", "dual", "discrete")):
    """With a method that takes it."""
    method = draw.choice("method", *methods)
    maturity = draw.between("maturity", 0.05, 10)
    volatility = draw.between("volatility", 0.1, 0.6)
    is_flat = method not in in_any_market or draw.choice("is flat", True, False)
    frictions = method != "closed_form" and draw.choice("frictions", True, True, True, False)
    market = rates(draw, maturity, frictions=frictions, is_flat=is_flat)
    market |= {"volatility": volatility, "drift": draw.between("drift", 0.01, 0.15)}
    for name in (
        () if is_flat else draw.choice("tables", (), ("volatility",), ("volatility", "drift"))
    ):
        market[f"local_{name}"] = _table(
            draw, name, maturity, market.pop(name), LIMITS["table_times"]
        )
    body = {"payoff": payoff(draw), "maturity": maturity, "market": market, "method": method}
    body["accuracy"] = draw.choice("accuracy", "fast", "standard", "standard", "high")
    if method in ("closed_form", "direct", "dual", "discrete") and draw.choice(
        "cap", False, False, False, True
    ):
        body["max_shortfall"] = draw.between("max_shortfall", 0.3, 20)
    if method == "discrete":
        body["transaction_cost"] = draw.choice("transaction_cost", 0.0, 0.002)
        if "max_shortfall" not in body:
            body["criterion"] = draw.choice("criterion", "probability", "cvar")
        if draw.choice("has a share_range", False, False, True):
            body["share_range"] = {"low": -draw.between("low", 0.2, 2), "high": 1.0}
    return body


def _trade(draw):
    body = contract(
        draw, "closed_form", "direct", "direct", "dual", "dual", "dual", "pcpt", "discrete"
    )
    if body["method"] == "discrete":
        body["rebalances"] = draw.size("dates", 12, MAX_DATES)
    elif body["method"] != "pcpt":
        body["measures"] = draw.choice("measures", [], [], ["bounds"], ["greeks"], list(MEASURES))
    return body | {"spot": SPOT * draw.between("spot", 0.9, 1.1)}


def _probability(draw):
    return 1 - draw.between("failure", 0.01, 0.3)


def price(draw):
    return Request("/v1/price", _trade(draw) | {"probability": _probability(draw)})


def discrete(draw):
    """A price by that method alone."""
    body = contract(draw, "discrete") | {
        "spot": SPOT,
        "shares_held": draw.choice("held", 0.0, -0.3),
    }
    body |= {"rebalances": draw.size("dates", 12, MAX_DATES), "probability": _probability(draw)}
    return Request("/v1/price", body)


def swept(draw):
    """A price by `direct`, in a market that is not flat."""
    body = contract(draw, "direct")
    if not body["market"].keys() & {"curves", "dividends", "local_volatility"}:
        body["market"]["dividends"] = [{"time": body["maturity"] / 2, "amount": 1.0}]
    body["measures"] = draw.choice("measures", [], [], ["greeks"])
    return Request("/v1/price", body | {"spot": SPOT, "probability": _probability(draw)})


def probability(draw):
    body = _trade(draw)
    # Without a cap, a small budget buys a part of any of these payoffs.
    budget = (
        draw.between("budget", 0.05, 2)
        if "max_shortfall" not in body
        else draw.between("budget", 5, 500)
    )
    return Request("/v1/probability", body | {"budget": budget})


def batch(draw):
    item = price(draw).body
    text = str(item)
    fit = min(
        _NUMBERS_IN_A_BODY * 22 // len(text),
        _CONTAINERS_IN_A_BODY // (text.count("{") + text.count("[")),
        MAX_BATCH_ITEMS,
    )
    step = draw.choice("distinct", 0, 1e-6)
    count = draw.size("items", min(20, fit), fit)
    items = [item | {"maturity": item["maturity"] * (1 + k * step)} for k in range(count)]
    return Request("/v1/price/batch", {"items": items})


def surface(draw):
    body = contract(draw, "closed_form", "dual", "dual", "dual", "dual", "pcpt")
    count = draw.size("times", 0, LIMITS["times"])
    last = body["maturity"] * draw.choice("last time", 0.5, 0.99)
    body["times"] = np.linspace(0, last, count + 1)[1:].round(6).tolist()
    if width := draw.choice("range", None, 1.01, 3.0):
        body["spot_range"] = {"low": SPOT / width, "high": SPOT * width}
    return Request("/v1/surfaces", body)


def backtest(draw):
    methods = "closed_form", "direct", "dual", "dual", "dual", "pcpt", "discrete"
    body = contract(draw, *methods, in_any_market=("dual", "discrete"))
    dates = draw.size("dates", 12, MAX_DATES if body["method"] == "discrete" else MAX_REBALANCES)
    body |= {"spot": SPOT, "probability": _probability(draw), "rebalances": dates}
    body["risk"] = draw.choice("risk", True, False)
    most_paths = int(MAX_PATH_STEPS // dates)
    if "dividends" in body["market"] or draw.choice("simulated", True, True, False):
        body["paths"] = draw.size("paths", 1000, min(MAX_PATHS, most_paths))
    else:
        count = dates + draw.size("closes", 100, min(LIMITS["closes"] - dates, most_paths))
        moves = draw.random("moves").normal(0, 0.2 * math.sqrt(body["maturity"] / dates), count)
        body["history"] = {"closes": np.exp(np.sin(moves.cumsum())).tolist()}
    return Request("/v1/backtest", body)


def calibration(draw):
    maturity = draw.between("maturity", 0.5, 5)
    expiries = draw.size("expiries", 4, LIMITS["table_times"])
    strikes = draw.size("strikes", 9, LIMITS["quotes"] // expiries)
    noise, random = draw.choice("noise", 0.0, 0.003, 0.03), draw.random("noises")
    quotes = [
        {
            "maturity": time,
            "strike": SPOT * math.exp(0.2 * w * math.sqrt(time)),
            "implied_volatility": 0.2 - 0.02 * w + 0.004 * w**2 + noise * random.uniform(-1, 1),
        }
        for time in (maturity * np.arange(1, expiries + 1) / expiries).tolist()
        for w in np.linspace(-2, 2, strikes).tolist()
    ]
    market = rates(draw, maturity, frictions=False, is_flat=draw.choice("is flat", True, False))
    return Request("/v1/calibrate", {"spot": SPOT, "market": market, "quotes": quotes})


def basket(draw):
    frictions = draw.choice("frictions", False, True)
    count = draw.size("assets", 2, MAX_ASSETS_WITH_FRICTIONS if frictions else LIMITS["assets"])
    volatility, maturity = draw.between("volatility", 0.15, 0.5), draw.between("maturity", 0.2, 5)
    asset = {"spot": SPOT, "volatility": volatility, "drift": draw.between("drift", 0.03, 0.1)}
    underlying = draw.choice("underlying", "sum", "best", "worst")
    body = {
        "assets": [asset | {"weight": 1 / count if underlying == "sum" else 1}] * count,
        "correlation": (0.5 + 0.5 * np.eye(count)).tolist(),
        "underlying": underlying,
        "payoff": payoff(draw),
        "maturity": maturity,
        "lending_rate": 0.02,
        "borrowing_rate": 0.03 if frictions else 0.02,
        "accuracy": draw.choice("accuracy", "fast", "standard", "high"),
    }
    target = draw.choice("target", {"probability": _probability(draw)}, {"budget": 0.3})
    return Request("/v1/basket/price", body | target)


ROUTES = price, probability, batch, surface, backtest, calibration, basket


def outline(value):
    """A request in a line: lists are given by their lengths."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name}: {outline(part)}" for name, part in value.items()) + "}"
    if isinstance(value, list):
        first = f" of {outline(value[0])}" if value and isinstance(value[0], dict | list) else ""
        return f"[{len(value)}{first}]"
    return f"{value:.3g}" if isinstance(value, float) else str(value)

"""Some numbers from each engine. `make fingerprint` records them under the SOLVER_VERSION."""

import json
from pathlib import Path

import qhedge as q
from qhedge._api.internal import SOLVER_VERSION
from tests.contracts import COLLAR, DESK_MARKET, PAPER_PUT, one_rate_markets
from tests.references import BASKETS, VARYING, contract_of

PATH = Path(__file__).with_suffix(".json")
ONE_RATE = q.Contract(q.put(100) + q.call(100), 1, one_rate_markets(DESK_MARKET)[1])
SKEW_PUT = contract_of(VARYING["skew-put"])
DIGITAL = q.Contract(q.digital_call(100, 100), 1, DESK_MARKET)


def numbers():
    quotes = {
        "closed form": q.closed_form_price(ONE_RATE, spot=100, probability=0.8),
        "direct": q.price(COLLAR, spot=110, probability=0.8, method="direct"),
        "direct, skew": q.price(SKEW_PUT, spot=100, probability=0.8, method="direct"),
        "dual": q.solve(PAPER_PUT).price(30, 0.8),
        "dual, ridge": q.solve(COLLAR, accuracy="fast").price(110, 0.8),
        "dual, jump": q.solve(DIGITAL, accuracy="fast").price(100, 0.8),
        "dual, skew": q.solve(SKEW_PUT, accuracy="fast").price(100, 0.8),
        "discrete policy": q.price(
            PAPER_PUT, spot=30, probability=0.8, method="discrete", rebalances=2
        ),
        "pcpt": q.solve(PAPER_PUT, method="pcpt", accuracy="fast").price(30, 0.8),
    }
    found = {name: [one.price, one.shares, one.error_estimate] for name, one in quotes.items()}
    basket = q.basket_price(
        q.Basket(**BASKETS["worst-of-two-two-rates"]["request"]), probability=0.8
    )
    return found | {"basket": [basket.price, basket.hedge.shares[0], basket.error_estimate]}


def recorded():
    return json.loads(PATH.read_text())


if __name__ == "__main__":
    if PATH.exists() and recorded()["version"] == SOLVER_VERSION:
        raise SystemExit("raise SOLVER_VERSION first: caches hold the old numbers under this one")
    PATH.write_text(json.dumps({"version": SOLVER_VERSION, "numbers": numbers()}, indent=1) + "\n")

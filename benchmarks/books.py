"""The direct method in markets that vary: its speed, and its errors against `dual` at `high`."""

import argparse
import json
import statistics
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, replace
from functools import cache, partial
from itertools import count
from pathlib import Path

import numpy as np

import qhedge as q
from qhedge._api.internal import collecting_warnings
from tests.contracts import curved_market, listed_book, skewed_market
from tests.market_data import index_chain
from tests.oracles.quantlib import yardstick
from tests.servers import Service

from .measure import Ratio, Work, allocated_megabytes, compared, in_turns
from .report import table

_MONTHLY = 28, 49, 77, 168, 259, 322, 503, 686  # days to the expiries of a made-up chain
_PROBABILITIES = 5  # for each contract whose errors are measured, which one solve of dual serves


@cache
def fitted_market() -> tuple[q.Market, float]:
    """A table and a yield that were fitted to a made-up chain, with a spread; and their spot."""
    chain, spot = index_chain.index_chain(days=_MONTHLY), index_chain.QUOTED_SPOT
    with collecting_warnings():
        fit = q.calibrate(spot=spot, market={"lending_rate": index_chain.RATE}, quotes=chain)
    return q.Market(**fit.market, drift=0.07, borrowing_rate=index_chain.RATE + 0.01), spot


def markets() -> dict[str, tuple[q.Market, float]]:
    return {
        "a skew with dividends": (skewed_market(), 100.0),
        "a fitted table": fitted_market(),
        "curves with frictions": (curved_market(), 100.0),
    }


def _moved(contracts: list[q.Contract], spot: float, probabilities: object, **more: object) -> Work:
    """Each call prices the trades in a new market object and at a new spot, so nothing is kept."""
    ticks = count(1)

    def work() -> None:
        market = replace(contracts[0].market)
        moved = [replace(contract, market=market) for contract in contracts]
        at = spot * (1 + next(ticks) / 10_000)
        q.price(moved, spot=at, probability=probabilities, method="direct", **more)

    return work


def _over_http(service: Service, contracts: list[q.Contract], spot: float, p: np.ndarray) -> Work:
    market = asdict(contracts[0].market)
    market["curves"] = dict(market["curves"])
    items = [
        {
            "payoff": {
                "type": "put" if contract.payoff.slopes[0] else "call",
                "strike": contract.payoff.strikes[0],
            },
            "maturity": contract.maturity,
            "probability": probability,
        }
        for contract, probability in zip(contracts, p.tolist(), strict=True)
    ]
    ticks = count(1)

    def work() -> None:
        defaults = {"market": market, "spot": spot * (1 + next(ticks) / 10_000), "method": "direct"}
        body = json.dumps({"defaults": defaults, "items": items})
        assert service.post("/v1/price/batch", content=body).content.count(b'"quote"') == len(items)

    return work


def ratios() -> Iterator[Ratio]:
    by_grid = yardstick()
    with Service(workers=1) as service:
        for name, (market, spot) in markets().items():
            contracts, p = listed_book(market, spot, seed=1, strikes=25, probabilities=1)
            book, greeks, http, theirs = in_turns(
                _moved(contracts, spot, p),
                _moved(contracts, spot, p, measures="greeks"),
                _over_http(service, contracts, spot, p),
                by_grid,
                rounds=7,
            )
            yield compared(f"{name}: each trade of a book of 200", book / 200, theirs, 0.5)
            yield compared(f"{name}: the same over HTTP", http / 200, theirs, 1)
            yield compared(f"{name}: with greeks, against without", greeks, book, 6)
            singles = (_moved([contracts[k]], spot, p[k]) for k in range(12, 200, 25))
            *ours, theirs = in_turns(*singles, by_grid, rounds=7)
            yield compared(f"{name}: one trade alone", statistics.median(ours), theirs, 8)

    books = []
    for strikes in (25, 250):
        contracts, p = listed_book(skewed_market(), 100.0, seed=1, strikes=strikes, probabilities=1)
        books.append(_moved(contracts, 100.0, p))
    small, large = in_turns(*books, rounds=3)
    yield compared("ten times the book on the skew", large, small, 12)
    small, large = map(allocated_megabytes, books)
    yield Ratio("its memory", f"{small:.0f} to {large:.0f} MB", large / small, 12)


def _by_dual(contract: q.Contract, probabilities: np.ndarray, spot: float) -> np.ndarray:
    with collecting_warnings():
        quote = q.price(contract, spot=spot, probability=probabilities, accuracy="high")
    return np.array([quote.price, quote.shares, quote.full_hedge_price])


def _errors(pool: ProcessPoolExecutor, market: q.Market, spot: float, seed: int) -> list[str]:
    """Over the trades that cost anything."""
    contracts, p = listed_book(market, spot, seed, probabilities=_PROBABILITIES)
    each = contracts[::_PROBABILITIES], p.reshape(-1, _PROBABILITIES)
    prices, shares, full = np.hstack(list(pool.map(partial(_by_dual, spot=spot), *each)))
    with collecting_warnings():
        quotes = q.price(contracts, spot=spot, probability=p, method="direct")
    costs = prices > 0
    errors = np.abs(quotes.price - prices)[costs]
    gaps = np.abs(quotes.shares - shares)[costs]
    return [
        "{:.1e}, {:.1e}, {:.1e}".format(*np.percentile(errors / full[costs], [50, 95, 100])),
        f"{np.mean(quotes.error_estimate[costs] >= errors):.1%}",
        f"{np.median(quotes.error_estimate[costs] / errors):.1f}",
        f"{np.percentile(gaps, 95):.4f}",
        f"{np.mean(quotes.hedge.error_estimate[costs] >= gaps):.1%}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="the estimate's weights were set on 0")
    parser.add_argument("--market", type=Path, help="your own, as JSON, in place of the three")
    parser.add_argument("--spot", type=float, default=100.0, help="of that market")
    options = parser.parse_args()
    if options.market:
        own = q.Market(**json.loads(options.market.read_text()))
        chosen = {options.market.name: (own, options.spot)}
    else:
        chosen = markets()
    with ProcessPoolExecutor() as pool:
        rows = [[name, *_errors(pool, *one, options.seed)] for name, one in chosen.items()]
    header = [
        "market",
        "error / V: median, 95%, worst",
        "the estimate covers",
        "median estimate / error",
        "shares: 95% within",
        "their estimate covers",
    ]
    table("Books of 200 puts and calls, against dual", header, rows)


if __name__ == "__main__":
    main()

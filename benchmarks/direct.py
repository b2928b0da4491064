"""The direct method's errors, bounds and greeks, against the dual solver at `high`."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict

import numpy as np

import qhedge as q
from tests.contracts import as_basket, bumped, listed_trade, long_dated_trade
from tests.oracles.differences import wide_greeks

from .fine_grids import Case, reference
from .report import table
from .sweep import draw


def _by_dual(seed: int) -> tuple[float, float, float]:
    contract, spot, probability = listed_trade(seed)
    quote = q.price(contract, spot=spot, probability=probability, accuracy="high")
    return quote.price, quote.error_estimate, quote.shares


def _outside(quotes: q.Quote, prices: np.ndarray, slack: np.ndarray) -> np.ndarray:
    beyond = np.maximum(quotes.bounds.lower - prices, prices - quotes.bounds.upper) - slack
    return beyond / quotes.full_hedge_price


def _on_the_sweep(case: Case) -> np.ndarray:
    true = reference(case)
    point = {"spot": true.spots, "probability": true.probabilities}
    dual = q.price(case.contract, **point, method="dual", accuracy="high")
    quotes = q.price(case.contract, **point, method="direct", measures="bounds")
    return _outside(quotes, dual.price, dual.error_estimate)


def _hedge_gaps(seed: int) -> np.ndarray:
    """Of a long-dated trade: the gap to the shares of `dual`, and both estimates of it.

    The second is that of the same trade as a basket of one asset.
    """
    contract, spot, probability = long_dated_trade(seed)
    point = {"spot": spot, "probability": probability}
    dual = q.price(contract, **point, accuracy="high")
    direct = q.price(contract, **point, method="direct")
    basket = q.basket_price(as_basket(contract, spot), probability=probability).hedge
    found = (direct.shares, direct.hedge.error_estimate), (*basket.shares, *basket.error_estimate)
    return np.array([(abs(shares - dual.shares), estimate) for shares, estimate in found])


def _greek_misses(seed: int) -> np.ndarray:
    """Of each greek, by each method, as a share of the wide difference."""
    contract, spot, probability = listed_trade(seed)
    wide, rows = wide_greeks(contract, spot, probability, "high"), []
    for method in ("direct", "dual"):
        quote = q.price(
            contract, spot=spot, probability=probability, method=method, measures="greeks"
        )
        # A put hardly ever borrows, so that greek is measured against rho.
        sizes = wide | {"borrowing_rho": max(abs(wide["rho"]), wide["borrowing_rho"])}
        rows.append(
            [abs(v - wide[k]) / (abs(sizes[k]) + 1e-9) for k, v in asdict(quote.greeks).items()]
        )
    return np.array(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trades", type=int, default=1000)
    parser.add_argument("--swept", type=int, default=30, help="contracts of the sweep")
    parser.add_argument("--greeks", type=int, default=20, help="trades for wide differences")
    parser.add_argument("--long", type=int, default=150, help="long-dated trades, for hedges")
    options = parser.parse_args()
    seeds = range(5000, 5000 + options.trades)
    contracts, spots, probabilities = zip(*map(listed_trade, seeds), strict=True)
    point = {"spot": spots, "probability": probabilities, "method": "direct"}
    quotes = q.price(contracts, **point, measures=["bounds", "greeks"])
    with ProcessPoolExecutor() as pool:
        prices, estimates, shares = np.array(list(pool.map(_by_dual, seeds, chunksize=10))).T
        swept = np.concatenate(list(pool.map(_on_the_sweep, draw(pool, 5000, options.swept))))
        hedges = np.array(list(pool.map(_hedge_gaps, seeds[: options.long])))
        priced = [seed for seed, price in zip(seeds, prices, strict=True) if price > 0]
        misses = np.array(list(pool.map(_greek_misses, priced[: options.greeks])))
    spans = {
        "error": np.abs(quotes.price - prices),
        "width": quotes.bounds.upper - quotes.bounds.lower,
    }
    rows = [
        [name, *(f"{x:.1e}" for x in np.percentile(span / quotes.full_hedge_price, [50, 95, 100]))]
        for name, span in spans.items()
    ]
    table("Direct against dual, / V", ["", "median", "95%", "largest"], rows)
    gaps = {
        "listed": (np.abs(quotes.shares - shares), quotes.hedge.error_estimate),
        "long-dated": hedges[:, 0].T,
        "those as baskets": hedges[:, 1].T,
    }
    rows = [
        [
            name,
            f"{np.median(gap[gap > 0]):.1e}",
            f"{np.mean(estimate >= gap):.1%}",
            f"{np.median(estimate[gap > 0] / gap[gap > 0]):.1f}",
        ]
        for name, (gap, estimate) in gaps.items()
    ]
    table("Shares against dual", ["", "median gap", "covered", "median estimate / gap"], rows)
    beyond = {"trades": _outside(quotes, prices, estimates), "points of the sweep": swept}
    rows = [[name, len(x), np.sum(x > 0), f"{max(x.max(), 0):.1e}"] for name, x in beyond.items()]
    table("Outside the bounds", ["", "count", "outside", "by at most, / V"], rows)
    rows = []
    for name, which, size in (("vega", "volatility", 1e-4), ("theta", "time", 1 / 365 / 1440)):
        moved = q.price([bumped(contract, **{which: size}) for contract in contracts], **point)
        close = np.isclose((moved.price - quotes.price) / size, getattr(quotes.greeks, name), 0.02)
        rows.append([name, f"{close[quotes.price > 0].mean():.1%}"])
    table("Small bumps of direct prices", ["", "within 2%"], rows)
    rows = [
        [
            method,
            *(f"{np.median(x):.2%}, {x.max():.1%} ({np.sum(x > 0.01)})" for x in misses[:, k].T),
        ]
        for k, method in enumerate(("direct", "dual"))
    ]
    table(
        "Greeks against wide differences: median, worst (past 1%)",
        ["", *asdict(quotes.greeks)],
        rows,
    )


if __name__ == "__main__":
    main()

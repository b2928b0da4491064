"""The discrete hedge: its speed, and what it delivers on simulated paths and on real closes."""

import argparse
import math
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import qhedge as q
from tests.oracles import quantlib

from .measure import Ratio, compared, in_fresh_process, in_turns
from .report import table

PUT = q.Contract(q.put(30), 1, q.Market(volatility=0.25, drift=0.05, lending_rate=0))
_ASKED = {"spot": 30, "probability": 0.95, "method": "discrete"}


def ratios() -> Iterator[Ratio]:
    (yardstick,) = in_turns(quantlib.yardstick(), rounds=50)
    for dates, target in ((52, 3000), (252, 15_000)):
        taken, megabytes = in_fresh_process(partial(q.price, PUT, rebalances=dates, **_ASKED))
        yield compared(f"discrete, {dates} dates", taken, yardstick, target)
    yield Ratio("discrete, 252 dates: memory", "whole process", megabytes, 1000, unit=" MB")


def put_row(dates: int) -> list[object]:
    result = q.backtest(PUT, paths=100_000, rebalances=dates, seed=7, **_ASKED)
    figures = result.price, result.success_rate, result.risk.hedge.debt_rate
    return [dates, *(f"{figure:.4f}" for figure in figures)]


def surplus(seed: int) -> float:
    """Of a seeded contract's success rate over its promise, in standard errors."""
    random = np.random.default_rng(seed)
    strike, rate = random.uniform(90, 110), random.uniform(0, 0.05)
    payoffs = (
        q.put(strike),
        q.call(strike),
        q.call(strike) - q.call(strike + 15),
        q.digital_put(strike, 20),
    )
    market = q.Market(
        volatility=random.uniform(0.15, 0.5),
        drift=rate + random.uniform(0, 0.06),
        lending_rate=rate,
        borrowing_rate=rate + random.uniform(0.005, 0.04),
        dividend_yield=random.uniform(0, 0.03),
        short_fee=random.uniform(0, 0.02),
    )
    contract, p = (
        q.Contract(payoffs[seed % 4], random.uniform(0.25, 3), market),
        random.choice([0.85, 0.9, 0.95, 0.99]),
    )
    dates = int(random.choice([4, 12, 26]))
    result = q.backtest(
        contract,
        spot=100,
        probability=p,
        method="discrete",
        paths=100_000,
        rebalances=dates,
        seed=seed,
    )
    return (result.success_rate - p) / result.success_rate_standard_error


def on_closes(path: Path) -> None:
    """A quarter's put at the money, hedged daily, at the volatility and drift of the whole
    series."""
    closes = np.loadtxt(path)
    moves = np.diff(np.log(closes))
    volatility = moves.std() * math.sqrt(252)
    market = q.Market(
        volatility=volatility, drift=252 * moves.mean() + volatility**2 / 2, lending_rate=0
    )
    given = {"spot": 100, "probability": 0.95, "rebalances": 63, "history": closes}
    rows = []
    for method in ("auto", "discrete"):
        result = q.backtest(q.Contract(q.put(100), 0.25, market), method=method, **given)
        rows.append(
            [method, *_cells(result.risk.hedge), f"{result.success_rate_standard_error:.3f}"]
        )
    rows.append(["full delta hedge", *_cells(result.risk.delta_hedge), ""])
    header = ["hedge", "capital", "no shortfall", "in debt", "CVaR 95%", "standard error"]
    table(f"{result.risk.paths} windows, volatility {volatility:.3f}", header, rows)


def _cells(outcome) -> list[str]:
    return [
        f"{v:.3f}"
        for v in (outcome.price, outcome.success_rate, outcome.debt_rate, outcome.cvar_95)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--closes", type=Path, help="a text file with a daily close on each line")
    if path := parser.parse_args().closes:
        on_closes(path)
        return
    with ProcessPoolExecutor() as pool:
        table(
            "The put at 95%",
            ["dates", "capital", "no shortfall", "in debt"],
            [*pool.map(put_row, (12, 52, 252))],
        )
        found = np.percentile(list(pool.map(surplus, range(20))), [0, 50, 100]).round(1)
    table(
        "Success less the promise, in standard errors", ["least", "median", "most"], [list(found)]
    )


if __name__ == "__main__":
    main()

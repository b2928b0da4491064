"""Cold surfaces and look-ups, against QuantLib's prices of the paper's put without frictions."""

import statistics
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import QuantLib

import qhedge as q
from tests.contracts import PAPER_MARKET, PAPER_PUT
from tests.oracles import quantlib
from tests.references import CASES, contract_of

from .measure import Ratio, compared, in_fresh_process, in_turns
from .report import duration


def flat_puts() -> list[q.Contract]:
    markets = (replace(PAPER_MARKET, volatility=v) for v in np.linspace(0.15, 0.4, 11))
    return [replace(PAPER_PUT, market=market) for market in markets]


def ratios() -> Iterator[Ratio]:
    by_grid = quantlib.yardstick()
    *ours, theirs = in_turns(*(partial(q.solve, put) for put in flat_puts()), by_grid, rounds=3)
    yield compared(
        "cold surface, the put at volatilities 0.15 to 0.4", statistics.median(ours), theirs, 30
    )
    for name in [name for name, case in CASES.items() if case["kind"] == "ridge"]:
        times = in_turns(partial(q.solve, contract_of(CASES[name])), by_grid, rounds=3)
        yield compared(f"cold surface, {name}", *times, 300)
    megabytes = in_fresh_process(partial(q.solve, PAPER_PUT))[1]
    yield Ratio("cold surface, paper-put: memory", "whole process", megabytes, 200, unit=" MB")

    random, spot = np.random.default_rng(0), QuantLib.SimpleQuote(30.0)
    engine = QuantLib.AnalyticEuropeanEngine(quantlib.process(spot, 0.25, 0.0))
    analytic = quantlib.option("put", 30.0, 365, engine)

    def loop(spots: np.ndarray) -> None:
        for value in spots.tolist():
            spot.setValue(value)
            analytic.NPV(), analytic.delta()

    for name, size, contract in (
        ("from a surface", 10_000, PAPER_PUT),
        ("in closed form", 100_000, contract_of(CASES["one-rate-paper-put"])),
    ):
        spots, probabilities = random.uniform(20, 45, size), random.uniform(0.6, 1, size)
        read = partial(q.solve(contract).price, spots, probabilities)
        ours, theirs = in_turns(read, partial(loop, spots), rounds=5)
        measured = f"{duration(ours)} against {duration(theirs)}"
        yield Ratio(
            f"{size:,} prices and hedges {name}: speed-up", measured, theirs / ours, at_least=10
        )

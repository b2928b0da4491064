"""Curves, tables and dividends: their speed, and a sweep against finer grids."""

import argparse
import statistics
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
from tqdm import tqdm

import qhedge as q
from qhedge._engines.dual import tuning
from qhedge._engines.dual.controller import Controller
from qhedge._engines.dual.varying.meshes import VaryingMeshes
from qhedge._engines.dual.varying.tables import varying_problem
from qhedge._instruments.payoff_scales import natural_scales
from tests.contracts import DESK_MARKET, PAPER_PUT, stated, varying_contract
from tests.oracles.quantlib import yardstick
from tests.references import VARYING, contract_of

from .books import fitted_market
from .measure import Ratio, compared, in_turns
from .report import table

_W, _FRACTIONS = np.linspace(-2, 2, 5), np.array([0.3, 0.6, 0.8, 0.9, 0.98])
_FINER = 1.8
TARGET, RIDGE_TARGET = 2e-4, 2e-3


def ratios() -> Iterator[Ratio]:
    skew = contract_of(VARYING["skew-put"])
    markets = [
        replace(skew.market, borrowing_rate=skew.market.lending_rate + s)
        for s in (0.005, 0.01, 0.02)
    ]
    contracts = [replace(skew, market=market) for market in markets]
    *ours, flat = in_turns(*(partial(q.solve, one) for one in (*contracts, PAPER_PUT)), rounds=3)
    yield compared(
        "cold surface, the skewed put, against the flat put's", statistics.median(ours), flat, 5
    )
    later = partial(q.solve, contracts[1], times=np.arange(1, 13) / 13)
    yield compared(
        "twelve later times, against one",
        *in_turns(later, partial(q.solve, contracts[1], times=[0.5]), rounds=2),
        3,
    )

    def dividends(count: int) -> dict:
        return {"dividends": [q.Dividend((k + 0.5) / count, 3 / count) for k in range(count)]}

    def nodes(count: int) -> dict:
        times = np.arange(1, count + 1) / count
        return {"drift": None, "curves": {"drift": q.Curve(times, 0.05 + 0.02 * times)}}

    for make in (dividends, nodes):
        solves = (
            partial(q.solve, replace(skew, market=replace(markets[1], **make(n))))
            for n in (200, 20)
        )
        yield compared(f"200 {make.__name__}, against 20", *in_turns(*solves, rounds=1), 12)
    yield from _fitted_ratios()
    yield from _greek_ratios()


def _fitted_ratios() -> Iterator[Ratio]:
    market, spot = fitted_market()
    contracts = [
        q.Contract(option(spot * moneyness), maturity, market)
        for maturity in (1 / 12, 0.25, 0.88)
        for option, moneyness in ((q.put, 0.97), (q.call, 1.02))
    ]
    solves = (partial(q.price, one, spot=spot, probability=0.95) for one in contracts)
    *ours, theirs = in_turns(*solves, yardstick(), rounds=2)
    yield compared("cold surface on a fitted table", statistics.median(ours), theirs, 300)


def _greek_ratios() -> Iterator[Ratio]:
    guarantee = stated(q.put(100), 30, 0.18, 0.04, 0.03, 0.04, 0.015, 0.005)
    dividend = replace(guarantee.market, dividends=[q.Dividend(0.5, amount=1)])
    groups = {
        "a 30-year put with one dividend": [replace(guarantee, market=dividend)],
        "puts and calls with a cap": [
            q.Contract(option(100), maturity, DESK_MARKET, max_shortfall=cap)
            for option, maturity, cap in ((q.put, 1, 10), (q.call, 1, 5), (q.put, 10, 20))
        ],
    }
    for name, contracts in groups.items():
        plain = partial(q.price, contracts, spot=100, probability=0.9)
        times = in_turns(partial(plain, measures="greeks"), plain, rounds=2)
        yield compared(f"`dual` with greeks, against without: {name}", *times, 8)


def outcome(seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """Errors, estimates and targets, as shares of the full price."""
    contract, effort = (
        varying_contract(seed),
        tuning.EFFORTS["standard"].loosened(tuning.VARYING_TOLERANCE),
    )
    try:
        surface = q.solve(contract)
    except q.QHedgeError:
        return None
    meshes = VaryingMeshes(varying_problem(contract, 0.0, [0.0], effort))
    finer = meshes.solve(Controller(meshes, effort).run().resolution.times(_FINER))
    spots = natural_scales(contract.payoff).spot * np.exp(meshes.spots.deviation * _W[:, None])
    quotes = surface.price(spots, 1 - meshes.spots.paying(_W)[:, None] * (1 - _FRACTIONS))
    fulls = quotes.full_hedge_price
    errors = np.abs(quotes.price / fulls - finer.curves(_W).prices(_FRACTIONS))
    targets = np.where(meshes.on_ridge(_W), RIDGE_TARGET, TARGET)[:, None]
    return errors, quotes.error_estimate / fulls, np.maximum(targets, 1e-4 / fulls)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--contracts", type=int, default=100)
    seeds = range(parser.parse_args().contracts)
    with ProcessPoolExecutor() as pool:
        found = dict(zip(seeds, tqdm(pool.map(outcome, seeds), total=len(seeds)), strict=True))
    solved = {seed: one for seed, one in found.items() if one}
    errors, estimates, targets = np.array(list(solved.values())).swapaxes(0, 1)
    worst = (errors / targets).max(axis=(1, 2))
    misses = [
        f"{seed} ({times:.1f})" for seed, times in zip(solved, worst, strict=True) if times > 1
    ]
    rows = [
        ["refused", [seed for seed in seeds if seed not in solved]],
        ["error / V: median, 99%", "{:.1e}, {:.1e}".format(*np.percentile(errors, [50, 99]))],
        ["points on target", f"{np.mean(errors <= targets):.2%}"],
        ["seeds that miss (times the target)", ", ".join(misses) or "none"],
        ["points that the estimate covers", f"{np.mean(errors <= estimates):.2%}"],
        ["misses that it does not cover", np.sum((errors > targets) & (errors > estimates))],
    ]
    table(f"Against meshes {_FINER} times as fine", ["", "standard"], rows)


if __name__ == "__main__":
    main()

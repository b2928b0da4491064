"""The dual solver's accuracy on seeded contracts, against much finer grids and a primal oracle."""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks
from tqdm import tqdm

import qhedge as q
from qhedge._engines.dual.tuning import VARYING_TOLERANCE
from tests.contracts import as_varying, one_rate_markets, spots_around
from tests.oracles.binomial import extrapolated_prices
from tests.references import CASES, contract_of

from .fine_grids import Case, reference
from .report import duration, table

TARGETS = {"fast": (2e-3, 1e-2), "standard": (1e-4, 2e-3), "high": (2e-5, 5e-4)}
NEGLIGIBLE = 1e-4  # a millionth of the strike


class Outcome(NamedTuple):
    """One contract's points. Errors are net of the reference's own uncertainty."""

    case: Case
    seconds: float
    size: int
    turns: int
    on_ridge: np.ndarray
    full_prices: np.ndarray
    gaps: np.ndarray
    errors: np.ndarray
    estimates: np.ndarray
    below_bound: np.ndarray
    above_bound: np.ndarray
    hedge_gaps: np.ndarray
    hedge_estimates: np.ndarray


def measure(case: Case, accuracy: str, is_varying: bool) -> Outcome | None:
    """None if the solver refuses the contract."""
    contract, true = case.contract, reference(case)
    solved, started = as_varying(contract) if is_varying else contract, time.process_time()
    try:
        surface = q.solve(solved, method="dual", accuracy=accuracy)
    except q.SolveError:
        return None
    seconds = time.process_time() - started
    quotes = surface.price(true.spots, true.probabilities)
    points = {"spot": true.spots, "probability": true.probabilities}
    bounds = [
        q.closed_form_price(replace(contract, market=market), **points).price
        for market in one_rate_markets(contract.market)
    ]
    gaps = np.abs(quotes.price - np.maximum(true.prices, np.max(bounds, axis=0)))
    return Outcome(
        case,
        seconds,
        len(surface.to_bytes()),
        most_turns(contract, surface),
        true.on_ridge,
        true.full_prices,
        gaps,
        np.maximum(gaps - true.uncertainties, 0.0),
        quotes.error_estimate,
        np.max(bounds, axis=0) - quotes.price,
        quotes.price - true.probabilities * quotes.full_hedge_price,
        np.abs(quotes.shares - true.shares),
        quotes.hedge.error_estimate,
    )


def most_turns(contract: q.Contract, surface: q.Surface) -> int:
    """Of a hedge or a delta, along the spot or p. A turn counts from 2% of the largest value."""
    middle = np.sqrt(np.prod(surface.spot_range))
    spots = spots_around(contract, np.linspace(-2.5, 2.5, 601), middle)
    along_spot = surface.price(spots, [[0.7], [0.9], [0.99]])
    along_p = surface.price(spots[[180, 300, 420], None], np.linspace(0.001, 0.999, 3000))
    counts = []
    for curves in (along_spot.shares, along_spot.delta, along_p.shares, along_p.delta):
        curves = np.nan_to_num(curves)
        least = max(0.02 * np.abs(curves).max(), 1e-4)
        for curve in curves:
            counts.append(sum(len(find_peaks(y, prominence=least)[0]) for y in (curve, -curve)))
    return max(counts)


def summarise(targets: tuple[float, float], results: list[Outcome | None]) -> dict[str, str]:
    outcomes = [outcome for outcome in results if outcome]
    columns = list(zip(*outcomes, strict=True))[4:]
    ridge, full, gaps, errors, estimates, below, above, *hedges = map(np.concatenate, columns)

    def allowed(outcome: Outcome) -> np.ndarray:
        shares = np.where(outcome.on_ridge, *targets[::-1])
        return np.maximum(shares * outcome.full_prices, NEGLIGIBLE)

    limits = np.concatenate([allowed(outcome) for outcome in outcomes])
    passed, warned = errors <= limits, estimates > limits
    missed = [outcome.case for outcome in outcomes if np.any(outcome.errors > allowed(outcome))]
    shares = np.where(errors > NEGLIGIBLE, errors / full, 0.0)
    turns = np.array([outcome.turns for outcome in outcomes])
    times = np.percentile([outcome.seconds for outcome in outcomes], [50, 90, 100])
    return {
        "contracts refused as untrusted": f"{len(results) - len(outcomes)}",
        "contracts with every point on target": f"{len(outcomes) - len(missed)} of {len(results)}",
        "smooth points on target": f"{passed[~ridge].mean():.2%} of {(~ridge).sum():,}",
        "ridge points on target": f"{passed[ridge].mean():.2%} of {ridge.sum():,}",
        "misses that the estimate warns of": f"{warned[~passed].sum()} of {sum(~passed)}",
        "worst error / V: smooth, ridge": f"{shares[~ridge].max():.1e}, {shares[ridge].max():.1e}",
        "estimate covers the error": f"{np.mean(estimates >= errors):.2%}",
        "estimate under a third of the error": f"{np.sum(3 * estimates < errors)} points",
        "median estimate / error": f"{np.median(estimates / (gaps + 1e-300)):.1f}",
        "hedge's estimate covers its gap": f"{np.mean(hedges[1] >= hedges[0]):.2%}",
        "median of that estimate / gap": f"{np.median(hedges[1] / (hedges[0] + 1e-300)):.1f}",
        "below a one-rate price by over 1e-6 of the strike": f"{np.sum(below > NEGLIGIBLE)} points",
        "below it by more than the estimate": f"{np.sum(below > estimates + 1e-12)} points",
        "above p·V": f"{np.sum(above > 1e-12 * full)} points",
        "contracts whose hedge or delta turns over 4 times": f"{sum(turns > 4)}",
        "solve: median, 90%, longest": ", ".join(map(duration, times)),
        "largest surface": f"{max(outcome.size for outcome in outcomes) / 1e3:.0f} kB",
        "contracts that miss": " ".join(map(str, missed)),
    }


def column(
    pool: ProcessPoolExecutor, cases: list[Case], accuracy: str, *, is_varying: bool = False
) -> dict[str, str]:
    results = pool.map(partial(measure, accuracy=accuracy, is_varying=is_varying), cases)
    smooth, ridge = TARGETS[accuracy]
    targets = smooth * (VARYING_TOLERANCE if is_varying else 1), ridge
    return summarise(targets, list(tqdm(results, accuracy, len(cases))))


def against_oracle(case: Case) -> tuple[float, float]:
    """At the strike: the largest gap to the binomial programme, and that programme's last step."""
    contract, probabilities = case.contract, np.array([0.6, 0.8, 0.95])
    quotes = q.solve(contract).price(100.0, probabilities)
    prices, step = extrapolated_prices(contract, 100.0, probabilities, steps=160)
    full = max(quotes.full_hedge_price[0], NEGLIGIBLE)
    return np.abs(quotes.price - prices).max() / full, step.max() / full


def against_references(name: str) -> list[object]:
    case, errors = CASES[name], []
    for accuracy in TARGETS:
        surface = q.solve(contract_of(case), accuracy=accuracy)
        quotes = surface.price(case["request"]["spot"], case["probabilities"])
        errors.append(np.max(np.abs(quotes.price - case["prices"]) / quotes.full_hedge_price))
    return [name, case["kind"], *(f"{share:.1e}" for share in (*errors, case["uncertainty"]))]


def usable(pool: ProcessPoolExecutor, family: str, first: int, count: int) -> list[Case]:
    """A contract that is almost sure to pay nothing has no point to compare, and is passed over."""
    cases = [Case(family, seed) for seed in range(first, first + count)]
    references = tqdm(pool.map(reference, cases), "fine grids", count)
    found = [case for case, true in zip(cases, references, strict=True) if len(true.spots)]
    missing = count - len(found)
    return found + (usable(pool, family, first + count, missing) if missing else [])


def draw(pool: ProcessPoolExecutor, first: int, count: int) -> list[Case]:
    """This many plain contracts, and a tenth as many ladders, notes and collars."""
    return usable(pool, "plain", first, count) + usable(pool, "structured", first, count // 10)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--contracts", type=int, default=300)
    parser.add_argument(
        "--first-seed", type=int, default=6000, help="the solver was tuned on seeds below 6000"
    )
    parser.add_argument("--oracle", type=int, default=30, help="contracts for the oracle")
    parser.add_argument(
        "--varying", type=int, default=60, help="contracts to solve as if their markets varied"
    )
    parser.add_argument("--accuracy", nargs="+", choices=TARGETS, default=list(TARGETS))
    options = parser.parse_args()

    with ProcessPoolExecutor() as pool:
        cases = [
            *draw(pool, options.first_seed, options.contracts),
            Case("collar", options.first_seed),
        ]
        names = [name for name, case in CASES.items() if case["kind"] != "exact"]
        header = ["case", "kind", *TARGETS, "its uncertainty"]
        table("Against the reference prices, / V", header, [*pool.map(against_references, names)])
        columns = {name: column(pool, cases, name) for name in options.accuracy}
        if options.varying:
            columns["varying"] = column(pool, cases[: options.varying], "standard", is_varying=True)
        names = next(iter(columns.values()))
        rows = [[name, *(one[name] for one in columns.values())] for name in names]
        table("Against finer grids", ["", *columns], rows)
        if sample := cases[: options.oracle]:
            pairs = np.array(list(tqdm(pool.map(against_oracle, sample), "oracle", len(sample))))
            rows = [
                [name, *(f"{share:.1e}" for share in np.percentile(shares, [50, 90, 100]))]
                for name, shares in zip(("our gap", "its last step"), pairs.T, strict=True)
            ]
            table("Against the binomial programme, / V", ["", "median", "90%", "largest"], rows)


if __name__ == "__main__":
    main()

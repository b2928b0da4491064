"""A cohort's errors against brute force, what it adds to a quote, and a large scenario set."""

import contextlib
import io
import statistics
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
from tqdm import tqdm

import qhedge as q
from qhedge._models.cohort.layers import layers_of
from qhedge._models.cohort.quotes import FINE
from qhedge_service._cli.main import main as command
from tests.contracts import as_varying, long_dated_trade
from tests.oracles import quantlib
from tests.oracles.cohort import BruteForce, random_cohort_trade
from tests.references import COHORTS, contract_of

from .measure import Ratio, in_fresh_process, in_turns
from .report import duration, table

_SEEDS = range(1000, 1140)
_GUARANTEE = (
    "backtest --type put --strike 100 --maturity 30 --spot 100 --probability 0.995 --lives 1000 "
    "--scenarios 0.5:0.25,0.8:0.75 --volatility 0.18 --drift 0.055 --lending-rate 0.03 "
    "--borrowing-rate 0.04 --levels 0.7,0.98 --spot-paths"
)


def cohorts() -> list[q.Cohort]:
    uncertain = COHORTS["cases"][-1]["cohort"]["scenarios"]
    sizes = 100, 10**4, 10**7
    return [
        q.Cohort(n, **how) for n in sizes for how in ({"survival": 0.9}, {"scenarios": uncertain})
    ]


def without_frictions(contract: q.Contract) -> q.Contract:
    market = contract.market
    return replace(contract, market=replace(market, borrowing_rate=None, short_fee=0.0))


def added_by_a_cohort(name: str, lives: list[q.Contract], method: str) -> Ratio:
    """The median over contracts and cohorts. Each time, the cohort's layers are found anew."""

    def reader(contract: q.Contract):
        if method == "dual":
            return partial(q.solve(contract, spot_range=(100, 100)).price, 100, 0.95)
        return partial(q.price, contract, spot=100, probability=0.95, method=method)

    added = []
    for life, cohort in zip(lives, cohorts(), strict=True):
        read = reader(replace(life, cohort=cohort))

        def read_anew(read=read, cohort=cohort):
            layers_of.cache_clear()
            if method == "dual":  # its surface holds the layers already
                layers_of(cohort, FINE.tolerance)
            read()

        alone, with_cohort, unit = in_turns(reader(life), read_anew, quantlib.yardstick(), rounds=5)
        added.append((with_cohort - alone) / unit)
    measured = f"{min(added):.1f} to {max(added):.1f} times QuantLib's price"
    return Ratio(f"a cohort adds to a quote: {name}", measured, statistics.median(added), at_most=3)


def run_command(path: Path) -> None:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        assert command([*_GUARANTEE.split(), str(path)]) == 0


def scenario_sets() -> Iterator[Ratio]:
    moves = np.random.default_rng(0).normal(0.003, 0.052, (10_000, 360))
    levels = np.exp(np.insert(moves, 0, 0.0, axis=1).cumsum(axis=1))
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"paths.{suffix}") for suffix in ("npy", "csv", "xlsx")]
        np.save(files[0], levels)
        np.savetxt(files[1], levels, "%.17g", delimiter=",")
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet()
        for row in levels.tolist():
            sheet.append(row)
        book.save(files[2])
        for file in files:
            seconds, megabytes = in_fresh_process(partial(run_command, file))
            name = f"10,000 scenarios of 360 months, from {file.suffix}: memory"
            yield Ratio(name, f"in {duration(seconds)}", megabytes, at_most=1000, unit=" MB")


def ratios() -> Iterator[Ratio]:
    puts, calls = ([long_dated_trade(4 * n + kind)[0] for n in range(6)] for kind in (1, 0))
    mixed = puts[:3] + calls[3:]
    with warnings.catch_warnings(action="ignore", category=q.QHedgeWarning):
        yield added_by_a_cohort("closed form, puts", list(map(without_frictions, puts)), "auto")
        yield added_by_a_cohort("closed form, calls", list(map(without_frictions, calls)), "auto")
        yield added_by_a_cohort("from a surface", mixed, "dual")
        yield added_by_a_cohort("`direct` with frictions", mixed, "direct")
        yield added_by_a_cohort("`direct` with a dividend", list(map(as_varying, mixed)), "direct")
    yield from scenario_sets()


def against_the_table() -> None:
    rows = []
    for method in ("closed_form", "dual", "direct"):
        price_misses, share_misses = [], []
        for case in COHORTS["cases"]:
            contract = replace(contract_of(COHORTS), cohort=case["cohort"])
            quote = q.price(contract, spot=100, probability=COHORTS["probabilities"], method=method)
            price_misses.append(np.abs(quote.price / case["prices"] - 1).max())
            share_misses.append(abs(quote.shares[1] / case["shares_at_95"] - 1))
        rows.append([method, f"{max(price_misses):.1e}", f"{max(share_misses):.2%}"])
    table("Against the reference prices, at worst", ["method", "price", "shares"], rows)


def against_brute_force() -> None:
    found = {"smooth": [], "with a kink": []}
    for seed in tqdm(_SEEDS):
        contract, probability = random_cohort_trade(seed, most_lives=40)
        quote = q.price(contract, spot=100, probability=probability)
        best = BruteForce(contract, 100, probability, states=20_000)
        # The oracle's own error is what it moves by on half as many states.
        slack = abs(best.price - BruteForce(contract, 100, probability, states=10_000).price)
        error = abs(quote.price - best.price)
        figures = error / best.price, error <= quote.error_estimate + slack
        found["with a kink" if seed % 7 == 6 else "smooth"].append(figures)
    rows = []
    for name, figures in found.items():
        errors, covered = np.array(figures).T
        sizes = f"{np.median(errors):.0e}", f"{errors.max():.1e}"
        rows.append([name, len(errors), *sizes, f"{covered.mean():.0%}"])
    header = ["curve", "cases", "median error / price", "worst", "estimate covers"]
    table("Against brute force", header, rows)


if __name__ == "__main__":
    against_the_table()
    against_brute_force()

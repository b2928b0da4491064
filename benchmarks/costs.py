"""Fit the rates of `qhedge/_core/rates.py` to seeded requests, and say how good they are.

Each job runs in a process of its own. Its time is scaled by that of a QuantLib price in the same
process, so that any machine gives much the same rates.
"""

import argparse
import json
import multiprocessing
import re
import signal
import statistics
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import scipy.stats  # noqa: F401 - or the first basket's time would include this import
from scipy.optimize import least_squares
from tqdm import tqdm

import qhedge._core.rates as unit_rates
from qhedge_service._executors.jobs import run_job
from qhedge_service._pricing.questions import Question
from qhedge_service._problems import REFUSALS
from qhedge_service._schemas.backtest import BacktestRequest
from qhedge_service._schemas.basket import BasketRequest
from qhedge_service._schemas.calibration import CalibrateRequest
from qhedge_service._schemas.parsing import validate
from qhedge_service._schemas.requests import PriceRequest, ProbabilityRequest, SurfaceRequest
from qhedge_service._work import calls, trades
from qhedge_service._work.calls import Call
from qhedge_service._work.trades import Chunk
from tests.oracles.quantlib import yardstick
from tests.service import drawn

from .report import table

_TABLES = "SECONDS", "MEGABYTES"
_QUANTLIB_SECONDS = 1.6e-3  # on the machine that estimates are for
_PATIENCE = 8.0  # seconds, after which a job is only known to take longer
_BRIEF = 0.3  # seconds. Such a job is timed again, since a process's first job is slower.
_BOOK = 30  # trades
_AT_LIMIT = 0.1  # the chance that a size is the largest allowed
_BUDGET_SEEDS = 5000  # are added, so that budgets are asked of other contracts than prices
_HELD_OUT = 4  # every fourth seed judges the fit, and takes no part in it
_TOO_LOW_WEIGHT = 4.0  # of too little memory against too much


class Sample(NamedTuple):
    route: str
    seed: int
    part: str
    counts: dict[str, dict[str, float]]  # by table and unit
    seconds: float
    megabytes: float
    is_whole: bool  # or else it was stopped


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=140)
    parser.add_argument("--log", type=Path, help="keeps measurements, to go on with the same code")
    parser.add_argument(
        "--only",
        choices=["calibration", "basket", "discrete", "swept"],
        help="refit only its own units",
    )
    options = parser.parse_args()
    routes = {getattr(drawn, options.only)} if options.only else set(drawn.ROUTES) - {drawn.batch}
    samples = list(_samples(routes, options.seeds, options.log))
    fitted = [sample for sample in samples if sample.seed % _HELD_OUT]
    judged = [sample for sample in samples if not sample.seed % _HELD_OUT]
    rates = {name: _fit(name, fitted, is_whole_table=not options.only) for name in _TABLES}
    _write(rates)
    _report(rates, judged)


def _calls(route: Callable, seed: int) -> dict[str, Callable[[], Call]]:
    """What makes each job of one request."""
    is_budget = route is drawn.probability
    body = route(drawn.Draw(seed + _BUDGET_SEEDS * is_budget, at_limit=_AT_LIMIT)).body
    if route is drawn.surface:
        return {"surface": validate(SurfaceRequest, body).call}
    if route is drawn.backtest:
        return {"job": validate(BacktestRequest, body).call}
    if route is drawn.calibration:
        return {"job": validate(CalibrateRequest, body).call}
    if route is drawn.basket:
        return {"job": lambda: validate(BasketRequest, body).question().call}
    request = validate(ProbabilityRequest if is_budget else PriceRequest, body)
    asked, jobs = Question(request).trade, {}
    if asked.surface:
        jobs["surface"] = lambda: Question(request).trade.surface
    # The measures of a budget's quote are at a probability that only its surface knows.
    if asked.cost.seconds and not (asked.surface and is_budget):
        jobs["rest"] = lambda: Question(request).trade.alone().call()
    if asked.joins_books and not asked.surface:
        jobs["book"] = lambda: Chunk([], [Question(request).trade] * _BOOK).call()
    return jobs


def _samples(routes: set[Callable], seeds: int, log: Path | None) -> Iterator[Sample]:
    lines = log.read_text().splitlines() if log and log.exists() else []
    known = {tuple(row[:3]): row[3] for row in map(json.loads, lines)}
    for seed in tqdm(range(seeds)):
        for route in routes:
            try:
                jobs = {part: (make, make()) for part, make in _calls(route, seed).items()}
            except REFUSALS:
                continue
            for part, (make, call) in jobs.items():
                name = route.__name__, seed, part
                if not (found := known.get(name)):
                    with multiprocessing.get_context("fork").Pool(1) as pool:
                        found = pool.apply(_measured, [call.spec])
                    if log:
                        with log.open("a") as file:
                            print(json.dumps([*name, found]), file=file)
                if found["state"] in ("ok", "stopped"):
                    seconds = found["s"] * _QUANTLIB_SECONDS / found["ql"]
                    counts = {rates: _counts(make, rates) for rates in _TABLES}
                    yield Sample(*name, counts, seconds, found["mb"], found["state"] == "ok")


class _Stop(BaseException):
    pass


def _measured(spec: str) -> dict:
    def stop(*_: object) -> None:
        raise _Stop

    by_grid = yardstick()
    theirs = statistics.median(_processor_seconds(by_grid) for _ in range(7))
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    idle, started, state = _megabytes("VmRSS"), time.process_time(), "ok"
    signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, _PATIENCE)
    try:
        run_job(spec, lambda _: None)
        if time.process_time() - started < _BRIEF:
            started = time.process_time()
            run_job(spec, lambda _: None)
    except _Stop:
        state = "stopped"
    except REFUSALS:
        state = "refused"
    signal.setitimer(signal.ITIMER_PROF, 0)
    seconds = time.process_time() - started
    return {"s": seconds, "ql": theirs, "mb": _megabytes("VmHWM") - idle, "state": state}


def _processor_seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def _megabytes(name: str) -> float:
    return int(re.findall(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024e-6


class _Watched(dict):
    """Rates that note which of them are read."""

    def __init__(self, rates: dict[str, float]) -> None:
        super().__init__(rates)
        self.read: set[str] = set()

    def __getitem__(self, unit: str) -> float:
        self.read.add(unit)
        return super().__getitem__(unit)


def _counts(make: Callable[[], Call], name: str) -> dict[str, float]:
    """An estimate is linear in the rates, so raising one by 1 adds the count of its unit."""

    def estimate(rates: dict[str, float]) -> float:
        with (
            patch.object(unit_rates, name, rates),
            # Without the memo, which would give back the first estimate
            patch.object(calls, "surface_call", calls.surface_call.__wrapped__),
            patch.object(trades, "surface_call", calls.surface_call),
            patch.object(trades, "policy_call", calls.policy_call.__wrapped__),
        ):
            return getattr(make().cost, name.lower())

    rates = _Watched(getattr(unit_rates, name))
    base = estimate(rates)
    counts = dict.fromkeys(rates, 0.0)
    for unit in list(rates.read):
        counts[unit] = estimate({**rates, unit: rates[unit] + 1}) - base
    return counts


def _fit(name: str, samples: list[Sample], *, is_whole_table: bool) -> dict[str, float]:
    """Least squares in the log. A job that was stopped counts only against too low an estimate."""
    known = getattr(unit_rates, name)
    units = [u for u in known if is_whole_table or any(one.counts[name][u] for one in samples)]
    samples = [sample for sample in samples if any(sample.counts[name].values())]
    counts = np.array([[sample.counts[name][unit] for unit in units] for sample in samples])
    is_time = name == "SECONDS"
    # Below these, differences decide nothing.
    floor = 1e-3 if is_time else 20.0
    measured = np.array([s.seconds if is_time else s.megabytes for s in samples]) + floor
    is_whole = np.array([sample.is_whole for sample in samples])

    def misses(logs: np.ndarray) -> np.ndarray:
        miss = np.log((counts @ np.exp(logs) + floor) / measured)
        too_low = np.minimum(miss, 0) * (1 if is_time else _TOO_LOW_WEIGHT)
        return too_low + np.maximum(miss, 0) * is_whole

    if unseen := [unit for unit, column in zip(units, counts.T, strict=True) if not column.any()]:
        raise SystemExit(f"no job counts any of {', '.join(unseen)}; give more --seeds")
    usual = [np.median(measured[c > 0] / c[c > 0]) / 4 for c in counts.T]
    logs = least_squares(misses, np.log(usual), bounds=(np.log(usual) - 12, np.inf)).x
    return known | {u: float(f"{rate:.2g}") for u, rate in zip(units, np.exp(logs), strict=True)}


def _write(rates: dict[str, dict[str, float]]) -> None:
    """Only the numbers change."""
    path = Path(unit_rates.__file__)
    head, *tables = re.split(r"(?m)^(?=SECONDS|MEGABYTES)", path.read_text())
    for text, found in zip(tables, rates.values(), strict=True):
        head += re.sub(r'"(\w+)": [^,]+', lambda m, r=found: f'"{m[1]}": {r[m[1]]:g}', text)
    path.write_text(head.replace("e+", "e"))


def _report(rates: dict[str, dict[str, float]], samples: list[Sample]) -> None:
    def estimate(name: str, sample: Sample) -> float:
        return sum(count * rates[name][unit] for unit, count in sample.counts[name].items())

    rows = []
    for route in sorted({sample.route for sample in samples}):
        jobs = [s for s in samples if s.route == route and estimate("SECONDS", s)]
        ratios = [s.seconds / estimate("SECONDS", s) for s in jobs if s.is_whole]
        spread = ", ".join(f"{ratio:.2g}" for ratio in np.percentile(ratios, [5, 50, 95]))
        unforeseen = sum(s.seconds > 3 and estimate("SECONDS", s) < 1 for s in jobs)
        beyond = max(s.megabytes - estimate("MEGABYTES", s) for s in jobs)
        rows.append([route, len(jobs), spread, unforeseen, f"{max(beyond, 0):.0f} MB"])
    header = [
        "route",
        "jobs",
        "time over its estimate: 5%, median, 95%",
        "over 3 s, with an estimate under 1 s",
        "the most memory beyond its estimate",
    ]
    table("Estimates, on seeds that the fit did not see", header, rows)


if __name__ == "__main__":
    main()

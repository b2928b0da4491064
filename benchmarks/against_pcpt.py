"""PCPT against the paper's Picard iteration, and all three methods' error against their time."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import qhedge as q
from qhedge._engines.pcpt.lamperti import MarketDriver
from qhedge._engines.pcpt.layout import lay_out
from tests.contracts import PAPER_PUT
from tests.oracles.picard import picard_meshes
from tests.references import CASES, contract_of

from .measure import Ratio, in_fresh_process, in_turns, seconds
from .report import IMAGES, duration

PAPER = q.Pcpt(theta=0.2, controls=q.Pcpt.PAPER_CONTROLS, spot_range=(10, 45))


class Run(NamedTuple):
    label: str
    seconds: float
    error: float  # at p = 0.8, as a share of the price
    worst_error: float  # at the reference's probabilities, as a share of the full price


def ratios() -> Iterator[Ratio]:
    yield _against_picard()
    largest = partial(q.solve, PAPER_PUT, method="pcpt", pcpt=replace(PAPER, delta=0.005))
    taken, megabytes = in_fresh_process(largest)
    yield Ratio("PCPT at δ = 0.005: memory", f"in {duration(taken)}", megabytes, 500, unit=" MB")

    runs = {"closed form, one rate": _closed_form(), "dual": _dual(), "PCPT": list(_pcpt())}
    _plot(runs)
    ours, theirs = (_first_within_2_percent(runs[method]) for method in ("dual", "PCPT"))
    measured = f"{duration(ours.seconds)} against {duration(theirs.seconds)}"
    measured += f" ({theirs.label}, {theirs.error:.0%} off)"
    speed_up = theirs.seconds / ours.seconds
    yield Ratio("dual over PCPT, to 2%: speed-up", measured, speed_up, at_least=1000)


def _against_picard() -> Ratio:
    """Picard stops at the paper's tolerance of 1e-5, and the banded solve at 1e-9."""
    settings, market = replace(PAPER, delta=0.01), PAPER_PUT.market
    layout = lay_out(PAPER_PUT, settings, "standard", PAPER.spot_range)
    payments = PAPER_PUT.payoff(np.exp(layout.log_spots))
    picard = partial(
        picard_meshes,
        market,
        MarketDriver(layout.coordinate),
        [market.volatility / (cells * layout.delta) for cells in layout.cells],
        layout.log_spots,
        layout.times,
        [layout.theta] * len(layout.times),
        lambda p: np.outer(p, payments),
        tolerance=1e-5,
    )
    (ours,) = in_turns(partial(q.solve, PAPER_PUT, method="pcpt", pcpt=settings), rounds=3)
    theirs = seconds(picard)
    measured = f"{duration(ours)} against {duration(theirs)}"
    return Ratio("PCPT over Picard at δ = 0.01: speed-up", measured, theirs / ours, at_least=10)


def _run(label: str, taken: float, quote_at, name: str = "paper-put") -> Run:
    true = dict(zip(CASES[name]["probabilities"], CASES[name]["prices"], strict=True))
    errors = {p: abs(quote_at(probability=p).price - price) for p, price in true.items()}
    return Run(label, taken, errors[0.8] / true[0.8], max(errors.values()) / true[1])


def _closed_form() -> list[Run]:
    name = "one-rate-paper-put"
    quote_at = partial(q.closed_form_price, contract_of(CASES[name]), spot=30)
    return [_run("one price", in_turns(partial(quote_at, probability=0.8))[0], quote_at, name)]


def _dual() -> list[Run]:
    runs = []
    for accuracy in ("fast", "standard", "high"):
        solve = partial(q.solve, PAPER_PUT, accuracy=accuracy)
        runs.append(_run(accuracy, in_turns(solve)[0], partial(solve().price, 30)))
    return runs


def _pcpt() -> Iterator[Run]:
    """The sequence K_n, up to the limit of work."""
    for n in count(3):
        settings, started = q.Pcpt(refinement=n, interpolation="pchip"), time.perf_counter()
        try:
            surface = q.solve(PAPER_PUT, method="pcpt", pcpt=settings, spot_range=(30, 30))
        except q.LimitError:
            return
        yield _run(f"n = {n}", time.perf_counter() - started, partial(surface.price, 30))


def _first_within_2_percent(runs: list[Run]) -> Run:
    """Or else the most accurate."""
    return next((run for run in runs if run.error <= 0.02), min(runs, key=lambda run: run.error))


def _plot(runs: dict[str, list[Run]]) -> None:
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for method, points in runs.items():
        _, times, _, errors = zip(*points, strict=True)
        axes.loglog(times, errors, "o-", label=method)
        for run in points if len(points) < 4 else (points[0], points[-1]):
            point = run.seconds, run.worst_error
            axes.annotate(run.label, point, xytext=(4, 6), textcoords="offset points")
    unsure = CASES["paper-put"]["uncertainty"]
    axes.axhline(unsure, color="grey", linestyle=":", label="uncertainty of the two-rate reference")
    axes.set(xlabel="seconds", ylabel="worst error / full price", title="The paper's put")
    axes.margins(0.1)
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(IMAGES / "error-against-time.png", dpi=110)

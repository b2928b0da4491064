"""PCPT against the paper's Picard iteration, and all three methods' error against their time."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np
from matplotlib.figure import Figure

import qhedge as q
from qhedge._pcpt.driver import market_driver
from qhedge._pcpt.layout import lay_out
from tests.contracts import PAPER_PUT
from tests.oracles.picard import picard_meshes
from tests.references import CASES, contract_of

from .measure import Ratio, in_fresh_process, in_turns, seconds
from .report import IMAGES, duration

PAPER = q.Pcpt(theta=0.2, controls=q.Pcpt.PAPER_CONTROLS, spot_range=(10, 45))
Run = tuple[str, float, float]  # a label, seconds, and the error as a share of the price


def ratios() -> Iterator[Ratio]:
    yield _against_picard()
    largest = partial(q.solve, PAPER_PUT, method="pcpt", pcpt=replace(PAPER, delta=0.005))
    taken, megabytes = in_fresh_process(largest)
    yield Ratio("PCPT at δ = 0.005: memory", f"in {duration(taken)}", megabytes, 500, unit=" MB")

    runs = {"closed form, one rate": _closed_form(), "dual": _dual(), "PCPT": list(_pcpt())}
    _plot(runs)
    (_, ours, _), (label, theirs, error) = map(_first_within_2_percent, list(runs.values())[1:])
    measured = f"{duration(ours)} against {duration(theirs)} ({label}, {error:.0%} off)"
    yield Ratio("dual over PCPT, to 2%: speed-up", measured, theirs / ours, at_least=1000)


def _against_picard() -> Ratio:
    """Picard stops at the paper's tolerance of 1e-5, and the banded solve at 1e-9."""
    settings, market = replace(PAPER, delta=0.01), PAPER_PUT.market
    layout = lay_out(PAPER_PUT, settings, "standard", PAPER.spot_range)
    payments = PAPER_PUT.payoff(np.exp(layout.log_spots))
    picard = partial(
        picard_meshes,
        market,
        market_driver(market),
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


def _error(price: float, name: str = "paper-put") -> float:
    case = CASES[name]
    return abs(price / case["prices"][case["probabilities"].index(0.8)] - 1)


def _closed_form() -> list[Run]:
    name = "one-rate-paper-put"
    price = partial(q.closed_form_price, contract_of(CASES[name]), spot=30, probability=0.8)
    return [("", in_turns(price)[0], _error(price().price, name))]


def _dual() -> list[Run]:
    runs = []
    for accuracy in ("fast", "standard", "high"):
        solve = partial(q.solve, PAPER_PUT, accuracy=accuracy)
        runs.append((accuracy, in_turns(solve)[0], _error(solve().price(30, 0.8).price)))
    return runs


def _pcpt() -> Iterator[Run]:
    """The sequence K_n, up to the limit of work."""
    for n in count(2):
        settings, started = q.Pcpt(refinement=n, interpolation="pchip"), time.perf_counter()
        try:
            surface = q.solve(PAPER_PUT, method="pcpt", pcpt=settings, spot_range=(30, 30))
        except q.LimitError:
            return
        yield f"n = {n}", time.perf_counter() - started, _error(surface.price(30, 0.8).price)


def _first_within_2_percent(runs: list[Run]) -> Run:
    """Or else the most accurate."""
    return next((run for run in runs if run[2] <= 0.02), min(runs, key=lambda run: run[2]))


def _plot(runs: dict[str, list[Run]]) -> None:
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for method, points in runs.items():
        _, times, errors = zip(*points, strict=True)
        axes.loglog(times, errors, "o-", label=method)
        for label, *point in points if len(points) < 4 else (points[0], points[-1]):
            axes.annotate(label, point, xytext=(4, 6), textcoords="offset points")
    axes.set(xlabel="seconds", ylabel="error / price", title="The paper's put at p = 0.8")
    axes.margins(0.1)
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(IMAGES / "error-against-time.png", dpi=110)

"""Section 4 of Bénézet, Chassagneux and Reisinger, run again: its tables and its five figures.

Solid lines use the paper's literal driver, which is the market's with a dividend yield of
-volatility**2 / 2. Dashed lines use the market's own.
"""

import math
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from tqdm import tqdm

import qhedge as q
from qhedge._engines.pcpt.layout import Layout, lay_out, sequence_cells

from .report import IMAGES, duration, table

SIGMA, SPOT_RANGE = 0.25, (10, 45)
P = np.linspace(0, 1, 201)
DRIVERS = {"literal": "-", "market": "--"}
DELTAS, SEQUENCE, SHORT_STEPS = (
    (0.1, 0.05, 0.03, 0.01, 0.005),
    range(3, 9),
    (0.025, 2e-3, 1.6e-4, 1.2e-5),
)


class Run(NamedTuple):
    driver: str
    borrowing_rate: float
    settings: q.Pcpt

    @property
    def contract(self) -> q.Contract:
        market = q.Market(
            volatility=SIGMA,
            drift=0.05,
            lending_rate=0.0,
            borrowing_rate=self.borrowing_rate,
            dividend_yield=-(SIGMA**2) / 2 * (self.driver == "literal"),
        )
        return q.Contract(q.put(30), 1.0, market)

    @property
    def layout(self) -> Layout:
        return lay_out(self.contract, self.settings, "standard", SPOT_RANGE)

    def prices(self, spot: float, probabilities=P):
        return solved(self).price(spot, probabilities).price

    def true_prices(self, spot: float, probabilities=P):
        return true_surface(self.contract).price(spot, probabilities).price


@cache
def solved(run: Run) -> q.Surface:
    return q.solve(run.contract, method="pcpt", pcpt=run.settings)


@cache
def true_surface(contract: q.Contract) -> q.Surface:
    return q.solve(contract, accuracy="high")


def fixed(driver: str, delta: float, **changes) -> Run:
    """The 22 controls and two rates, with steps in time of delta."""
    settings = q.Pcpt(
        delta=delta,
        time_step=delta,
        theta=0.2,
        controls=q.Pcpt.PAPER_CONTROLS,
        spot_range=SPOT_RANGE,
    )
    return Run(driver, 0.05, replace(settings, **changes))


def unstable(delta: float, time_step: float) -> Run:
    return fixed("literal", delta, time_step=time_step, check_cfl=False)


def refined(driver: str, n: int, **changes) -> Run:
    """The paper's K_n, whose controls are all positive, and one rate."""
    delta = 2 * math.pi * SIGMA**2 / n**2
    controls = tuple(SIGMA / (cells * delta) for cells in sequence_cells(n, SIGMA / delta))
    return fixed(driver, delta, controls=controls, **changes)._replace(borrowing_rate=0.0)


def grid_figures(run: Run) -> list[object]:
    layout = run.layout
    cells = [abs(count) for count in layout.cells]
    points = np.unique(np.concatenate([np.arange(count + 1) / count for count in cells]))
    extremes = [f"{SIGMA / (m * layout.delta):.3g} ({m + 1})" for m in (min(cells), max(cells))]
    sizes = len(layout.times) - 1, len(layout.columns), len(cells), len(points)
    return [
        f"{layout.delta:.3g}",
        *sizes,
        *extremes,
        duration(solved(run).diagnostics["solve_seconds"]),
    ]


def print_tables() -> None:
    header = ["δ", "N_t", "N_x", "N_c", "N_p", "a_max (points)", "a_min (points)", "time"]
    table("Table 1", header, [grid_figures(fixed("literal", delta)) for delta in DELTAS])
    table("Table 2", ["n", *header], [[n, *grid_figures(refined("literal", n))] for n in (3, 5, 8)])

    def at_the_money(label: object, runs: list[Run]) -> list[object]:
        return [label, *(f"{run.prices(30, 0.8):.4f}" for run in runs)]

    header = ["literal", "market", "market, pchip"]
    for title, name, make, steps in (
        ("Two rates, 22 controls", "δ", fixed, DELTAS),
        ("One rate, K_n", "n", refined, SEQUENCE),
    ):
        runs = [variants(make, step) for step in steps]
        rows = [at_the_money(*pair) for pair in zip(steps, runs, strict=True)]
        rows.append(["true", *(f"{run.true_prices(30, 0.8):.4f}" for run in runs[0])])
        if make is refined:
            rows.append(["order in n", *(f"{order(each):.2f}" for each in zip(*runs, strict=True))])
        table(f"{title}: the price at spot 30 and p = 0.8", [name, *header], rows)

    gaps = unstable(0.005, 0.1).prices(37) - fixed("literal", 0.005).prices(37)
    print(f"\nh = 0.1 less h = δ = 0.005, at spot 37: {gaps.min():.3f} to {gaps.max():.3f}")
    rows = [at_the_money(step, [unstable(0.05, step)]) for step in SHORT_STEPS]
    table("Steps that are too short for δ = 0.05", ["h", "literal"], rows)


def variants(make, step) -> list[Run]:
    return [
        make("literal", step),
        make("market", step),
        make("market", step, interpolation="pchip"),
    ]


def errors_of(runs) -> list[float]:
    return [run.prices(30, 0.8) - run.true_prices(30, 0.8) for run in runs]


def order(runs) -> float:
    return -np.polyfit(np.log(SEQUENCE), np.log(errors_of(runs)), 1)[0]


def draw_figures() -> None:
    figure = Figure(figsize=(11, 11), layout="constrained")
    one, other, long_steps, short_steps, curves, orders = figure.subplots(3, 2).flat

    def draw(axes, title: str, spot: float, runs: dict[str, list[Run]]) -> None:
        for colour, (label, same_grid) in enumerate(runs.items()):
            for run in same_grid:
                style = f"C{colour}{DRIVERS[run.driver]}"
                axes.plot(P, run.prices(spot), style, label=label * (run is same_grid[0]))
        for run in same_grid:
            label = "true" * (run is same_grid[0])
            axes.plot(P, run.true_prices(spot), f"k{DRIVERS[run.driver]}", label=label, linewidth=1)
        axes.set(title=f"{title}, spot {spot}", xlabel="probability", ylabel="price", xlim=(0.3, 1))
        axes.legend()

    by_delta = {f"δ = {d}": [fixed(driver, d) for driver in DRIVERS] for d in (0.05, 0.03, 0.005)}
    draw(one, "Figure 1: two rates, 22 controls", 30, by_delta)
    draw(other, "Figure 1: two rates, 22 controls", 37, by_delta)
    by_step = {"h = 0.1": [unstable(0.005, 0.1)], "h = δ": [fixed("literal", 0.005)]}
    draw(long_steps, "Figure 2: h too long for δ = 0.005", 37, by_step)
    by_step = {f"h = {step:g}": [unstable(0.05, step)] for step in SHORT_STEPS}
    draw(short_steps, "Figure 3: h too short for δ = 0.05", 30, by_step)
    by_n = {f"n = {n}": [refined(driver, n) for driver in DRIVERS] for n in (3, 5, 8)}
    draw(curves, "Figure 4: one rate, K_n", 30, by_n)
    for driver, style in DRIVERS.items():
        runs = [refined(driver, n) for n in SEQUENCE]
        orders.loglog(SEQUENCE, errors_of(runs), f"C0o{style}", label=f"order {order(runs):.2f}")
    orders.set(title="Figure 5: the error at spot 30 and p = 0.8", xlabel="n", ylabel="error")
    orders.set_xticks(SEQUENCE, map(str, SEQUENCE), minor=True)
    orders.legend()
    figure.suptitle("Solid: the paper's literal driver. Dashed: the market's driver.")
    figure.savefig(IMAGES / "paper-figures.png", dpi=90)


def main() -> None:
    runs = [run for delta in DELTAS for run in variants(fixed, delta)]
    runs += [run for n in SEQUENCE for run in variants(refined, n)]
    runs += [unstable(0.005, 0.1), *(unstable(0.05, step) for step in SHORT_STEPS)]
    for run in tqdm(runs, "solves"):
        solved(run)
    print_tables()
    draw_figures()


if __name__ == "__main__":
    main()

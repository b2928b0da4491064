"""Draws the tutorial's picture of the problem."""

import math

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import lognorm

import qhedge as q

from .report import IMAGES

SPOT, PROBABILITY = 4500, 0.95
MARKET = q.Market(
    volatility=0.2, drift=0.06, dividend_yield=0.015, lending_rate=0.03, borrowing_rate=0.04
)
PUT = q.Contract(q.put(4400), 1.0, MARKET)
BLUE, RED, GREY = "#1659b8", "#c9534b", "#566273"


def draw_outcomes(axes: plt.Axes) -> None:
    """The payoff and what is given up of it, over the real-world density of the final spot."""
    quote = q.price(
        PUT, spot=SPOT, probability=PROBABILITY, method="direct", measures=["uncovered"]
    )
    edge = quote.uncovered[0].high
    spots = np.linspace(2400, 7000, 1000)
    due = PUT.payoff(spots)
    median = SPOT * math.exp(MARKET.drift - MARKET.volatility**2 / 2)
    density = lognorm.pdf(spots, MARKET.volatility, scale=median)

    axes.fill_between(spots, due, where=spots < edge, color=RED, alpha=0.6, label="given up: 5%")
    axes.fill_between(spots, due, where=spots >= edge, color=BLUE, alpha=0.3, label="covered")
    axes.plot(spots, due, color=BLUE, label="what the put pays")
    axes.plot(spots, 1200 * density / density.max(), ":", color=GREY, label="how likely that is")
    axes.set(xlabel="The index in a year", ylabel="Due", ylim=(0, None), xmargin=0)
    axes.set_title("Give up a few outcomes, in which much is due")
    axes.legend(frameon=False)


def draw_prices(axes: plt.Axes) -> None:
    probabilities = np.linspace(0.5, 1, 501)
    surface = q.solve(PUT, spot_range=(SPOT, SPOT))
    axes.plot(100 * probabilities, surface.price(SPOT, probabilities).price, color=BLUE)
    for probability, name in ((PROBABILITY, "95%"), (1, "the full hedge")):
        point = 100 * probability, surface.price(SPOT, probability).price
        axes.plot(*point, "o", color=BLUE)
        label = f"{name}: {point[1]:.0f}"
        axes.annotate(label, point, xytext=(-8, -2), textcoords="offset points", ha="right")
    axes.set(xlabel="Chance of covering the payoff, in %", ylabel="Capital")
    axes.set_title("The last few percent cost the most")


def main() -> None:
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
    draw_outcomes(left)
    draw_prices(right)
    figure.savefig(IMAGES / "tutorial.png", dpi=90)


if __name__ == "__main__":
    main()

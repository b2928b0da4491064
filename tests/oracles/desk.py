"""A desk's own books for a sold put, kept apart from the library's account and paths."""

import numpy as np


def losses_of(hedge, capital, *, dates, cost, rates=(0.0, 0.0), paths=40_000):
    """The payoff less the wealth, for strike and spot 30, a year, volatility 0.25 and drift 0.05.

    `hedge(date, spots, wealth, held)` gives the shares to hold.
    """
    random = np.random.default_rng(2027)
    spots, cash, held = np.full(paths, 30.0), np.full(paths, capital), np.zeros(paths)
    for date in range(dates):
        wanted = np.asarray(hedge(date, spots, cash + held * spots, held))
        cash = cash - (wanted - held) * spots - cost * np.abs(wanted - held) * spots
        held = wanted
        cash = cash * np.exp(np.where(cash > 0, *rates) / dates)
        spots = spots * random.lognormal((0.05 - 0.25**2 / 2) / dates, 0.25 / dates**0.5, paths)
    return np.maximum(30 - spots, 0) - cash - held * spots

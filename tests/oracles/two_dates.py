"""A put hedged on one or two dates, at a rate of 0, by trying every position on a fine grid."""

import numpy as np
from scipy.optimize import brentq
from scipy.stats import norm

STRIKE, VOLATILITY, DRIFT = 30.0, 0.25, 0.05


def last_chance(spots, cash, shares, years):
    """Exactly: cash + shares * S must pass both 0 and STRIKE - S, which leaves a range of S."""

    def below(level):
        logs = np.log(np.maximum(level, 1e-300) / spots) - (DRIFT - VOLATILITY**2 / 2) * years
        return norm.cdf(logs / (VOLATILITY * np.sqrt(years)))

    lowest = np.maximum((STRIKE - cash) / (shares + 1), np.where(shares > 0, -cash / shares, 0))
    highest = np.where(shares < 0, -cash / shares, np.inf)
    return np.maximum(below(highest) - below(lowest), 0)


def best_chance(capital, dates, cost, held=0.0):
    positions = np.linspace(-0.999, 0.999, 200 if dates == 1 else 60)  # neither -1 nor 0
    cash = capital - STRIKE * (positions + cost * np.abs(positions - held))
    if dates == 1:
        return last_chance(STRIKE, cash, positions, 1.0).max()

    # The axes are (first position, middle spot, second position).
    shocks = norm.ppf((np.arange(300) + 0.5) / 300)
    spots = (
        STRIKE * np.exp((DRIFT - VOLATILITY**2 / 2) / 2 + VOLATILITY * 0.5**0.5 * shocks)[:, None]
    )
    first = positions[:, None, None]
    second = np.append(positions, 1e-12)
    wealth = cash[:, None, None] + first * spots
    later_cash = wealth - spots * (second + cost * np.abs(second - first))
    chances = last_chance(spots, later_cash, second, 0.5) * (wealth >= 0)
    return chances.max(axis=2).mean(axis=1).max()


def least_capital(probability, dates, cost, held=0.0):
    return brentq(lambda w: best_chance(w, dates, cost, held) - probability, 0.5, 12, xtol=2e-3)

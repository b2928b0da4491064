"""One-rate prices where the market is not flat, by methods that share nothing with the solver."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr


def by_quadrature(payoff, spot, lengths, volatility, drift, rate, probability):
    """Under curves alone, given as forwards. The log spot and the log deflator are normal."""
    lengths, volatility, drift, rate = map(np.array, (lengths, volatility, drift, rate))
    risk = (drift - rate) / volatility
    deviation = np.sqrt(lengths @ volatility**2)
    sharpe = lengths @ (risk * volatility) / deviation
    rest = np.sqrt(lengths @ risk**2 - sharpe**2)
    edges = np.linspace(-8, 8, 40_001)
    w, chances = (edges[1:] + edges[:-1]) / 2, np.diff(ndtr(edges))
    due = payoff(spot * np.exp(lengths @ drift - deviation**2 / 2 + deviation * w))
    costs = np.log(due + 1e-300) - lengths @ (rate + risk**2 / 2) - sharpe * w
    level = brentq(lambda k: chances @ ndtr((k - costs) / rest) - probability, -40, 40)
    return chances @ (np.exp(costs + rest**2 / 2) * ndtr((level - costs) / rest - rest))


def by_sorted_paths(payoff, spot, maturity, volatility, drift, rate, probabilities):
    """As shares of the full price. `volatility` is a function of the time and the spots."""
    random, steps, paths = np.random.default_rng(0), 100, 200_000
    step, x, log_deflator = maturity / steps, np.full(paths, np.log(spot)), np.zeros(paths)
    for done in range(steps):
        local = volatility((done + 0.5) * step, np.exp(x))
        risk, moves = (drift - rate) / local, random.normal(0, np.sqrt(step), paths)
        x += (drift - local**2 / 2) * step + local * moves
        log_deflator -= (rate + risk**2 / 2) * step + risk * moves
    totals = np.sort(payoff(np.exp(x)) * np.exp(log_deflator)).cumsum()
    return np.quantile(totals, probabilities) / totals[-1]

"""The one-rate price by brute force: sort many equally likely states by cost, and buy in order."""

import math

import numpy as np
from scipy.special import ndtr


def sorted_prices(contract, spot, probabilities, states=400_000):
    market, maturity = contract.market, contract.maturity
    deviation = market.volatility * math.sqrt(maturity)
    risk = (market.drift + market.dividend_yield - market.lending_rate) * maturity / deviation
    edges = np.linspace(-8, 8, states + 1)
    w, chances = (edges[1:] + edges[:-1]) / 2, np.diff(ndtr(edges))
    final = spot * np.exp(market.drift * maturity - deviation**2 / 2 + deviation * w)
    density = np.exp(-market.lending_rate * maturity - risk * w - risk**2 / 2)
    costs = np.maximum(contract.payoff(final), 0) * density
    order = np.argsort(costs)
    return np.interp(probabilities, np.cumsum(chances[order]), np.cumsum((costs * chances)[order]))

"""The primal problem on a binomial tree.

Each node holds the least capital as a function of the probability. One step back, the probability
p is split into p + d after an up move and p - d after a down move, and d is chosen to make the
funded hedge of the two capitals cheapest. No Legendre transform is involved.
"""

import math

import numpy as np

GOLDEN = (math.sqrt(5) - 1) / 2


def binomial_prices(contract, spot, probabilities, steps=100, points=600):
    market, dt = contract.market, contract.maturity / steps
    jump = market.volatility * math.sqrt(dt)
    mean = (market.drift - market.volatility**2 / 2) * dt
    up, down = math.exp(mean + jump), math.exp(mean - jump)
    grid = np.sin(np.linspace(0, math.pi / 2, points + 1))  # dense near 1, where prices are steep

    # A final node stands for a range of spots, and covers the cheapest of them first.
    within = (np.arange(200) + 0.5) / 100 - 1
    moves = np.arange(-steps, steps + 1, 2)[:, None] + within
    paid = np.sort(contract.payoff(spot * np.exp(steps * mean + jump * moves)), axis=1)
    totals = np.cumsum(np.pad(paid, ((0, 0), (1, 0))), axis=1) / 200
    values = np.array([np.interp(grid, np.linspace(0, 1, 201), row) for row in totals])

    def read(rows, p):
        cell = np.minimum(
            (np.arcsin(np.clip(p, 0, 1)) * (2 * points / math.pi)).astype(int), points - 1
        )
        flat = cell + (points + 1) * np.arange(len(rows))[:, None]
        left, right = rows.take(flat), rows.take(flat + 1)
        return left + (right - left) * (p - grid[cell]) / (grid[cell + 1] - grid[cell])

    def capital(split):
        high, low = read(values[1:], grid + split), read(values[:-1], grid - split)
        exposure = (high - low) / (up - down)
        cash = high - exposure * up
        rate = np.where(cash > 0, market.lending_rate, market.borrowing_rate)
        carry = market.dividend_yield + market.short_fee * (exposure < 0)
        return exposure * np.exp(-carry * dt) + cash * np.exp(-rate * dt)

    for _ in range(steps):
        high = np.minimum(grid, 1 - grid) * np.ones((len(values) - 1, 1))
        values = golden_minimum(capital, -high, high)
    return np.interp(probabilities, grid, values[0])


def golden_minimum(function, low, high):
    """The minima of convex functions, element by element."""
    ends = np.minimum(function(low), function(high))
    inner = low + GOLDEN * (high - low)
    best = function(inner)
    for _ in range(20):
        other = low + high - inner
        value = function(other)
        better = value < best
        inner, dropped = np.where(better, other, inner), np.where(better, inner, other)
        best = np.minimum(best, value)
        low, high = (
            np.where(dropped < inner, dropped, low),
            np.where(dropped < inner, high, dropped),
        )
    return np.minimum(best, ends)


def extrapolated_prices(contract, spot, probabilities, steps=100):
    """Prices extrapolated at first order from two trees, and the gap between the trees."""
    coarse = binomial_prices(contract, spot, probabilities, steps // 2, 4 * steps)
    fine = binomial_prices(contract, spot, probabilities, steps, 8 * steps)
    return 2 * fine - coarse, np.abs(fine - coarse)

"""A hedge's wealth along simulated spots."""

import math

import numpy as np

from .._contract import Contract
from .._quote import Quote
from .._types import Array, Progress, no_progress
from .policies import Policy


def final_states(
    contract: Contract,
    policy: Policy,
    start: Quote[float],
    spots: Array,
    rebalances: int,
    random: np.random.Generator,
    progress: Progress = no_progress,
) -> tuple[Array, Array]:
    """The spots and the wealth at expiry, from today's spots."""
    market, step, paths = contract.market, contract.maturity / rebalances, len(spots)
    wealth, shares = np.full(paths, start.price), np.full(paths, start.shares)
    for date in range(rebalances if step else 0):
        if date:
            shares = policy.shares(date, spots, wealth)
        cash = wealth - shares * spots
        cash *= np.where(
            cash > 0, math.exp(market.lending_rate * step), math.exp(market.borrowing_rate * step)
        )
        # Dividends are reinvested in the stock, and the fee is paid in it.
        shares *= np.exp((market.dividend_yield + market.short_fee * (shares < 0)) * step)
        moves = random.normal(
            market.drift - market.volatility**2 / 2, market.volatility / math.sqrt(step), paths
        )
        spots = np.clip(spots * np.exp(moves * step), 1e-100, 1e100)
        wealth = cash + shares * spots
        progress((date + 1) / rebalances)
    return spots, wealth

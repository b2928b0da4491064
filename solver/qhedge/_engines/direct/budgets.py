"""The probabilities that budgets buy."""

import math

import numpy as np

from ..._core.types import Array, Mask
from ..._instruments.contract import check_budget_covers_guarantee
from ..._numerics.floating import TINY
from ..._numerics.roots import Probe, newton_in_brackets
from .book import Book
from .capped import guarantee_price, replication_of
from .reference import AllCorners

_SETTLED = 1e-10  # of the full price: as close as the closed form itself comes
_MAX_ROUNDS = 40
_LONGEST_STEP = 1e12  # in the probability, where the price has no slope: finite, and refused
_GUARANTEE_ROUNDING = 1e-14  # taking it off must not make the full price buy less than certainty


def probabilities_for(book: Book, budgets: Array) -> Array:
    """For each trade, the highest probability whose price is within the budget.

    The search starts from the least that the budget buys in any corner market, which is the answer
    without frictions and above it with them. One step of Newton's method is followed by secant
    steps. The price can jump a little where the reference market changes, and the affordable side
    is then kept.
    """
    check_budget_covers_guarantee(budgets, guarantee_price(book))
    corners = book.corners()
    all_corners = AllCorners(book, corners)
    slack = _GUARANTEE_ROUNDING if book.guaranteed else 0.0
    highest = all_corners.least_probability(budgets * (1 + slack))
    if not (corners.sharpe[-1] > corners.sharpe[0]).any():
        return highest

    last_trial = np.full(book.size, math.nan)
    last_excess = np.full(book.size, math.nan)

    def probe(probabilities: Array, active: Mask) -> Probe:
        trades = np.flatnonzero(active)
        trial = probabilities[trades]
        quote = replication_of(book.columns(trades), trial).quote().quote
        excess = quote.price - budgets[trades]
        secant = (excess - last_excess[trades]) / (trial - last_trial[trades])
        slope = np.where(np.isnan(secant), quote.marginal_price, secant)
        last_trial[trades] = trial
        last_excess[trades] = excess

        tolerance = _SETTLED * quote.full_hedge_price
        found = Probe(np.zeros_like(active), np.zeros(book.size), np.zeros_like(active))
        found.is_below_root[trades] = excess <= tolerance
        found.step[trades] = -excess / np.maximum(slope, np.abs(excess) / _LONGEST_STEP + TINY)
        found.is_settled[trades] = np.abs(excess) <= tolerance
        return found

    return newton_in_brackets(
        probe,
        start=highest,
        low=all_corners.free_probability,
        high=highest,
        active=np.ones(book.size, bool),
        max_rounds=_MAX_ROUNDS,
        steps_must_shrink=False,  # near certainty the price is so steep that good steps grow
    )

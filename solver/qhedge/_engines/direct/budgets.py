"""The probabilities that budgets buy."""

import numpy as np

from ..._core.types import Array
from ..._instruments.contract import check_budget_covers_guarantee
from ..._models.one_rate.hedges import StateMarkets
from .book import Book
from .capped import cover_of, least_cost

_SETTLED = 1e-10  # of the full price
_MAX_ROUNDS = 40
_ROUNDING = 1e-14  # taking off the base must not make the full price buy less than certainty


def probabilities_for(book: Book, budgets: Array) -> Array:
    """By the secant method within a bracket, from the dearest corner's own answer.

    The price can jump a little where the base market changes, and the safe side is then kept.
    """
    count, (tilts, discounts) = len(budgets), book.corners()
    each = np.tile(np.arange(count), len(tilts))
    books, corners = book.columns(each), (tilts.ravel(), discounts.ravel())
    check_budget_covers_guarantee(budgets, least_cost(book))
    left = np.maximum(
        budgets[each] * (1 + book.has_base * _ROUNDING) - books.base_prices(*corners), 0.0
    )
    start = StateMarkets(books.problems(*corners), books.spot).probability(left, lambda: False)
    high = start.probability.reshape(tilts.shape).min(axis=0)
    low, at = start.free_probability[:count].copy(), np.arange(count)
    if not (tilts[-1] > tilts[0]).any():
        return np.asarray(high)
    trial, earlier = high.copy(), None
    for _ in range(_MAX_ROUNDS):
        figures = cover_of(book.columns(at), trial).quote()
        excess, slope = figures["price"] - budgets[at], figures["marginal_price"]
        tolerance = _SETTLED * figures["full_hedge_price"]
        low[at] = np.where(excess <= tolerance, trial, low[at])
        high[at] = np.where(excess <= tolerance, high[at], trial)
        if earlier is not None:
            slope = (excess - earlier[1]) / (trial - earlier[0])
        ahead = trial - excess / np.maximum(slope, 1e-12 * np.abs(excess) + 1e-300)
        ahead = np.where((low[at] < ahead) & (ahead < high[at]), ahead, (low[at] + high[at]) / 2)
        busy = (np.abs(excess) > tolerance) & (low[at] < ahead) & (ahead < high[at])
        if not busy.any():
            break
        at, trial, earlier = at[busy], ahead[busy], (trial[busy], excess[busy])
    return np.asarray(low)

"""The probabilities that budgets buy in flat markets."""

from ...._core.types import Array, Indices
from ...._instruments.contract import check_budget_covers_guarantee
from ..budgets import Trial, affordable_probabilities
from .book import Book
from .capped import guarantee_price, replication_of
from .reference import AllCorners

_GUARANTEE_ROUNDING = 1e-14  # taking it off must not make the full price buy less than certainty


def probabilities_for(book: Book, budgets: Array) -> Array:
    """For each trade, the highest probability whose price is within the budget.

    The search starts from the least that the budget buys in any corner market, which is the answer
    without frictions and above it with them.
    """
    check_budget_covers_guarantee(budgets, guarantee_price(book))
    corners = book.corners()
    all_corners = AllCorners(book, corners)
    slack = _GUARANTEE_ROUNDING if book.guaranteed else 0.0
    highest = all_corners.least_probability(budgets * (1 + slack))
    if not (corners.sharpe[-1] > corners.sharpe[0]).any():
        return highest

    def price_at(trades: Indices, probabilities: Array) -> Trial:
        quote = replication_of(book.columns(trades), probabilities).quote().quote
        return Trial(quote.price, quote.marginal_price, quote.full_hedge_price)

    lowest = all_corners.free_probability
    return affordable_probabilities(price_at, budgets, start=highest, low=lowest, high=highest)

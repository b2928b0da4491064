"""Quotes for a basket."""

from .._core.progress import Progress, no_progress
from .._core.types import Accuracy
from .._core.warnings import warn
from .._engines.basket.engine import BasketPlan
from .._instruments.basket import Basket
from .._results.basket_quote import BasketQuote
from .._results.doubts import basket_warnings


def basket_price(
    basket: Basket,
    *,
    probability: float | None = None,
    budget: float | None = None,
    accuracy: Accuracy = "standard",
    progress: Progress | None = None,
) -> BasketQuote:
    """The least capital for a probability, or the highest probability for a budget.

    Args:
        basket: the claim and its market.
        probability: the real-world chance with which the payoff must be covered.
        budget: the capital at hand. Give this or a probability.
        accuracy: "fast", "standard" or "high", which sets the number of sampled points.
        progress: called with the share of the work that is done.

    Returns:
        The quote. The same arguments always get the same one.

    Raises:
        InvalidInputError: if an argument breaks its rule.
        LimitError: if the drifts are all but an arbitrage, or the frictions are too large.
        SolveError: if too few points pay for the price to be trusted.
    """
    quote = BasketPlan(basket, probability, budget, accuracy).run(progress or no_progress)
    warn(basket_warnings(quote, basket.maturity))
    return quote

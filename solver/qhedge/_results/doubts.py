"""Quotes that are the best at hand, but should not be taken at face value."""

import math
from collections.abc import Iterator

import numpy as np

from .._core.types import Array
from .._core.warnings import QHedgeWarning
from .basket_quote import BasketQuote

_LARGE_ERROR = 0.01  # of the full price
_HIGH_SHARPE_RATIO = 1.0  # a year: markets offer about a third of it
_LEAST_EDGE = 0.5  # that ratio over the whole maturity. A smaller one cannot move a price much.
_COLLAPSED = 0.5  # of the full price


def error_warnings(error: Array | float, full_price: Array | float) -> Iterator[QHedgeWarning]:
    """Given one quote's `error_estimate` and `full_hedge_price`, or arrays of them."""
    is_large = error > _LARGE_ERROR * full_price
    if is_large is False or not np.any(is_large):  # the first test spares a single quote the second
        return
    first = int(np.argmax(is_large))
    message = (
        f"is {np.ravel(error)[first]:.3g}, over {_LARGE_ERROR:.0%} of the full price, "
        f"{np.ravel(full_price)[first]:.3g}"
    )
    if np.size(is_large) > 1:
        message += f", at point {first}; {np.sum(is_large)} of the {np.size(is_large)} have such"
    yield QHedgeWarning("large_error", "error_estimate", f"{message}. A higher accuracy may help")


def basket_warnings(quote: BasketQuote, maturity: float) -> Iterator[QHedgeWarning]:
    yield from error_warnings(quote.error_estimate, quote.full_hedge_price)
    sharpe_ratio = quote.price_of_risk
    is_high = sharpe_ratio > _HIGH_SHARPE_RATIO and sharpe_ratio * math.sqrt(maturity) > _LEAST_EDGE
    is_free = quote.probability <= quote.free_probability
    if is_high and not is_free and quote.price < _COLLAPSED * quote.full_hedge_price:
        message = (
            f"offer a price_of_risk, or Sharpe ratio, of {sharpe_ratio:.3g} a year, and the price "
            f"of {quote.price:.3g} against {quote.full_hedge_price:.3g} in full rests on earning "
            "it. Check the drifts, above all those of assets that are closely correlated"
        )
        yield QHedgeWarning("dubious_input", "assets", message)

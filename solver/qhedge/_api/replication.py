"""The price of a full hedge under frictions."""

from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import check_price
from .._core.errors import inside
from .._core.inputs import array, instance, number
from .._core.points import is_single
from .._core.types import Array
from .._core.warnings import warn
from .._instruments.contract import checked_maturity
from .._instruments.payoff import Payoff
from .._markets.doubts import market_warnings
from .._markets.horizon import market_until
from .._markets.market import Market
from .._models.full_hedge.prices import full_hedge_prices


@overload
def replication_price(payoff: Payoff, maturity: float, market: Market, *, spot: float) -> float: ...
@overload
def replication_price(
    payoff: Payoff, maturity: float, market: Market, *, spot: ArrayLike
) -> Array: ...
def replication_price(payoff: Payoff, maturity: float, market: Market, *, spot: Any) -> Any:
    """The least capital that covers the payoff for certain.

    The proceeds of a short sale are cash like any other: they earn the lending rate, or repay the
    loan.

    Args:
        payoff: what is due at expiry. Here it may be negative.
        maturity: the years until expiry.
        market: the stock and its funding.
        spot: today's price of the stock, or an array of them.

    Returns:
        The price, in the shape of `spot`.

    Raises:
        InvalidInputError: if an argument breaks its rule.
        LimitError: if no grid resolves this market.
    """
    instance("payoff", payoff, Payoff)
    maturity = checked_maturity(maturity)
    instance("market", market, Market)
    spots = array("spot", number("spot", spot) if is_single(spot) else spot, check_price)
    with inside("market"):
        market = market_until(market, maturity)
    if spots.size:
        warn(market_warnings(market, float(np.median(spots))))
    prices = full_hedge_prices(payoff, market, maturity, spots.ravel())
    return prices.reshape(spots.shape) if spots.ndim else prices.item()

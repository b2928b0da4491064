"""The price of a full hedge under frictions."""

from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import check_price
from .._core.inputs import array, instance, number
from .._core.points import is_single
from .._core.types import Array
from .._instruments.contract import checked_maturity
from .._instruments.payoff import Payoff
from .._instruments.payoff_scales import natural_scales
from .._markets.dynamics import Dynamics
from .._markets.flatness import flat_until
from .._markets.market import Market
from .._models.effective_model import effective_model
from .._models.flat_model import Model
from .._models.full_hedge.finite_differences import replication_prices
from .._models.full_hedge.trinomial import by_cell


@overload
def replication_price(payoff: Payoff, maturity: float, market: Market, *, spot: float) -> float: ...
@overload
def replication_price(
    payoff: Payoff, maturity: float, market: Market, *, spot: ArrayLike
) -> Array: ...
def replication_price(payoff: Payoff, maturity: float, market: Market, *, spot: Any) -> Any:
    """The least capital that covers the payoff for certain. The payoff may go negative.

    The proceeds of a short sale are cash like any other: they earn the lending rate, or repay the
    loan.
    """
    instance("payoff", payoff, Payoff)
    maturity = checked_maturity(maturity)
    flat = flat_until(instance("market", market, Market), maturity)
    spots = array("spot", number("spot", spot) if is_single(spot) else spot, check_price)
    if maturity == 0:
        prices = payoff(spots)
    elif flat:
        prices = by_cell(payoff, Model.of(flat, maturity), np.log(spots).ravel())
    else:
        effective_model(
            Dynamics(market, maturity, natural_scales(payoff)[0]), 0.0
        ).check_grid_limits()
        prices = replication_prices(payoff, market, maturity, spots.ravel())
    return prices.reshape(spots.shape) if spots.ndim else prices.item()

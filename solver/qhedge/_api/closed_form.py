"""The closed form, called by its name."""

from typing import Any, overload

from numpy.typing import ArrayLike

from .._core.types import Array
from .._engines.choice import choose
from .._engines.interface import slice_at
from .._engines.options import Options
from .._instruments.contract import Contract, simplified
from .._results.quote import Quote
from .._results.quote_arrays import quote_at
from .._results.surface.slices import Slice
from .arguments import budget_argument, probability_argument, spot_argument

_OPTIONS = Options(method="closed_form")


@overload
def closed_form_price(contract: Contract, *, spot: float, probability: float) -> Quote[float]: ...
@overload
def closed_form_price(
    contract: Contract, *, spot: ArrayLike, probability: ArrayLike
) -> Quote[Array]: ...
def closed_form_price(contract: Contract, *, spot: Any, probability: Any) -> Quote[Any]:
    """The exact quantile hedge, in a flat market without frictions.

    Args:
        contract: the claim and its market.
        spot: today's price of the stock, or an array of them.
        probability: the chance with which the payoff must be covered. It broadcasts with `spot`.

    Returns:
        A quote of floats for two numbers, and else one of arrays.

    Raises:
        InvalidInputError: if the market is not of that kind, or a value is out of range.
        LimitError: if volatility * sqrt(maturity) passes 15.
    """
    return quote_at(_today(contract).price, spot_argument(spot), probability_argument(probability))


@overload
def closed_form_probability(contract: Contract, *, spot: float, budget: float) -> Quote[float]: ...
@overload
def closed_form_probability(
    contract: Contract, *, spot: ArrayLike, budget: ArrayLike
) -> Quote[Array]: ...
def closed_form_probability(contract: Contract, *, spot: Any, budget: Any) -> Quote[Any]:
    """The exact hedge with the highest probability that a budget buys, in such a market.

    Args:
        contract: the claim and its market, which is flat and has no frictions.
        spot: today's price of the stock, or an array of them.
        budget: the capital at hand. It broadcasts with `spot`.

    Returns:
        A quote of floats for two numbers, and else one of arrays.

    Raises:
        InvalidInputError: if the market is not of that kind, or a value is out of range.
        LimitError: if volatility * sqrt(maturity) passes 15.
    """
    return quote_at(_today(contract).probability, spot_argument(spot), budget_argument(budget))


def _today(contract: Contract) -> Slice:
    contract = simplified(contract)
    return slice_at(choose(contract, _OPTIONS), contract, 0.0)

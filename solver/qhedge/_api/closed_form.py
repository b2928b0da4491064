"""The closed form, called by its name."""

from typing import Any, overload

from numpy.typing import ArrayLike

from .._core.checks import check_non_negative, check_price, check_probability
from .._core.points import Argument
from .._core.types import Array
from .._engines.choice import choose
from .._engines.interface import slice_at
from .._engines.options import Options
from .._instruments.contract import Contract, simplified
from .._results.quote import Quote
from .._results.quote_arrays import quote_at
from .._results.surface.slices import Slice

_OPTIONS = Options(method="closed_form")


@overload
def closed_form_price(contract: Contract, *, spot: float, probability: float) -> Quote[float]: ...
@overload
def closed_form_price(
    contract: Contract, *, spot: ArrayLike, probability: ArrayLike
) -> Quote[Array]: ...
def closed_form_price(contract: Contract, *, spot: Any, probability: Any) -> Quote[Any]:
    """The exact quantile hedge in a market without frictions. Arrays broadcast."""
    read = _today(contract).price
    return quote_at(
        read,
        Argument("spot", spot, check_price),
        Argument("probability", probability, check_probability),
    )


@overload
def closed_form_probability(contract: Contract, *, spot: float, budget: float) -> Quote[float]: ...
@overload
def closed_form_probability(
    contract: Contract, *, spot: ArrayLike, budget: ArrayLike
) -> Quote[Array]: ...
def closed_form_probability(contract: Contract, *, spot: Any, budget: Any) -> Quote[Any]:
    """The exact hedge with the highest probability that the budget buys. Arrays broadcast."""
    read = _today(contract).probability
    return quote_at(
        read, Argument("spot", spot, check_price), Argument("budget", budget, check_non_negative)
    )


def _today(contract: Contract) -> Slice:
    contract = simplified(contract)
    return slice_at(choose(contract, _OPTIONS), contract, 0.0)

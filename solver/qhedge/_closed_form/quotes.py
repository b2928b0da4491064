"""The public functions, and the slice of a surface that calls them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._contract import Contract
from .._errors import InvalidInputError, LimitError, check_budget, check_price, check_probability
from .._inputs import instance
from .._model import Model
from .._payoff import Payoff
from .._quote import Quote, answer, gathered
from .._states import has_bounded_cost
from .._surface.arithmetic import ARRAYS, SCALARS, Arithmetic, Value
from .._surface.slices import ExpirySlice, Slice
from .._surface.tile import Tile
from .._types import Array
from .many import StateMarkets, problems_of
from .one import StateMarket

_MAX_DEVIATION = 15.0  # beyond it the median of the spot at expiry may underflow
_BLOCK = 12_000  # points times pieces at once: temporaries should stay in the processor's cache


@overload
def closed_form_price(contract: Contract, *, spot: float, probability: float) -> Quote[float]: ...
@overload
def closed_form_price(
    contract: Contract, *, spot: ArrayLike, probability: ArrayLike
) -> Quote[Array]: ...
def closed_form_price(contract: Contract, *, spot: Any, probability: Any) -> Quote[Any]:
    """The exact quantile hedge in a market without frictions. Arrays broadcast."""
    read = exact_slice(instance("contract", contract, Contract), 0.0).price
    given = (spot, check_price), "probability", (probability, check_probability)
    return answer(partial(read, SCALARS), partial(read, ARRAYS), *given)


@overload
def closed_form_probability(contract: Contract, *, spot: float, budget: float) -> Quote[float]: ...
@overload
def closed_form_probability(
    contract: Contract, *, spot: ArrayLike, budget: ArrayLike
) -> Quote[Array]: ...
def closed_form_probability(contract: Contract, *, spot: Any, budget: Any) -> Quote[Any]:
    """The exact hedge with the highest probability that the budget buys. Arrays broadcast."""
    read = exact_slice(instance("contract", contract, Contract), 0.0).probability
    given = (spot, check_price), "budget", (budget, check_budget)
    return answer(partial(read, SCALARS), partial(read, ARRAYS), *given)


def check_one_rate(contract: Contract) -> None:
    if contract.market.has_frictions and contract.maturity > 0:
        raise InvalidInputError(
            "method",
            "the closed form needs borrowing_rate = lending_rate and no short_fee; use dual",
        )


def exact_slice(contract: Contract, time: float) -> Slice:
    if time == contract.maturity:
        return ExpirySlice(contract.payoff)
    check_one_rate(contract)
    model = Model.of(contract.market, contract.maturity - time)
    if model.deviation > _MAX_DEVIATION:
        raise LimitError(
            "market.volatility",
            f"volatility * sqrt(maturity) is {model.deviation:.4g}, past the limit of "
            f"{_MAX_DEVIATION:g}",
        )
    return _ExactSlice(contract.payoff, model)


class _ExactSlice:
    tiles: Sequence[Tile] = ()

    def __init__(self, payoff: Payoff, model: Model) -> None:
        self._payoff, self._model = payoff, model

    def price(self, ops: Arithmetic, spot: Value, probability: Value) -> Quote[Value]:
        if ops is SCALARS:
            return StateMarket(self._payoff, self._model, spot).price(probability)
        return self._in_blocks(StateMarkets.price, spot, probability)

    def probability(self, ops: Arithmetic, spot: Value, budget: Value) -> Quote[Value]:
        if ops is SCALARS:
            return StateMarket(self._payoff, self._model, spot).probability(budget)
        return self._in_blocks(StateMarkets.probability, spot, budget)

    def _in_blocks(
        self, read: Callable[[StateMarkets, Array], Quote[Array]], spots: Array, others: Array
    ) -> Quote[Array]:
        payoff, model, parts = self._payoff, self._model, []
        size, bounded = max(_BLOCK // len(payoff.slopes), 256), has_bounded_cost(payoff, model)
        for start in range(0, max(len(spots), 1), size):
            block = np.s_[start : start + size]
            markets = StateMarkets(problems_of(payoff, model, spots[block]), spots[block], bounded)
            parts.append((block, read(markets, others[block])))
        return gathered(len(spots), parts)

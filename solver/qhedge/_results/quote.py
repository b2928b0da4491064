"""The answer to a pricing question, for one point or for arrays of points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from importlib import import_module
from typing import Any, Generic, cast

import numpy as np

from .._core.checks import Check
from .._core.inputs import number
from .._core.points import Argument, Points, broadcast, is_single
from .._core.types import Array
from .measures import FIGURES, Bounds, Delivered, Greeks, Number


@dataclass(frozen=True, slots=True)
class Hedge(Generic[Number]):
    """What to hold now.

    error_estimate: the error to expect in `shares`. None from a surface stored without one.
    """

    shares: Number
    cash: Number
    error_estimate: Number | None


@dataclass(frozen=True, init=False)
class Quote(Generic[Number]):
    """A quantile hedge. Every field is a float, or every field is an array of one shape.

    price: the least capital that covers the payoff with `probability`.
    full_hedge_price: the price at probability 1.
    free_probability: the chance that the payoff is 0. Up to it the price is exactly 0.
    shares, cash: what to hold now; shares * spot + cash = price. `hedge` has their error too.
    delta: d price / d spot at a fixed probability. It is not the hedge. NaN where unresolved.
    marginal_price: d price / d probability at a fixed spot. Infinite where unbounded.
    error_estimate: the absolute error to expect in `price`, interpolation included.

    `greeks`, `bounds` and `uncovered` are None unless they were asked for, and `delivered` and
    `max_shares` unless the method is "discrete".
    """

    # Callers unpack these nine, so all else is an attribute and no field.
    price: Number
    probability: Number
    full_hedge_price: Number
    free_probability: Number
    shares: Number
    cash: Number
    delta: Number
    marginal_price: Number
    error_estimate: Number

    def __init__(
        self,
        price: Number,
        probability: Number,
        full_hedge_price: Number,
        free_probability: Number,
        shares: Number,
        cash: Number,
        delta: Number,
        marginal_price: Number,
        error_estimate: Number,
        hedge_error_estimate: Number | None = None,
        **measures: Any,
    ) -> None:
        vars(self).update(
            price=price,
            probability=probability,
            full_hedge_price=full_hedge_price,
            free_probability=free_probability,
            shares=shares,
            cash=cash,
            delta=delta,
            marginal_price=marginal_price,
            error_estimate=error_estimate,
            hedge_error_estimate=hedge_error_estimate,
            **measures,
        )

    @property
    def hedge(self) -> Hedge[Number]:
        return Hedge(self.shares, self.cash, vars(self)["hedge_error_estimate"])

    @property
    def greeks(self) -> Greeks[Number] | None:
        return Greeks(*figures) if (figures := self._figures("greeks")) else None

    @property
    def bounds(self) -> Bounds[Number] | None:
        return Bounds(*figures) if (figures := self._figures("bounds")) else None

    @property
    def uncovered(self) -> Any:
        """A tuple of Uncovered, or None where that depends on the path; or an array of such."""
        return vars(self).get("uncovered")

    @property
    def delivered(self) -> Delivered[Number] | None:
        if self.max_shares is None:
            return None
        return Delivered(*(vars(self)[field.name] for field in fields(Delivered)))

    @property
    def max_shares(self) -> Number | None:
        return cast(Number | None, vars(self).get("max_shares"))

    def _figures(self, measure: str) -> list[Number]:
        return [vars(self)[name] for name in FIGURES[measure] if name in vars(self)]

    def to_dict(self) -> dict[str, Number]:
        """Each figure that it has, under a flat name."""
        return {k: v for k, v in vars(self).items() if v is not None and not k.startswith("_")}

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each point, and the index of the Series priced."""
        columns = {name: np.ravel(cast(Any, values)) for name, values in self.to_dict().items()}
        return import_module("pandas").DataFrame(columns, index=vars(self).get("_labels"))


def shaped(flat: Quote[Array], like: Points) -> Quote[Array]:
    quote = Quote(**{name: values.reshape(like.shape) for name, values in flat.to_dict().items()})
    vars(quote)["_labels"] = like.pandas_index
    return quote


def single(flat: Quote[Array], index: int = 0) -> Quote[float]:
    return Quote(**{name: values.item(index) for name, values in flat.to_dict().items()})


def gathered(size: int, parts: Sequence[tuple[Any, Quote[Array]]]) -> Quote[Array]:
    """One quote of flat arrays, from parts that are each given with their indices in it."""
    if len(parts) == 1 and np.array_equal(parts[0][0], np.arange(size)):
        return parts[0][1]
    columns: dict[str, Array] = {field.name: np.empty(size) for field in fields(Quote)}
    for indices, part in parts:
        for name, values in part.to_dict().items():
            if name not in columns:
                columns[name] = np.full(size, np.nan, values.dtype)
            columns[name][indices] = values
    return Quote(**columns)


def answer(
    read: Callable[[Any, Any], Quote[Any]],
    spot: tuple[Any, Check],
    name: str,
    other: tuple[Any, Check],
) -> Quote[Any]:
    """Check a spot and a probability or a budget, and quote them as numbers or as arrays."""
    if is_single(spot[0]) and is_single(other[0]):
        spot[1]("spot", spot_value := number("spot", spot[0]))
        other[1](name, other_value := number(name, other[0]))
        return read(spot_value, other_value)
    given = broadcast(Argument("spot", *spot), Argument(name, *other))
    return shaped(read(*given.columns), given)

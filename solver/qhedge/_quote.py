"""The answer to a pricing question, for one point or for arrays of points."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from ._types import Array

Number = TypeVar("Number", float, Array)


@dataclass(frozen=True, slots=True)
class Quote(Generic[Number]):
    """A quantile hedge. Every field is a float, or every field is an array of one shape.

    price: the least capital that covers the payoff with `probability`.
    full_hedge_price: the price at probability 1.
    free_probability: the chance that the payoff is 0. Up to it the price is exactly 0.
    shares, cash: what to hold now; shares * spot + cash = price.
    delta: d price / d spot at a fixed probability. It is not the hedge.
    marginal_price: d price / d probability at a fixed spot. Infinite where unbounded.
    error_estimate: the absolute error to expect in `price`, interpolation included.
    """

    price: Number
    probability: Number
    full_hedge_price: Number
    free_probability: Number
    shares: Number
    cash: Number
    delta: Number
    marginal_price: Number
    error_estimate: Number

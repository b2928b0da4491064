"""A payoff on a basket's underlying, which may be negative, and so may have strikes that are."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.checks import HIGHEST_PRICE, check_range
from .._core.errors import InvalidInputError, inside
from .._core.inputs import number
from .._core.types import Array
from .legs import is_portfolio, leg_lines, read_legs
from .payoff import Payoff
from .piecewise import Lines, PiecewiseLinear, evaluate, summed


@dataclass(frozen=True, slots=True)
class BasketPayoff:
    """A PiecewiseLinear whose first line goes on below 0."""

    strikes: tuple[float, ...]
    intercepts: tuple[float, ...]
    slopes: tuple[float, ...]

    def __call__(self, underlyings: Array) -> Array:
        return np.maximum(evaluate(self, underlyings), 0.0)  # rounding at a strike may dip below


def basket_payoff(given: object) -> BasketPayoff:
    """From a Payoff, or from a mapping with a type, and a strike or legs."""
    lines: PiecewiseLinear
    if isinstance(given, Payoff | BasketPayoff):
        lines = given
    elif isinstance(given, Mapping):
        with inside("payoff"):
            lines = _described_lines(given)
    else:
        raise InvalidInputError("payoff", "must be a Payoff, or a mapping with a type and a strike")
    return BasketPayoff(strikes=lines.strikes, intercepts=lines.intercepts, slopes=lines.slopes)


def _described_lines(described: Mapping[str, Any]) -> Lines:
    portfolios = 1.0
    if is_portfolio(described):
        portfolios = _amount("quantity", described.get("quantity", 1.0))

    def leg(kind: str, strike: object, quantity: object) -> Lines:
        checked_strike = None if strike is None else _amount("strike", strike)
        return leg_lines(kind, checked_strike, portfolios * _amount("quantity", quantity))

    return summed(read_legs(described, leg))


def _amount(field: str, given: object) -> float:
    value = number(field, given)
    check_range(field, value, -HIGHEST_PRICE, HIGHEST_PRICE)
    return value

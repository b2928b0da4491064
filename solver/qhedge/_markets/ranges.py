"""The range of each of a market's numbers, whether it is given as a number, a curve or a table."""

import math

import numpy as np

from .._core.checks import check_decimal, check_price
from .._core.errors import InvalidInputError
from .term_structures import Curve, LocalTable, first_node, forward_rates, forward_variances

MIN_VOLATILITY = 1e-12  # any positive one will do, as long as dividing by its square is safe
MAX_VOLATILITY = 5.0
MIN_RATE = -0.25
MAX_RATE = 1.0
RANGES = {
    "volatility": (MIN_VOLATILITY, MAX_VOLATILITY),
    "drift": (-MAX_RATE, MAX_RATE),
    "lending_rate": (MIN_RATE, MAX_RATE),
    "borrowing_rate": (MIN_RATE, MAX_RATE),
    "dividend_yield": (-MAX_RATE, MAX_RATE),
    "short_fee": (0.0, MAX_RATE),
}
RATES = "lending_rate", "borrowing_rate"
DISCOUNT_ADVICE = 'If these are discount factors, add "kind": "discount"'
_LEAST_FACTOR = 0.5  # a first value below it may well be a rate
_USUAL_RATE = 0.2  # either way
FORWARD_ROUNDING = 1e-11
"""Forwards are differences of a curve's values. Two that are this close are meant to be equal."""


def check_market_number(name: str, value: float, field: str | None = None) -> None:
    """Requires a value in the range of `name`. The error is about `field`, by default that name."""
    low, high = RANGES[name]
    if low <= value <= high:
        return
    if name == "volatility" and not value > 0:
        raise InvalidInputError(field or name, f"must be positive, got {value:g}")
    check_decimal(field or name, value, low, high)


def check_table(name: str, table: LocalTable, field: str) -> None:
    first = first_node(table)
    values = np.array(table.values[first:])
    for extreme in (values.argmin(), values.argmax()):
        row, column = np.unravel_index(extreme, values.shape)
        check_market_number(name, values[row, column], f"{field}.values[{first + row}][{column}]")


def check_discount_factors(name: str, curve: Curve) -> None:
    """Requires a curve of that kind to be a rate's, and positive, and 1 at the time 0."""
    if curve.kind != "discount":
        return
    field = f"curves.{name}"
    if name not in RATES:
        raise InvalidInputError(f"{field}.kind", 'can only be "discount" for the two rates')
    for index, value in enumerate(curve.values):
        check_price(f"{field}.values[{index}]", value)
    if first_node(curve) and curve.values[0] != 1:
        raise InvalidInputError(
            f"{field}.values[0]", f"must be 1 at the time 0, got {curve.values[0]:g}"
        )


def check_curve(name: str, curve: Curve) -> None:
    """Requires both the curve's values and its forwards to be in the range of `name`."""
    field = f"curves.{name}"
    try:
        if curve.kind != "discount":
            for index in range(first_node(curve), len(curve.values)):
                check_market_number(name, curve.values[index], f"{field}.values[{index}]")
        _check_forwards(name, curve, field)
    except InvalidInputError as error:
        if looks_like_discount_factors(name, curve):
            raise InvalidInputError(error.field, f"{error.message}. {DISCOUNT_ADVICE}") from None
        raise


def looks_like_discount_factors(name: str, curve: Curve) -> bool:
    """Whether a curve of rates has values that only discount factors at usual rates would."""
    if name not in RATES or curve.kind == "discount":
        return False
    first = first_node(curve)
    value = curve.values[first]
    return value > _LEAST_FACTOR and abs(math.log(value)) < _USUAL_RATE * curve.times[first]


def _check_forwards(name: str, curve: Curve, field: str) -> None:
    low, high = RANGES[name]
    if name == "volatility":
        what = "variance"
        forwards = forward_variances(curve)
        least = low**2
        most = high**2 + FORWARD_ROUNDING
    else:
        what = "rate"
        forwards = forward_rates(curve)
        least = low - FORWARD_ROUNDING
        most = high + FORWARD_ROUNDING

    is_outside = (forwards < least) | (forwards > most)
    is_outside[: first_node(curve)] = False
    if not is_outside.any():
        return
    first = int(is_outside.argmax())
    rule = f"it must lie between {least:.3g} and {most:.3g}"
    if name == "volatility" and forwards[first] < least:
        rule = "the total variance must rise"
    raise InvalidInputError(
        f"{field}.values[{first}]",
        f"makes the forward {what} {forwards[first]:.6g} up to the time {curve.times[first]:g}; "
        f"{rule}",
    )

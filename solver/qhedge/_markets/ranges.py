"""The range of each of a market's numbers, whether it is given as a number, a curve or a table."""

import numpy as np

from .._core.checks import check_decimal, check_price
from .._core.errors import InvalidInputError
from .term_structures import Curve, LocalTable, forward_rates, forward_variances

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
    values = np.array(table.values)
    for extreme in (values.argmin(), values.argmax()):
        row, column = np.unravel_index(extreme, values.shape)
        check_market_number(name, values[row, column], f"{field}.values[{row}][{column}]")


def check_curve(name: str, curve: Curve) -> None:
    """Requires both the curve's values and its forwards to be in the range of `name`."""
    field = f"curves.{name}"
    if curve.kind == "discount" and name not in ("lending_rate", "borrowing_rate"):
        raise InvalidInputError(f"{field}.kind", 'can only be "discount" for the two rates')
    for index, value in enumerate(curve.values):
        if curve.kind == "discount":
            check_price(f"{field}.values[{index}]", value)
        else:
            check_market_number(name, value, f"{field}.values[{index}]")
    _check_forwards(name, curve, field)


def _check_forwards(name: str, curve: Curve, field: str) -> None:
    low, high = RANGES[name]
    if name == "volatility":
        what = "variance"
        forwards = forward_variances(curve)
        least = low**2
        most = high**2 + FORWARD_ROUNDING
    else:
        what = "value"
        forwards = forward_rates(curve)
        least = low - FORWARD_ROUNDING
        most = high + FORWARD_ROUNDING

    is_outside = (forwards < least) | (forwards > most)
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

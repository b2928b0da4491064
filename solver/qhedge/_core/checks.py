"""Rules for single values. Each raises an error that names the field, and NaN fails them all."""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

from .errors import InvalidInputError, LimitError

Check: TypeAlias = Callable[[str, float], None]
"""Raises, naming the field, unless the value lies in some range."""

# Of a spot or a strike: products and ratios of two stay far within floating point.
LOWEST_PRICE = 1e-100
HIGHEST_PRICE = 1e100
_LEAST_PERCENTAGE = 0.25  # a smaller number that is out of range was hardly meant as one


def check_range(field: str, value: float, low: float, high: float) -> None:
    """Require low <= value <= high."""
    if not low <= value <= high:
        raise InvalidInputError(field, f"must be between {low:g} and {high:g}, got {value:g}")


def check_decimal(field: str, value: float, low: float, high: float) -> None:
    """Require low <= value <= high, and point out a percentage given for a decimal."""
    if low <= value <= high:
        return
    if low <= value / 100 <= high and abs(value) > _LEAST_PERCENTAGE:
        raise InvalidInputError(
            field,
            f"must be a decimal between {low:g} and {high:g}, got {value:g}; "
            f"for {value:g}% use {value / 100:g}",
        )
    check_range(field, value, low, high)


def check_price(field: str, value: float) -> None:
    """Require a spot or a strike: positive, and far enough from overflow to be multiplied."""
    if not value > 0 or math.isinf(value):
        raise InvalidInputError(field, f"must be a positive finite number, got {value:g}")
    check_range(field, value, LOWEST_PRICE, HIGHEST_PRICE)


def check_spot_range(field: str, spot_range: tuple[float, float]) -> None:
    low, high = spot_range
    check_price(f"{field}.low", low)
    check_price(f"{field}.high", high)
    if low > high:
        raise InvalidInputError(f"{field}.high", f"must be at least low ({low:g}), got {high:g}")


def check_non_negative(field: str, value: float) -> None:
    if not 0 <= value < math.inf:
        raise InvalidInputError(field, f"must be a finite number, 0 or more, got {value:g}")


def check_probability(field: str, value: float) -> None:
    check_decimal(field, value, 0.0, 1.0)


def check_choice(field: str, value: str, choices: Sequence[str]) -> None:
    if not (isinstance(value, str) and value in choices):
        raise InvalidInputError(field, f"must be one of {', '.join(choices)}, got {value!r}")


def check_count(field: str, count: int, most: int) -> None:
    if count > most:
        raise LimitError(field, f"holds more than the limit of {most} entries")

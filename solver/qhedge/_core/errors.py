"""The three ways in which the library refuses to give a number."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import ClassVar

import numpy as np

from .types import Array

# Of a spot or a strike: products and ratios of two stay far within floating point.
LOWEST_PRICE, HIGHEST_PRICE = 1e-100, 1e100


class QHedgeError(Exception):
    """Base of the library's errors.

    `field` is the argument at fault, or None when no single one is. `code` is stable.
    """

    code: ClassVar[str] = "error"

    def __init__(self, field: str | None, message: str) -> None:
        super().__init__(field, message)  # both in args, so that the error survives pickling
        self.field = field
        self.message = message

    def __str__(self) -> str:
        return f"{self.field}: {self.message}" if self.field else self.message


class InvalidInputError(QHedgeError, ValueError):
    """An argument breaks a rule of the model, or a stored surface is damaged."""

    code = "invalid_input"


class LimitError(QHedgeError, ValueError):
    """The input makes sense, but lies past a stated limit of range, work or memory."""

    code = "limit_exceeded"


class SolveError(QHedgeError, ArithmeticError):
    """The solver ran, and its result cannot be trusted."""

    code = "untrusted_solve"


@contextmanager
def inside(parent: str) -> Iterator[None]:
    """Report complaints about an argument as being about `parent.argument`."""
    try:
        yield
    except QHedgeError as error:
        if not parent:
            raise
        raise type(error)(".".join(filter(None, (parent, error.field))), error.message) from None


@contextmanager
def renamed(**fields: str) -> Iterator[None]:
    """Report complaints about an inner call's argument, or its parts, under the caller's name."""
    try:
        yield
    except QHedgeError as error:
        argument = re.split(r"[.\[]", error.field or "")[0]
        if argument not in fields:
            raise
        raise type(error)(fields[argument], error.message) from None


def check_range(field: str, value: float, low: float, high: float) -> None:
    """Require low <= value <= high. NaN fails."""
    if not low <= value <= high:
        raise InvalidInputError(field, f"must be between {low:g} and {high:g}, got {value:g}")


def check_decimal(field: str, value: float, low: float, high: float) -> None:
    """Require low <= value <= high, and point out a percentage given for a decimal."""
    if not low <= value <= high and low <= value / 100 <= high and abs(value) > 0.25:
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


def check_budget(field: str, value: float) -> None:
    if not 0 <= value < math.inf:
        raise InvalidInputError(field, f"must be a finite number, 0 or more, got {value:g}")


def check_probability(field: str, value: float) -> None:
    check_decimal(field, value, 0.0, 1.0)


def check_choice(field: str, value: str, choices: Sequence[str]) -> None:
    if not (isinstance(value, str) and value in choices):
        raise InvalidInputError(field, f"must be one of {', '.join(choices)}, got {value!r}")


def check_covers_base(budget: Array | float, base: Array | float) -> None:
    """`base` is the least that keeps the shortfall within its cap."""
    budgets, bases = np.broadcast_arrays(np.atleast_1d(budget), base)
    for at in np.flatnonzero(budgets < bases * (1 - 1e-12))[:1]:
        raise InvalidInputError(
            "budget",
            f"must be at least {bases[at]:.8g}, which is what keeping the shortfall within "
            f"max_shortfall costs, got {budgets[at]:g}",
        )

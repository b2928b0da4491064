"""What can stand for one of a market's numbers: a curve in time, or a table in time and spot."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Literal, TypeAlias, get_args

import numpy as np

from .._core.errors import (
    InvalidInputError,
    LimitError,
    check_choice,
    check_decimal,
    check_price,
    check_range,
)
from .._core.inputs import Check, number, numbers, sequence
from .._core.types import Array

MAX_CURVE_NODES = 1000
MAX_TABLE_TIMES, MAX_TABLE_SPOTS = 200, 400
MAX_DIVIDENDS = 500
_LATEST = 1000.0  # years
CurveKind: TypeAlias = Literal["zero", "forward", "discount"]


@dataclass(frozen=True, slots=True)
class Curve:
    """Values at rising times, in years. Forwards are flat between them, and the last goes on.

    kind: "zero" for a zero rate or an implied volatility from now to each time; "forward" for the
        value from the time before to this one; "discount" for the discount factors of a rate.
    """

    times: Sequence[float]
    values: Sequence[float]
    kind: CurveKind = "zero"

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, get_args(CurveKind))
        object.__setattr__(self, "times", _rising_times(self.times, MAX_CURVE_NODES))
        object.__setattr__(self, "values", _row("values", self.values, len(self.times), "times"))


@dataclass(frozen=True, slots=True)
class LocalTable:
    """A row of values for each time, and in it one for each spot.

    A row holds up to its time, and the last goes on. It is linear in the log spot, and flat beyond
    its ends.
    """

    times: Sequence[float]
    spots: Sequence[float]
    values: Sequence[Sequence[float]]

    def __post_init__(self) -> None:
        times = _rising_times(self.times, MAX_TABLE_TIMES)
        spots = _rising("spots", self.spots, MAX_TABLE_SPOTS, check_price)
        given = self.values.to_numpy() if hasattr(self.values, "to_numpy") else self.values
        if len(rows := list(sequence("values", given))) != len(times):
            raise InvalidInputError(
                "values", f"must have a row for each of the {len(times)} times, got {len(rows)}"
            )
        values = tuple(_row(f"values[{i}]", row, len(spots), "spots") for i, row in enumerate(rows))
        for name, value in (("times", times), ("spots", spots), ("values", values)):
            object.__setattr__(self, name, value)


@dataclass(frozen=True, slots=True)
class Dividend:
    """At `time` the spot drops by `amount`, but at most by half, or else by its `fraction`.

    One at time 0 is taken to have been paid, and one at expiry is paid before the payoff is.
    """

    time: float
    amount: float | None = None
    fraction: float | None = None

    def __post_init__(self) -> None:
        for name in self.__slots__:
            if (given := getattr(self, name)) is not None or name == "time":
                object.__setattr__(self, name, number(name, given))
        check_range("time", self.time, 0.0, _LATEST)
        if (self.amount is None) == (self.fraction is None):
            raise InvalidInputError("amount", "or else fraction must be given, and not both")
        check_range("amount", self.amount or 0.0, 0.0, 1e100)
        check_decimal("fraction", self.fraction or 0.0, 0.0, 0.99)

    def after(self, spots: Array) -> Array:
        if self.amount is None:
            return spots * (1 - (self.fraction or 0.0))
        return np.asarray(np.maximum(spots - self.amount, spots / 2))


def forwards(curve: Curve, *, is_volatility: bool = False, shift: float = 0.0) -> Array:
    """Up to each of its times. Of a volatility they are variances."""
    times, values = np.array(curve.times), np.array(curve.values)
    if curve.kind == "discount":
        values = -np.log(values) / times
    values = (values + shift) * (np.abs(values + shift) if is_volatility else 1.0)
    if curve.kind == "forward" or np.ptp(values) == 0:
        return np.asarray(values)
    return np.asarray(np.diff(values * times, prepend=0.0) / np.diff(times, prepend=0.0))


def _rising_times(given: object, most: int) -> tuple[float, ...]:
    def check(field: str, time: float) -> None:
        if not 0 < time <= _LATEST:
            raise InvalidInputError(
                field, f"must be after now, and within {_LATEST:g} years, got {time:g}"
            )

    return _rising("times", given, most, check)


def _rising(field: str, given: object, most: int, check: Check) -> tuple[float, ...]:
    if len(values := numbers(field, islice(sequence(field, given), most + 1))) > most:
        raise LimitError(field, f"holds more than the limit of {most} entries")
    if not values:
        raise InvalidInputError(field, "must not be empty")
    for index, value in enumerate(values):
        check(f"{field}[{index}]", value)
        if index and value <= values[index - 1]:
            raise InvalidInputError(
                f"{field}[{index}]",
                f"must be above the one before ({values[index - 1]:g}), got {value:g}",
            )
    return values


def _row(field: str, given: object, count: int, of: str) -> tuple[float, ...]:
    if len(values := numbers(field, given)) != count:
        raise InvalidInputError(
            field, f"must have a value for each of the {count} {of}, got {len(values)}"
        )
    return values

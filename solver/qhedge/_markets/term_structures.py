"""What can stand for one of a market's numbers: a curve in time, or a table in time and spot."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias, TypeVar, get_args

import numpy as np

from .._core.checks import Check, check_choice, check_price
from .._core.errors import InvalidInputError
from .._core.inputs import limited_list, numbers, set_fields, table_rows
from .._core.types import Array
from .._numerics.floating import TINY

MAX_CURVE_NODES = 1000
MAX_TABLE_TIMES = 200
MAX_TABLE_SPOTS = 400
LATEST_TIME = 1000.0  # years
CurveKind: TypeAlias = Literal["zero", "forward", "discount"]


@dataclass(frozen=True, slots=True)
class Curve:
    """A term structure. Its forwards are flat between its times, and the last one goes on.

    Attributes:
        times: rising, in years from now. A value at 0 holds for no time, and is not used.
        values: one for each time.
        kind: "zero" for a zero rate or an implied volatility from now to each time; "forward" for
            the value from the time before to this one; "discount" for a rate's discount factors.

    Raises:
        InvalidInputError: if the times do not rise, or the values do not match them.
        LimitError: beyond 1,000 times.
    """

    times: Sequence[float]
    values: Sequence[float]
    kind: CurveKind = "zero"

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, get_args(CurveKind))
        times = _checked_times(self.times, MAX_CURVE_NODES)
        values = _one_for_each("values", self.values, len(times), "times")
        set_fields(self, times=times, values=values)


@dataclass(frozen=True, slots=True)
class LocalTable:
    """A local volatility or a local drift: a function of the time and the spot.

    Attributes:
        times: rising, in years from now. A row holds up to its time, and the last goes on.
        spots: rising. Between them a row is linear in the log spot, and beyond them flat.
        values: a row for each time, and in it a value for each spot.

    Raises:
        InvalidInputError: if the times or the spots do not rise, or the values do not match them.
        LimitError: beyond 200 times or 400 spots.
    """

    times: Sequence[float]
    spots: Sequence[float]
    values: Sequence[Sequence[float]]

    def __post_init__(self) -> None:
        times = _checked_times(self.times, MAX_TABLE_TIMES)
        spots = _rising("spots", self.spots, MAX_TABLE_SPOTS, check_price)
        rows = table_rows("values", self.values)
        if len(rows) != len(times):
            raise InvalidInputError(
                "values", f"must have a row for each of the {len(times)} times, got {len(rows)}"
            )
        values = tuple(
            _one_for_each(f"values[{index}]", row, len(spots), "spots")
            for index, row in enumerate(rows)
        )
        set_fields(self, times=times, spots=spots, values=values)


_Structure = TypeVar("_Structure", Curve, LocalTable)


def forward_rates(curve: Curve, shift: float = 0.0) -> Array:
    """The rate that holds up to each of the curve's times, after a parallel shift."""
    values = np.array(curve.values)
    if curve.kind == "discount":
        values = -np.log(values) / np.maximum(curve.times, TINY)
    return _forwards(curve, values + shift)


def forward_variances(curve: Curve, shift: float = 0.0) -> Array:
    """The variance a year that holds up to each time of a volatility curve, after such a shift."""
    volatilities = np.array(curve.values) + shift
    return _forwards(curve, volatilities * np.abs(volatilities))  # a negative one stays negative


def _forwards(curve: Curve, values: Array) -> Array:
    """From means z since now:  (z[i] * t[i] - z[i - 1] * t[i - 1]) / (t[i] - t[i - 1])."""
    first = first_node(curve)
    times = curve.times[first:]
    forwards = values[first:]
    if curve.kind != "forward" and np.ptp(forwards) != 0:  # a flat curve stays free of rounding
        forwards = np.diff(forwards * times, prepend=0.0) / np.diff(times, prepend=0.0)
    return np.concatenate([forwards[:first], forwards])  # a node at 0 repeats the next


def first_node(structure: Curve | LocalTable) -> int:
    """The index of the first time after now."""
    return int(structure.times[0] == 0)


def cut_after(structure: _Structure, maturity: float) -> _Structure:
    """Without the nodes whose periods lie wholly after the maturity. One after now is kept."""
    count = max(bisect_left(structure.times, maturity), first_node(structure)) + 1
    return replace(structure, times=structure.times[:count], values=structure.values[:count])


def _check_time(field: str, time: float) -> None:
    if not 0 <= time <= LATEST_TIME:
        raise InvalidInputError(
            field, f"must be now or later, and within {LATEST_TIME:g} years, got {time:g}"
        )


def _checked_times(given: object, most: int) -> tuple[float, ...]:
    times = _rising("times", given, most, _check_time)
    if times == (0.0,):
        raise InvalidInputError("times[0]", "must be after now, if it is the only time")
    return times


def _rising(field: str, given: object, most: int, check: Check) -> tuple[float, ...]:
    """From 1 to `most` numbers, which pass `check` and rise strictly."""
    values = numbers(field, limited_list(field, given, most))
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


def _one_for_each(field: str, given: object, count: int, things: str) -> tuple[float, ...]:
    values = numbers(field, given)
    if len(values) != count:
        raise InvalidInputError(
            field, f"must have a value for each of the {count} {things}, got {len(values)}"
        )
    return values

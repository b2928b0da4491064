"""What callers pass becomes plain floats and arrays here, or an error that names it."""

import operator
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date, timedelta
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from .checks import Check, check_count
from .errors import InvalidInputError, inside
from .types import Array

_T = TypeVar("_T")
_TIME_TYPES = date, timedelta, np.datetime64, np.timedelta64
_EMPTY_CELLS = frozenset(
    {
        "",
        ".",
        "-",
        "--",
        "---",
        "\u2013",
        "\u2014",
        "na",
        "n/a",
        "n.a.",
        "nan",
        "nd",
        "none",
        "null",
    }
    | {"#n/a", "#n/a n/a"}
)
_NOT_NUMBERS = str, bytes, np.complexfloating, *_TIME_TYPES  # though float() may take them


def number(field: str, value: Any) -> float:
    """Any real number: of Python, NumPy, decimal or fractions."""
    if type(value) is float:
        return value
    with suppress(TypeError, ValueError, OverflowError):
        if not isinstance(value, _NOT_NUMBERS) and np.ndim(value) == 0:
            return float(value)
    raise _wrong_kind(field, "a number", value)


def is_missing(value: object) -> bool:
    """Whether it is None, or what NumPy, pandas or a data vendor writes in an empty cell."""
    if isinstance(value, str):
        return value.strip().lower() in _EMPTY_CELLS
    is_nan = isinstance(value, float | np.floating) and value != value
    return value is None or is_nan or type(value).__name__ == "NAType"


def checked_number(field: str, value: Any, check: Check) -> float:
    converted = number(field, value)
    check(field, converted)
    return converted


def whole_number(field: str, value: Any) -> int:
    """An integer, also one that is written as 12.0."""
    with suppress(TypeError):
        return operator.index(value)
    real = number(field, value)
    if not real.is_integer():
        raise _wrong_kind(field, "a whole number", value)
    return int(real)


def numbers(field: str, values: Any) -> tuple[float, ...]:
    # Floats skip the call, since writing its field's name takes longer than all else here.
    converted = [
        value if type(value) is float else number(f"{field}[{index}]", value)
        for index, value in enumerate(sequence(field, values))
    ]
    return tuple(converted)


def sequence(field: str, values: Any) -> Iterable[Any]:
    try:
        return iter(values)  # type: ignore[no-any-return]
    except TypeError:
        raise _wrong_kind(field, "a sequence", values) from None


def limited_list(field: str, values: Any, most: int) -> list[Any]:
    """The entries of a sequence. One that is too long is refused without reading it all."""
    listed = list(islice(sequence(field, values), most + 1))
    check_count(field, len(listed), most)
    return listed


def table_rows(field: str, table: Any) -> list[Any]:
    """The rows of nested sequences, or of a DataFrame, which would iterate over its labels."""
    return list(sequence(field, table.to_numpy() if hasattr(table, "to_numpy") else table))


def spot_pair(field: str, values: Any) -> tuple[float, float]:
    ends = numbers(field, values)
    if len(ends) != 2:
        raise InvalidInputError(field, f"must be a pair (low, high), got {len(ends)} values")
    return ends[0], ends[1]


def instance(field: str, value: object, kind: type[_T]) -> _T:
    if not isinstance(value, kind):
        raise _wrong_kind(field, f"a {kind.__name__}", value)
    return value


def built(field: str, value: object, kind: type[_T]) -> _T:
    """An instance, also from a mapping of its fields, as dataclasses.asdict and JSON give."""
    if isinstance(value, Mapping):
        with inside(field), suppress(TypeError):
            return kind(**value)
    return instance(field, value, kind)


def array(field: str, values: Any, check: Check | None = None) -> Array:
    """An array of floats, each of which passes `check`. A masked entry counts as NaN."""
    try:
        given = np.ma.filled(values.astype(float), np.nan) if np.ma.is_masked(values) else values
        if np.asarray(given).dtype.kind in "cmM":  # complex numbers, durations and dates
            raise TypeError
        converted = np.asarray(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise _wrong_kind(field, "a number or an array of numbers", values) from None
    if check and converted.size:
        # Every rule is a range, so the least and the greatest value decide. NaN counts as both.
        for index in (converted.argmin(), converted.argmax()):
            check(f"{field}[{index}]" if converted.ndim else field, converted.item(index))
    return converted


def set_fields(frozen: object, **values: object) -> None:
    """Lets a frozen dataclass keep its arguments in their checked form, as it is made."""
    for name, value in values.items():
        object.__setattr__(frozen, name, value)


def _wrong_kind(field: str, wanted: str, value: object) -> InvalidInputError:
    advice = "; years_between turns two dates into years" if isinstance(value, _TIME_TYPES) else ""
    return InvalidInputError(
        field, f"must be {wanted}, got {type(value).__name__} {value!r:.40}{advice}"
    )

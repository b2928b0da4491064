"""The door: what callers pass becomes plain floats and arrays here, or an error that names it."""

import operator
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import date, timedelta
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from .errors import InvalidInputError, inside
from .types import Array

Check: TypeAlias = Callable[[str, float], None]
"""Raises, naming the field, unless the value lies in some range."""
_T = TypeVar("_T")
_TIMES = date, timedelta, np.datetime64, np.timedelta64


def number(field: str, value: Any) -> float:
    """Any real number: of Python, NumPy, decimal or fractions."""
    if type(value) is float:
        return value
    if not isinstance(value, (str, bytes, np.complexfloating, *_TIMES)):
        try:
            if not np.ndim(value):
                return float(value)
        except (TypeError, ValueError, OverflowError):
            pass
    raise _wrong_kind(field, "a number", value)


def whole_number(field: str, value: Any) -> int:
    try:
        return operator.index(value)
    except TypeError:
        if (real := number(field, value)).is_integer():
            return int(real)
    raise _wrong_kind(field, "a whole number", value)


def numbers(field: str, values: Any) -> tuple[float, ...]:
    listed = enumerate(sequence(field, values))
    return tuple([v if type(v) is float else number(f"{field}[{i}]", v) for i, v in listed])


def sequence(field: str, values: Any) -> Iterable[Any]:
    try:
        return iter(values)  # type: ignore[no-any-return]
    except TypeError:
        raise _wrong_kind(field, "a sequence", values) from None


def spot_pair(field: str, values: Any) -> tuple[float, float]:
    if len(ends := numbers(field, values)) != 2:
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
    """Every rule is a range, so the least and the greatest value decide. NaN counts as both."""
    try:
        given = np.ma.filled(values.astype(float), np.nan) if np.ma.is_masked(values) else values
        if np.asarray(given).dtype.kind in "cmM":
            raise TypeError
        found = np.asarray(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise _wrong_kind(field, "a number or an array of numbers", values) from None
    if check and found.size:
        for index in (found.argmin(), found.argmax()):
            check(f"{field}[{index}]" if found.ndim else field, found.item(index))
    return found


class Points(NamedTuple):
    """Arguments that pair up element by element, as flat arrays of their own."""

    columns: tuple[Array, ...]
    shape: tuple[int, ...]
    labels: Any  # the index of the pandas Series among them, if there is one


def is_single(*values: object) -> bool:
    return all(isinstance(v, int | float) or np.isscalar(v) or _is_decimal(v) for v in values)


def points(**arguments: tuple[Any, Check | None]) -> Points:
    """Broadcasts the arguments, each of which is given with its rule."""
    shape: tuple[int, ...] = ()
    arrays, labelled = [], None
    for name, (values, check) in arguments.items():
        arrays.append(found := array(name, values, check))
        try:
            shape = shape if shape == found.shape else np.broadcast_shapes(shape, found.shape)
        except ValueError:
            raise InvalidInputError(
                name, f"has shape {found.shape}, which does not pair up with {shape}"
            ) from None
        if hasattr(getattr(values, "index", None), "equals"):
            labelled = labelled or (name, values)
            _check_alike(name, values, *labelled)
    is_column = labelled and labelled[1].shape == shape and len(shape) == 1
    return Points(
        tuple((a if a.shape == shape else np.broadcast_to(a, shape)).flatten() for a in arrays),
        shape,
        labelled[1].index if labelled and is_column else None,
    )


def _check_alike(name: str, values: Any, other_name: str, other: Any) -> None:
    axes = getattr(values, "axes", ()), getattr(other, "axes", ())
    if len(axes[0]) != len(axes[1]) or not all(a.equals(b) for a, b in zip(*axes, strict=True)):
        raise InvalidInputError(
            name,
            f"has another index than {other_name}, so it is not clear which values belong "
            "together; align them, or pass .to_numpy() to pair them by position",
        )


def _is_decimal(value: object) -> bool:
    return hasattr(value, "as_integer_ratio")


def _wrong_kind(field: str, wanted: str, value: object) -> InvalidInputError:
    advice = "; years_between turns two dates into years" if isinstance(value, _TIMES) else ""
    return InvalidInputError(
        field, f"must be {wanted}, got {type(value).__name__} {value!r:.40}{advice}"
    )

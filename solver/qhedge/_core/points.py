"""Arguments that pair up element by element, such as spots and probabilities."""

from typing import Any, NamedTuple

import numpy as np

from .checks import Check
from .errors import InvalidInputError
from .inputs import array, number
from .types import Array


class Argument(NamedTuple):
    """What a caller passed under `name`: a number or an array. Each value must pass `check`."""

    name: str
    values: Any
    check: Check | None = None

    def as_number(self) -> float:
        value = number(self.name, self.values)
        if self.check:
            self.check(self.name, value)
        return value


class Points(NamedTuple):
    """Arguments that have been broadcast to one `shape`."""

    columns: tuple[Array, ...]  # a flat array of its own for each argument
    shape: tuple[int, ...]
    pandas_index: Any  # that of the Series among them, if there is one


def is_single(value: object) -> bool:
    """Whether it is one number. Decimals and fractions are, though NumPy does not say so."""
    return hasattr(value, "as_integer_ratio") or np.isscalar(value)


def broadcast(*arguments: Argument) -> Points:
    """Checks the arguments, and pairs them up by NumPy's rules."""
    shape: tuple[int, ...] = ()
    arrays = []
    labelled = None  # the first that is a pandas object
    for argument in arguments:
        values = array(argument.name, argument.values, argument.check)
        arrays.append(values)
        shape = _common_shape(argument.name, values.shape, shape)
        if _is_pandas(argument.values):
            labelled = labelled or argument
            _check_same_labels(argument, labelled)

    columns = (each if each.shape == shape else np.broadcast_to(each, shape) for each in arrays)
    pandas_index = None
    if labelled and len(shape) == 1 and labelled.values.shape == shape:
        pandas_index = labelled.values.index
    return Points(tuple(column.flatten() for column in columns), shape, pandas_index)


def _common_shape(name: str, shape: tuple[int, ...], so_far: tuple[int, ...]) -> tuple[int, ...]:
    try:
        return shape if shape == so_far else np.broadcast_shapes(so_far, shape)
    except ValueError:
        raise InvalidInputError(
            name, f"has shape {shape}, which does not pair up with {so_far}"
        ) from None


def _is_pandas(values: object) -> bool:
    return hasattr(getattr(values, "index", None), "equals")


def _check_same_labels(argument: Argument, first: Argument) -> None:
    """pandas would pair values by their labels, and NumPy by position. They must agree."""
    axes = getattr(argument.values, "axes", ())
    first_axes = getattr(first.values, "axes", ())
    pairs = zip(axes, first_axes, strict=False)
    if len(axes) != len(first_axes) or not all(one.equals(other) for one, other in pairs):
        raise InvalidInputError(
            argument.name,
            f"has another index than {first.name}, so it is not clear which values belong "
            "together; align them, or pass .to_numpy() to pair them by position",
        )

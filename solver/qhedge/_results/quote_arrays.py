"""Engines answer with one quote of flat arrays. These put such a quote together, and shape it."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from .._core.points import Argument, Points, broadcast, is_single
from .._core.types import Array
from .measures import Figures
from .quote import Quote


def gathered(size: int, parts: Sequence[tuple[Any, Quote[Array]]]) -> Quote[Array]:
    """One quote of `size` points, from parts that each come with their indices or slice in it."""
    if len(parts) == 1 and np.array_equal(parts[0][0], np.arange(size)):
        return parts[0][1]
    columns: Figures = {field.name: np.empty(size) for field in fields(Quote)}
    for indices, part in parts:
        for name, values in part.to_dict().items():
            if name not in columns:
                columns[name] = np.full(size, np.nan, values.dtype)
            columns[name][indices] = values
    return Quote(**columns)


def reshaped(flat: Quote[Array], like: Points) -> Quote[Array]:
    """In the shape of the arguments that it answers."""
    figures: Figures = {name: values.reshape(like.shape) for name, values in flat.to_dict().items()}
    return Quote(**figures, _pandas_index=like.pandas_index)


def as_floats(one_point: Quote[Array]) -> Quote[float]:
    return Quote(**{name: values.item() for name, values in one_point.to_dict().items()})


def as_arrays(one_point: Quote[float]) -> Quote[Array]:
    return Quote(**{name: np.array([value]) for name, value in one_point.to_dict().items()})


def quote_at(read: Callable[[Any, Any], Quote[Any]], spot: Argument, other: Argument) -> Quote[Any]:
    """Checks a spot and a probability or a budget, and passes them to `read`.

    Two numbers get a quote of floats. Anything else is broadcast, and gets one of arrays.
    """
    if is_single(spot.values) and is_single(other.values):
        return read(spot.as_number(), other.as_number())
    points = broadcast(spot, other)
    return reshaped(read(*points.columns), points)

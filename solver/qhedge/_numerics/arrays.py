"""Array operations for code that serves one trade and a whole book alike."""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np

from .._core.types import Array

_Key = TypeVar("_Key")


def ordered_sum(rows: Array) -> Array:
    """The sum along the first axis, with the same rounding however many columns there are.

    NumPy's own sum adds up a single column in another order than several. A trade's price would
    then depend, in its last digits, on the book that it came with.
    """
    return np.asarray(np.add.accumulate(rows)[-1])


def clamp(values: Array, low: Array | float, high: Array | float) -> Array:
    """np.clip, whose own checks take five times as long as this on a small array."""
    return np.minimum(np.maximum(values, low), high)


def grouped(keys: Iterable[_Key]) -> dict[_Key, list[int]]:
    """For each distinct key, the indices at which it stands."""
    indices: dict[_Key, list[int]] = {}
    for index, key in enumerate(keys):
        indices.setdefault(key, []).append(index)
    return indices

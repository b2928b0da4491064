"""Type names shared by the library's modules."""

from collections.abc import Callable
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.floating[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
Single: TypeAlias = NDArray[np.float32]
Point = TypeVar("Point", float, Array)
"""One point, or a flat array of them."""
Accuracy: TypeAlias = Literal["fast", "standard", "high"]
Progress: TypeAlias = Callable[[float], None]
"""Called with the share of the work that is done, from 0 to 1."""


def no_progress(_done: float) -> None:
    """The Progress of a caller who is not listening."""


def part_of(progress: Progress, start: float, share: float) -> Progress:
    """The Progress of a subtask that begins at `start` and makes up `share` of the whole."""
    return lambda done: progress(start + share * done)

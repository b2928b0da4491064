"""Type names shared by the library's modules."""

from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.floating[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
Single: TypeAlias = NDArray[np.float32]
"""An array in single precision."""
Point = TypeVar("Point", float, Array)
"""One number, or an array of them."""
Accuracy: TypeAlias = Literal["fast", "standard", "high"]

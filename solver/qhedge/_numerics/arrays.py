"""Array operations for code that serves one trade and a whole book alike."""

import numpy as np

from .._core.types import Array


def ordered_sum(rows: Array) -> Array:
    """Along the first axis. NumPy's own sum takes a single column in another order than several."""
    return np.asarray(np.add.accumulate(rows)[-1])


def clamp(values: Array, low: Array | float, high: Array | float) -> Array:
    """np.clip, whose own checks take five times as long as this on a small array."""
    return np.minimum(np.maximum(values, low), high)

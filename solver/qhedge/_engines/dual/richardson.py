"""One result from two marches, of which the finer halves each step."""

import numpy as np

from ..._core.errors import SolveError
from ..._core.types import Array

_OVERSHOOT = 0.25  # ripples beside a jump stay far below it


def extrapolated(fine: Array, coarse: Array) -> Array:
    """W without the second-order error in time."""
    return fine + (fine - coarse) / 3


def check_in_range(values: Array) -> None:
    """W lies in [0, 1].

    Two meshes that both blew up would agree, on the price p * V, and the estimate would pass them.
    """
    if not np.abs(values - 0.5).max() < 0.5 + _OVERSHOOT:
        raise SolveError(None, "the march from expiry is unstable in this market")

"""One result from two marches, of which the finer halves each step."""

import numpy as np

from ..._core.errors import SolveError
from ..._core.types import Array

_OVERSHOOT = 0.25  # ripples beside a jump stay far below it
COARSE_SHARE = 1 / 3
"""Of the work of the two marches."""


def extrapolated(fine: Array, coarse: Array) -> Array:
    """W without the second-order error in time.

    W lies in [0, 1]. That is checked here, since two meshes that both blew up would agree, on the
    price p * V, and the estimate would pass them.
    """
    values = fine + (fine - coarse) / 3
    if not np.abs(values - 0.5).max() < 0.5 + _OVERSHOOT:
        raise SolveError(None, "the march from expiry is unstable in this market")
    return values

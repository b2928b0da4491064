"""The free probability against the log spot, as a surface stores it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..._numerics.arithmetic import Arithmetic, Value, as_value


class Steps(NamedTuple):
    """top + the sum of  sign * Phi((centre - x) / width),  for (centre, sign) in `steps`."""

    top: float
    width: float
    steps: Sequence[tuple[float, float]]

    def at(self, ops: Arithmetic, log_spot: Value) -> tuple[Value, Value]:
        """p0, and its slope by the log spot."""
        free, slope = self.top + 0.0 * log_spot, as_value(0.0)
        for centre, sign in self.steps:
            w = ops.clip((centre - log_spot) / self.width, -37.0, 37.0)
            free = free + sign * ops.normal_cdf(w)
            slope = slope - sign / (self.width * math.sqrt(2 * math.pi)) * ops.exp(-0.5 * w * w)
        return ops.clip(free, 0.0, 1.0), slope

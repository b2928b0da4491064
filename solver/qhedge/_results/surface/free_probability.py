"""The free probability p0, the chance that the payoff is 0, as a flat market's surface holds it."""

from collections.abc import Sequence
from typing import NamedTuple

from ..._numerics import normal
from ..._numerics.arithmetic import Arithmetic, Value, as_value


class NormalSteps(NamedTuple):
    """p0(x) = top + the sum of  sign * Phi((centre - x) / width),  for (centre, sign) in `steps`.

    x is the log spot, and Phi the normal distribution function. There is a step at each strike
    where the payoff starts or stops paying, and `top` is 1 if it pays nothing above the last.
    """

    top: float
    width: float
    steps: Sequence[tuple[float, float]]

    def at(self, ops: Arithmetic, log_spot: Value) -> tuple[Value, Value]:
        """p0, and its slope by the log spot."""
        free = self.top + 0.0 * log_spot
        slope = as_value(0.0)
        for centre, sign in self.steps:
            z = ops.clip((centre - log_spot) / self.width, -normal.FURTHEST, normal.FURTHEST)
            free = free + sign * ops.normal_cdf(z)
            slope = slope - sign / (self.width * normal.ROOT_TWO_PI) * ops.exp(-0.5 * z * z)
        return ops.clip(free, 0.0, 1.0), slope

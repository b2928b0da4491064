"""The linear term L of the dual equation, over one step: how the spot's own motion spreads W.

For  dW / d(time left) = L W + k,  exponential time differencing (Cox and Matthews, 2002) needs

    exp(h * L),      phi1(h * L) = (exp(h * L) - 1) / (h * L),      phi2 = (phi1 - 1) / (h * L).

Values have the axes (level, node).
"""

from functools import lru_cache
from typing import Protocol

import numpy as np
from scipy.fft import dct, idct

from ..._core.types import Array, Single

_SECOND_DERIVATIVE = [0.0, 1.0, 1 / 12, 1 / 90, 1 / 560, 1 / 3150]  # by powers of -difference
_LEAST_DECAY = 1e-7  # of a mode over a step: phi1 and phi2 are 0 / 0 at 0, and as good as flat here


class Diffusion(Protocol):
    def advanced(self, values: Array, source: Single) -> Array:
        """After the step, under a constant source:  exp(h * L) values + h * phi1 source."""

    def gain_from_ramp(self, source: Single) -> Array:
        """What a source adds that rises from 0 to this over the step:  h * phi2 source."""


class CosineDiffusion:
    """L = variance * W_ww / 2 on even nodes. It is exact in time, for each mode of a transform.

    `cell_variance` is the variance of w over the step, in units of the nodes' squared spacing.
    """

    def __init__(self, size: int, cell_variance: float, length: float) -> None:
        exponents = _heat_rates(size) * cell_variance
        z = np.minimum(exponents, -_LEAST_DECAY)
        phi1 = np.expm1(z) / z
        self._decay = np.exp(exponents)
        self._constant_weight = length * phi1
        self._ramp_weight = length * (phi1 - 1) / z

    def advanced(self, values: Array, source: Single) -> Array:
        modes = dct(values)
        modes *= self._decay
        modes += self._constant_weight * dct(source.astype(float), overwrite_x=True)
        return np.asarray(idct(modes, overwrite_x=True))

    def gain_from_ramp(self, source: Single) -> Array:
        modes = dct(source.astype(float), overwrite_x=True)
        modes *= self._ramp_weight
        return np.asarray(idct(modes, overwrite_x=True))


@lru_cache(maxsize=16)
def _heat_rates(size: int) -> Array:
    """Each mode's eigenvalue of a tenth-order W_ww / 2. The exact ones ring into the tails."""
    second_difference = 4 * np.sin(np.pi / 2 * np.arange(size) / size) ** 2
    return np.asarray(np.polyval(_SECOND_DERIVATIVE[::-1], second_difference) / -2)

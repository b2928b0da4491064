"""Steps in time of  v' = A v,  for a tridiagonal A.

A is given by its `bands`, whose first axis holds the entries below, on and above the diagonal.
"""

import math

import numpy as np
from scipy.linalg.lapack import dgttrf, dgttrs

from .._core.types import Array

_GAMMA = 2 - math.sqrt(2)  # the share of a step at which both stages have the same matrix


def tr_bdf2(bands: Array, values: Array, step: float, *, is_transposed: bool = False) -> Array:
    """One step of TR-BDF2 (Bank et al., 1985), which is of second order and damps kinks.

    With g = _GAMMA and M = 1 - g * step * A / 2, a trapezoidal stage and a backward one give

        v_g = 2 * M^-1 v - v,        M v_new = (v_g - (1 - g)**2 * v) / (g * (2 - g)).

    The transpose of A carries masses forward in time, where A itself carries values back.

    Behind its first axis, `bands` has the last axes of `values`: the node, and maybe the system
    before that. Systems are solved as one, so the bands must not couple the last node of one to the
    first of the next. Along any further axes in front, the values share the matrix.
    """
    below, middle, above = (bands * (-_GAMMA / 2 * step)).reshape(3, -1)
    below, above = (above[:-1], below[1:]) if is_transposed else (below[1:], above[:-1])
    factors = dgttrf(below, 1 + middle, above)[:5]
    start = values.reshape(-1, len(middle)).T
    implicit = dgttrs(*factors, start)[0]
    right = (2 * implicit - (1 + (1 - _GAMMA) ** 2) * start) / (_GAMMA * (2 - _GAMMA))
    return np.asarray(dgttrs(*factors, right, overwrite_b=True)[0].T.reshape(values.shape))


def apply_bands(bands: Array, values: Array) -> Array:
    """A v, for each row of `values`. Here `bands` has the axes (band, node)."""
    applied: Array = bands[1] * values
    applied[:, 1:] += bands[0, 1:] * values[:, :-1]
    applied[:, :-1] += bands[2, :-1] * values[:, 1:]
    return applied

"""Steps in time of  v' = A v,  for a tridiagonal A.

A is given by its `bands`, whose first axis holds the entries below, on and above the diagonal.
"""

import math

import numpy as np
from scipy.linalg.lapack import dgttrf, dgttrs

from .._core.types import Array

_GAMMA = 2 - math.sqrt(2)  # the share of a step at which both stages have the same matrix


def tr_bdf2(bands: Array, values: Array, step: float) -> Array:
    """One step of TR-BDF2 (Bank et al., 1985), which is of second order and damps kinks.

    With g = _GAMMA and M = 1 - g * step * A / 2, a trapezoidal stage and a backward one give

        v_g = 2 * M^-1 v - v,        M v_new = (v_g - (1 - g)**2 * v) / (g * (2 - g)).

    `values` has the axes (system, node), and `bands` has those behind its first. The systems are
    solved as one, so the bands must not couple the last node of one to the first of the next.
    """
    below, middle, above = (bands * (-_GAMMA / 2 * step)).reshape(3, -1)
    factors = dgttrf(below[1:], 1 + middle, above[:-1])[:5]
    start = values.ravel()
    implicit = dgttrs(*factors, start)[0]
    right = (2 * implicit - (1 + (1 - _GAMMA) ** 2) * start) / (_GAMMA * (2 - _GAMMA))
    return np.asarray(dgttrs(*factors, right)[0].reshape(values.shape))


def apply_bands(bands: Array, values: Array) -> Array:
    """A v, for each row of `values`. Here `bands` has the axes (band, node)."""
    applied: Array = bands[1] * values
    applied[:, 1:] += bands[0, 1:] * values[:, :-1]
    applied[:, :-1] += bands[2, :-1] * values[:, 1:]
    return applied

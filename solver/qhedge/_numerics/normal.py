"""The standard normal distribution, for floats and for arrays."""

import math

import numpy as np
from scipy.special import ndtr

from .._core.types import Array


def normal_cdf(x: float) -> float:
    return 0.5 * math.erfc(-x * math.sqrt(0.5))


def mass(one: Array, other: Array) -> Array:
    """The standard normal mass between two points, accurate in either tail."""
    side = np.where(one > -other, -1.0, 1.0)
    return np.abs(ndtr(side * one) - ndtr(side * other))


def density(w: Array) -> Array:
    return np.exp(-0.5 * np.square(np.minimum(np.abs(w), 37.0))) / math.sqrt(2 * math.pi)


def mass_from(fixed: Array, moving: Array) -> Array:
    """The standard normal mass between two points, accurate in the tail that holds `fixed`."""
    side = np.where(fixed > 0, -1.0, 1.0)
    return np.abs(ndtr(side * fixed) - ndtr(side * moving))

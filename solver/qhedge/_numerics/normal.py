"""The standard normal distribution, for arrays and, twenty times as fast, for single floats."""

import math

import numpy as np
from scipy.special import ndtr

from .._core.types import Array

FURTHEST = 37.0
"""Just short of where the density underflows."""
ROOT_TWO_PI = math.sqrt(2 * math.pi)
_UPPER_QUARTILE = 0.6745  # half of all values are smaller in size
_ROOT_HALF = math.sqrt(0.5)


def mass(one: Array, other: Array) -> Array:
    """The probability between two points, in either order.

    In the upper tail the distribution function rounds to 1, so there both points are mirrored.
    If the two broadcast, it is faster to give the smaller array first.
    """
    side = np.where(one > 0, -1.0, 1.0)
    return np.abs(ndtr(side * one) - ndtr(side * other))


def density(x: Array) -> Array:
    """Never quite 0: it stays at its value at FURTHEST."""
    return np.exp(-0.5 * np.square(np.minimum(np.abs(x), FURTHEST))) / ROOT_TWO_PI


def scalar_cdf(x: float) -> float:
    return 0.5 * math.erfc(-x * _ROOT_HALF)


def scalar_mass(one: float, other: float) -> float:
    """`mass`, for two floats."""
    scale = _ROOT_HALF if one > 0 else -_ROOT_HALF
    return 0.5 * abs(math.erfc(scale * one) - math.erfc(scale * other))


def scalar_density(x: float) -> float:
    return math.exp(-x * x / 2) / ROOT_TWO_PI


def robust_deviation(deviations: Array) -> float:
    """The standard deviation of normal ones, from their median size, which outliers cannot move."""
    return float(np.median(np.abs(deviations))) / _UPPER_QUARTILE

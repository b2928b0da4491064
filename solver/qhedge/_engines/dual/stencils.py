"""Differences along the levels l, for values with the axes (level, node).

Below all costs the dual function is W = constant, and above them W = constant * exp(-l). So the
stencils are exact for 1 and exp(-l), and beyond that for the lowest powers of l.
"""

import numpy as np
from scipy.sparse import csr_array

from ..._core.types import Array
from ..._numerics.floating import MAX_FACTOR_EXPONENT

_SERIES_TERMS = 19  # of exp beyond a stencil's powers: enough for the arguments that occur
_MOST_RATE_PER_CELL = 1.5  # on a coarser mesh a fit to exp(-l) would turn into upwinding
_ZIGZAG_CENTRE = 6 / 16  # the centre's weight in a fourth difference that maps a zigzag to itself
_EDGES = [0, 1, -2, -1]  # the levels without room for five points


class Stencils:
    """The operators Y = dW/dl and C = d2W/dl2 + dW/dl. The second is q * d2u/dq2.

    Attributes:
        narrow: their weights on three points, with the axes (operator, level, neighbour).
    """

    def __init__(self, levels: Array) -> None:
        # Beyond the mesh's ends W has its two limiting forms: C is 0, and Y is 0 or -W.
        self.narrow = _weights(levels, points=3)
        self.narrow[:, 0] = self.narrow[:, -1] = 0.0
        self.narrow[0, -1, 1] = -1.0
        wide = _weights(levels, points=5)
        wide[:, _EDGES] = 0.0
        wide[:, _EDGES, 1:4] = self.narrow[:, _EDGES]
        self._both = _banded(wide)

        # Each inner level's neighbours, as distances from it in 1 / q, in units of its own 1 / q
        gaps = np.diff(levels)[:, None]
        lower = np.expm1(np.minimum(gaps[:-1], 2 * MAX_FACTOR_EXPONENT))
        upper = np.expm1(-gaps[1:])
        self._lower_chord_weight = upper / (upper - lower)

    def apply(self, values: Array) -> Array:
        """Y and C, along a new first axis."""
        return np.asarray(self._both @ values).reshape(2, *values.shape)

    def dip_depths(self, values: Array) -> Array:
        """How far each value lies below the chord of its neighbours, drawn against 1 / q.

        u is concave in q, and so W = u / q is concave in 1 / q. A dip is therefore noise. Left
        alone it grows: its rims pass for kinks, the optimal market steers clear of them, and gains
        are lost. Filling it leaves every true kink as it is, which no linear filter does.
        """
        chords = values[2:] + self._lower_chord_weight * (values[:-2] - values[2:])
        return np.pad(np.maximum(chords - values[1:-1], 0.0), ((1, 1), (0, 0)))


def zigzag_filter(levels: Array) -> csr_array:
    """Adding this matrix's product removes a zigzag from W, and leaves a smooth W as it is.

    Each row is a fourth difference: it gives 0 for 1, l, l**2 and exp(-l), and its central weight
    is fixed.
    """
    smooth, _ = _local_basis(levels, points=5, degree=3)
    centre = np.broadcast_to(np.eye(5)[2], (len(levels), 1, 5))
    conditions = np.concatenate([smooth, centre], axis=1)
    weights = -_ZIGZAG_CENTRE * np.linalg.inv(conditions)[:, :, -1]
    weights[_EDGES] = 0.0
    return _banded(weights[None])


def _banded(weights: Array) -> csr_array:
    """Five-point operators with the axes (operator, level, neighbour), one above the other."""
    operators, size, _ = weights.shape
    columns = np.clip(np.arange(size)[:, None] + np.arange(-2, 3), 0, size - 1).ravel()
    row_starts = np.arange(0, weights.size + 1, 5)
    return csr_array((weights.ravel(), np.tile(columns, operators), row_starts))


def _weights(levels: Array, points: int) -> Array:
    """Centred weights of Y and C, with the axes (operator, level, neighbour).

    Those of the levels too near an end for a centred stencil are not valid.
    """
    basis, width = _local_basis(levels, points, degree=points - 1)
    to_taylor = np.linalg.inv(basis)
    first = to_taylor[:, :, 1] / width
    second = 2 * to_taylor[:, :, 2] / width**2
    return np.stack([first, second + first])


def _local_basis(levels: Array, points: int, degree: int) -> tuple[Array, Array]:
    """The functions that a stencil is exact for, at its points; and the stencil's width.

    The first has the axes (level, function, neighbour). With x the offset over the width, the
    functions are the powers of x below `degree`, and then exp(-l) without the Taylor terms that
    those span, which would drown it in rounding. That last one is scaled to start as x**degree.
    """
    side = points // 2
    centres = np.clip(np.arange(len(levels)), side, len(levels) - side - 1)
    offsets = levels[centres[:, None] + np.arange(-side, side + 1)] - levels[centres, None]
    width = offsets[:, -1:] - offsets[:, :1]
    x = offsets / width
    basis = np.cumprod(np.stack([np.ones_like(x), *[x] * degree], axis=1), axis=1)

    exponent = -offsets * np.minimum(1.0, _MOST_RATE_PER_CELL * 2 * side / width)
    term_ratios = exponent[..., None] / (degree + 1 + np.arange(_SERIES_TERMS))
    basis[:, -1] *= 1 + np.cumprod(term_ratios, axis=-1).sum(axis=-1)
    return basis, width

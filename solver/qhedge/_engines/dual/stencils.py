"""Differences along the levels."""

import numpy as np
from scipy.sparse import csr_array

from ..._core.types import Array


class Stencils:
    """The operators Y = dW/dl and C = d2W/dl2 + dW/dl along the levels l.

    They are exact for W = 1 and W = exp(-l), the forms of u / q below and above all costs. Beyond
    the mesh's ends W is taken to have those forms.
    """

    def __init__(self, levels: Array) -> None:
        wide, self.narrow = _weights(levels, 5), _weights(levels, 3)
        self.narrow[:, 0] = self.narrow[:, -1] = 0.0
        self.narrow[0, -1, 1] = -1.0
        edges = [0, 1, -2, -1]
        wide[:, edges] = 0.0
        wide[:, edges, 1:4] = self.narrow[:, edges]
        self._both = _banded(wide)
        below, above = np.diff(levels)[:-1, None], np.diff(levels)[1:, None]
        self._lower_weight = np.expm1(-above) / (
            np.expm1(-above) - np.expm1(np.minimum(below, 600))
        )

    def apply(self, values: Array) -> Array:
        """Y, and below it C, of values that have a row for each level."""
        return np.asarray(self._both @ values)

    def dips(self, values: Array) -> Array:
        """How far each value lies below the chord of its neighbours, drawn against 1 / q.

        u is concave in q, and so W = u / q is concave in 1 / q. A dip is therefore noise. Left
        alone it grows: its rims pass for kinks, the optimal e steers clear of them, and gains are
        lost. Filling it leaves every true kink as it is, which no linear filter does.
        """
        chords = values[2:] + self._lower_weight * (values[:-2] - values[2:])
        return np.pad(np.maximum(chords - values[1:-1], 0.0), ((1, 1), (0, 0)))


def zigzag_filter(levels: Array) -> csr_array:
    """Adding this matrix's product removes a zigzag from W, and leaves a smooth W as it is."""
    basis, _ = _local_basis(levels, points=5, degree=3)
    centre = np.broadcast_to(np.eye(5)[2], (len(levels), 1, 5))
    weights = -6 / 16 * np.linalg.inv(np.concatenate([basis, centre], axis=1))[:, :, -1]
    weights[[0, 1, -2, -1]] = 0.0
    return _banded(weights[None])


def _banded(weights: Array) -> csr_array:
    """Five-point operators, given by operator, level and neighbour, one above the other."""
    operators, size, _ = weights.shape
    columns = np.clip(np.arange(size)[:, None] + np.arange(-2, 3), 0, size - 1).ravel()
    starts = np.arange(0, weights.size + 1, 5)
    return csr_array((weights.ravel(), np.tile(columns, operators), starts))


def _weights(levels: Array, points: int) -> Array:
    """Centred weights by operator (Y, C), level and neighbour. Those at the ends are not valid."""
    basis, width = _local_basis(levels, points, points - 1)
    inverse = np.linalg.inv(basis)
    first, second = inverse[:, :, 1] / width, 2 * inverse[:, :, 2] / width**2
    return np.stack([first, second + first])


def _local_basis(levels: Array, points: int, degree: int) -> tuple[Array, Array]:
    """Around each level, the powers below `degree` and then exp(-l); and the stencil's width."""
    side = points // 2
    centres = np.clip(np.arange(len(levels)), side, len(levels) - side - 1)
    offsets = levels[centres[:, None] + np.arange(-side, side + 1)] - levels[centres, None]
    width = offsets[:, -1:] - offsets[:, :1]
    # On a coarse mesh a fit to exp(-l) would turn into upwinding, so its rate is eased there.
    x, z = offsets / width, -offsets * np.minimum(1.0, 3 * side / width)
    # exp(z) less the Taylor terms that the powers already span, which would drown it in rounding
    rest = 1 + np.cumprod(z[..., None] / np.arange(degree + 1, degree + 20), axis=-1).sum(axis=-1)
    basis = np.cumprod(np.stack([np.ones_like(x), *[x] * degree], axis=1), axis=1)
    basis[:, -1] *= rest
    return basis, width

"""The grid in the level (log q), and derivatives on it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from .._model import Model
from .._one_rate import log_costs
from .._states import Stretch
from .._types import Array

# A level this far below or above a spot's full price moves its prices by less than 1e-6.
_BELOW, _ABOVE = 14.0, 16.0
_FINEST = 0.05  # cluster, per unit of friction: in a finer one, a moving kink gets stuck
_EVEN_SHARE = 0.12  # marks per unit of level, far from any cluster
_SPREAD_OF_STATES = 3.3  # at expiry, from spots spread over a tile


@dataclass(frozen=True, slots=True)
class Ruler:
    """A stretching of the levels: equal steps in `marks` make a good grid."""

    levels: Array
    marks: Array

    @property
    def length(self) -> float:
        return float(self.marks[-1])

    def divide(self, count: int) -> Array:
        return np.interp(np.linspace(0, self.length, count), self.marks, self.levels)


def make_ruler(states: list[Stretch], model: Model, full_levels: Array, reach: float) -> Ruler:
    """Put levels where the costs of likely states lie, and most densely where costs pile up.

    `full_levels` are the levels at which q equals the full price, across today's spots.
    """
    nearest = min(abs(stretch.likeliest) for stretch in states)
    centres, widths, masses = _clusters(states, max(reach, nearest + 2))
    tilt = model.largest_tilt
    margin = 0.05 + model.friction * (4 + min(tilt, 3) + model.deviation)
    cheapest_spot = max(full_levels.min(), full_levels.max() - 25 - 6 * (tilt + model.deviation))
    low = max(centres.min() - margin, cheapest_spot - _BELOW)
    high = max(min(centres.max() + margin, full_levels.max() + _ABOVE), low + 1)
    widths = np.maximum(widths, _FINEST * model.friction + 1e-6)
    masses = masses * ((centres > low - 3) & (centres < high + 3))
    masses /= masses.sum() + 1e-9
    # Frictions carry prices away from the costs at expiry, towards the full price.
    landmarks = full_levels[:: len(full_levels) // 8]
    centres = np.concatenate([centres, landmarks])
    widths = np.concatenate([widths, np.full_like(landmarks, 2.0)])
    weight = 0.4 * min(model.friction, 2.0) / len(landmarks)
    masses = np.concatenate([masses, np.full_like(landmarks, weight)])

    def mark(levels: Array) -> Array:
        return np.arcsinh((levels[:, None] - centres) / widths) @ masses + _EVEN_SHARE * levels

    levels = np.union1d(np.linspace(low, high, 33), np.clip(centres, low, high))
    for _ in range(3 if widths.min() > 1e-4 else 6):
        marks = mark(levels)
        even = np.interp(np.linspace(marks[0], marks[-1], 65)[1:-1], marks, levels)
        levels = np.union1d(levels, even)
    marks = mark(levels)
    return Ruler(levels, marks - marks[0])


def _clusters(states: list[Stretch], reach: float) -> tuple[Array, Array, Array]:
    """For short runs of states: their log cost, how far it varies, and how much they matter."""
    found = []
    for stretch in states:
        cheap, dear = np.clip([stretch.cheap, stretch.dear], -reach, reach)
        if cheap == dear:
            continue
        count = max(4, math.ceil(2 * abs(dear - cheap)))
        w = np.linspace(cheap, dear, 2 * count + 1)
        w[0] += (w[1] - w[0]) * 1e-5  # at a strike the cost is 0
        costs, likely = log_costs(stretch, w), np.exp(-0.5 * (w / _SPREAD_OF_STATES) ** 2)
        runs = costs[1::2], 2 * (costs[2::2] - costs[1::2]), likely[1::2] * abs(w[2] - w[0])
        # Where a stretch ends, the density of costs jumps or is infinite.
        steps = np.abs(costs[[1, -1]] - costs[[0, -2]])
        ends = costs[[0, -1]], steps / 10, likely[[0, -1]] * 0.2 * (steps < 2)
        found += [runs, ends]
    centres, widths, masses = (np.concatenate(parts) for parts in zip(*found, strict=True))
    return centres, widths, masses


class Stencils:
    """The operators Y = dW/dl and C = d2W/dl2 + dW/dl along the levels l.

    They are exact for W = 1 and W = exp(-l), the forms of u / q below and above all costs. Beyond
    the grid's ends W is taken to have those forms.
    """

    def __init__(self, levels: Array) -> None:
        wide, self.narrow = _weights(levels, 5), _weights(levels, 3)
        self.narrow[:, 0] = self.narrow[:, -1] = 0.0
        self.narrow[0, -1, 1] = -1.0
        edges = [0, 1, -2, -1]
        wide[:, edges] = 0.0
        wide[:, edges, 1:4] = self.narrow[:, edges]
        self._both = _banded(wide)

    def apply(self, values: Array) -> Array:
        """Y, and below it C, of values that have a row for each level."""
        return np.asarray(self._both @ values)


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
    # On a coarse grid a fit to exp(-l) would turn into upwinding, so its rate is eased there.
    x, z = offsets / width, -offsets * np.minimum(1.0, 3 * side / width)
    # exp(z) less the Taylor terms that the powers already span, which would drown it in rounding
    rest = 1 + np.cumprod(z[..., None] / np.arange(degree + 1, degree + 20), axis=-1).sum(axis=-1)
    basis = np.cumprod(np.stack([np.ones_like(x), *[x] * degree], axis=1), axis=1)
    basis[:, -1] *= rest
    return basis, width

"""Where to put the levels l of q.

At expiry, W bends at the level of each state's cost. So its curvature in l is the density of the
log costs, and a mesh should be fine where that is high. Take the density for a sum of clusters,
each with a centre c, a width d and a mass m, and let the mesh's own density be

    the sum of  m / sqrt(d**2 + (l - c)**2),  plus a constant.

That is as fine as a cluster is narrow, and coarsens in proportion to the distance from it, so that
neighbouring cells never differ by much. Its integral is the mark of a level,

    the sum of  m * arcsinh((l - c) / d),  plus the constant times l,

and levels at equal steps of the mark are the mesh, at any resolution.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._core.types import Array
from ..._models.flat_model import Model
from ..._models.one_rate.integrals import log_costs
from ..._models.one_rate.segments import Stretch
from . import tuning


@dataclass(frozen=True, slots=True)
class Ruler:
    """A stretching of the levels: equal steps in `marks` make a good mesh."""

    levels: Array
    marks: Array

    @property
    def length(self) -> float:
        return float(self.marks[-1])

    def divide(self, count: int) -> Array:
        return np.interp(np.linspace(0, self.length, count), self.marks, self.levels)


def make_ruler(
    states: list[Stretch],
    model: Model,
    full_levels: Array,
    reach: float,
    bend: Callable[[Array], Array] = np.zeros_like,
) -> Ruler:
    """Put levels where the costs of likely states lie, and most densely where costs pile up.

    `full_levels` are the levels at which q equals the full price, across today's spots.
    `bend` is what a frame that is not straight adds to the states' log costs.
    """
    nearest = min(abs(stretch.likeliest) for stretch in states)
    centres, widths, masses = _clusters(states, max(reach, nearest + 2), bend)
    tilt = model.largest_tilt
    # The farthest that the frictions carry a cost, and that one spot's prices lie from another's
    margin = 0.05 + model.friction * (4 + min(tilt, 3) + model.deviation)
    cheapest_spot = max(full_levels.min(), full_levels.max() - 25 - 6 * (tilt + model.deviation))
    low = max(centres.min() - margin, cheapest_spot - tuning.BELOW)
    high = max(min(centres.max() + margin, full_levels.max() + tuning.ABOVE), low + 1)
    widths = np.maximum(widths, tuning.FINEST_CLUSTER * model.friction + 1e-6)
    masses = masses * ((centres > low - 3) & (centres < high + 3))
    masses /= masses.sum() + 1e-9
    # Frictions carry prices away from the costs at expiry, towards the full price.
    landmarks = full_levels[:: len(full_levels) // 8]
    centres = np.concatenate([centres, landmarks])
    widths = np.concatenate([widths, np.full_like(landmarks, 2.0)])
    weight = tuning.LANDMARK_MASS * min(model.friction, 2.0) / len(landmarks)
    masses = np.concatenate([masses, np.full_like(landmarks, weight)])

    def mark(levels: Array) -> Array:
        return (
            np.arcsinh((levels[:, None] - centres) / widths) @ masses + tuning.EVEN_MARKS * levels
        )

    levels = np.union1d(np.linspace(low, high, 33), np.clip(centres, low, high))
    for _ in range(3 if widths.min() > 1e-4 else 6):
        marks = mark(levels)
        even = np.interp(np.linspace(marks[0], marks[-1], 65)[1:-1], marks, levels)
        levels = np.union1d(levels, even)
    marks = mark(levels)
    return Ruler(levels, marks - marks[0])


def _clusters(
    states: list[Stretch], reach: float, bend: Callable[[Array], Array]
) -> tuple[Array, Array, Array]:
    """For short runs of states: their log cost, how far it varies, and how much they matter."""
    found = []
    for stretch in states:
        cheap, dear = np.clip([stretch.cheap, stretch.dear], -reach, reach)
        if cheap == dear:
            continue
        count = max(4, math.ceil(2 * abs(dear - cheap)))
        w = np.linspace(cheap, dear, 2 * count + 1)
        w[0] += (w[1] - w[0]) * 1e-5  # at a strike the cost is 0
        costs, likely = (
            log_costs(stretch, w) + bend(w),
            np.exp(-0.5 * (w / tuning.SPREAD_OF_STATES) ** 2),
        )
        runs = costs[1::2], 2 * np.abs(costs[2::2] - costs[1::2]), likely[1::2] * abs(w[2] - w[0])
        # Where a stretch ends, the density of costs jumps or is infinite.
        steps = np.abs(costs[[1, -1]] - costs[[0, -2]])
        ends = costs[[0, -1]], steps / 10, likely[[0, -1]] * tuning.END_MASS * (steps < 2)
        found += [runs, ends]
    centres, widths, masses = (np.concatenate(parts) for parts in zip(*found, strict=True))
    return centres, widths, masses

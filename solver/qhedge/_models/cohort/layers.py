"""The concave envelope of the count's distribution function F, as layers of lives.

It is worked out from the tail 1 - F, whose digits last where F is all but 1.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from ..._core.types import Array, Indices
from ..._instruments.cohort import Cohort, Survivors
from ..._numerics.floating import TINY

_COUNTS_TRIED = 256  # to twice that, in each scenario: they then lie 1/28 of a deviation apart
_LEAST_TAIL = 1e-17  # no probability below 1 leaves less, so one last layer holds all beyond it


class Layers(NamedTuple):
    """In the order in which they are covered."""

    lives: Array  # L_k
    chances: Array  # c_k. They add up to 1 - F(0).
    excess_lives: float  # by at most so many, merging layers has raised the lives that are covered

    @property
    def log_worths(self) -> Array:
        """Of c_k / L_k: the chance that one more life buys."""
        return np.asarray(np.log(self.chances + TINY) - np.log(np.maximum(self.lives, 1.0)))


@lru_cache(maxsize=256)
def layers_of(cohort: Cohort, tolerance: float) -> Layers:
    """Neighbours are merged, as long as that adds at most this share of the first layer's lives."""
    survivors = Survivors(cohort)
    if not survivors.most:
        return Layers(lives=np.zeros(1), chances=np.zeros(1), excess_lives=0.0)
    counts = _counts_to_try(survivors)
    tails = survivors.chance_of_more(counts)
    matters = (tails > _LEAST_TAIL) | (counts == 0) | (counts == survivors.most)
    counts = counts[matters]
    tails = tails[matters]

    corners = _envelope_corners(counts, tails)
    counts = counts[corners]
    tails = tails[corners]

    kept, excess_lives = _fewest_corners(counts, tails, most_excess=tolerance * counts[1])
    return Layers(
        lives=np.diff(counts[kept]), chances=-np.diff(tails[kept]), excess_lives=excess_lives
    )


def _counts_to_try(survivors: Survivors) -> Array:
    """None, all, and those above each scenario's mean, since F is convex below it.

    A large cohort's are strided by a power of two, so that close scenarios share them.
    """
    counts = [np.array([0.0, survivors.most])]
    for mean, reach in zip(survivors.means, survivors.reaches, strict=True):
        stride = 2 ** max(np.floor(np.log2(reach / _COUNTS_TRIED)), 0)
        first = stride * np.floor(mean / stride)
        counts.append(np.arange(first, min(mean + reach, survivors.most), stride))
    return np.unique(np.concatenate(counts))


def _envelope_corners(counts: Array, tails: Array) -> Indices:
    """The envelope's slopes are the falling sequence nearest to those of F, in least squares."""
    widths = np.diff(counts)
    slopes = -np.diff(tails) / widths
    return np.asarray(isotonic_regression(slopes, weights=widths, increasing=False).blocks)


def _fewest_corners(counts: Array, tails: Array, most_excess: float) -> tuple[list[int], float]:
    """The corners to keep, and the largest excess that this leaves.

    A chord reaches a skipped corner's chance with more lives than the corner has: its "excess".
    From each corner that is kept, the next is the furthest whose chord has little enough.
    """
    kept = [0]
    largest_excess = 0.0
    for end in range(2, len(counts)):
        start = kept[-1]
        skipped = slice(start + 1, end)
        along = (tails[start] - tails[skipped]) / (tails[start] - tails[end])
        on_chord = counts[start] + along * (counts[end] - counts[start])
        excess = float((on_chord - counts[skipped]).max())
        if excess <= most_excess:
            largest_excess = max(largest_excess, excess)
        else:
            kept.append(end - 1)
    return [*kept, len(counts) - 1], largest_excess

"""Prices against probability, between points at which their slopes are known too."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import label, minimum_position, uniform_filter1d

from ..._core.types import Array

_MAX_GAPS = 3


class Curves:
    """The price against the fraction s = (p - p0) / (1 - p0), as one convex curve for each spot.

    The arguments have a row for each point beyond the origin, and a column for each spot. Money is
    in units of each spot's full price.
    """

    def __init__(self, fractions: Array, prices: Array, slopes: Array, exposures: Array) -> None:
        self._fractions, self._prices, self._slopes, self._exposures = (
            np.ascontiguousarray(np.vstack([np.zeros(field.shape[1]), field]).T)
            for field in (fractions, prices, slopes, exposures)
        )

    def prices(self, fractions: Array) -> Array:
        """With a row for each spot. `fractions` are the same for all spots, or have rows too.

        Prices are Hermite cubics, held between the curve's chords and its tangents.
        """
        left, right, beyond, width, t = self._locate(fractions)
        price, slope = self._prices.take(left), self._slopes.take(left)
        chord = (self._prices.take(right) - price) / width
        start = np.maximum(chord - slope, 0.0)
        end = np.maximum(self._slopes.take(right) - chord, 0.0)
        tangents = np.minimum(start * t, end * (1 - t))
        sag = np.minimum(t * (1 - t) * (start * (1 - t) + end * t), tangents)
        return np.asarray(price + width * (chord * t - sag) + slope * beyond)

    def exposures(self, fractions: Array) -> Array:
        left, right, _, _, t = self._locate(fractions)
        exposure = self._exposures.take(left)
        return np.asarray(exposure + t * (self._exposures.take(right) - exposure))

    def gaps(self) -> list[Array]:
        """For each of the deepest gaps in the costs of the states, its fraction at each spot."""
        log_costs = np.log(np.maximum(self._slopes[len(self._slopes) // 2, 1:], 1e-300))
        # A gap may be open at some spots, and filled in at the others.
        for fractions in (self._fractions, *np.array_split(self._fractions, 3)):
            if points := _deepest_gaps(log_costs, fractions[:, 1:].mean(axis=0)):
                return [self._fractions[:, point + 1] for point in points]
        return []

    def _locate(
        self, fractions: Array
    ) -> tuple[NDArray[np.intp], NDArray[np.intp], Array, Array, Array]:
        """The points on both sides, the excess over the last, their distance and the weight."""
        rows, size = self._fractions.shape
        shift = 2.0 * np.arange(rows)[:, None]  # lays the rows end to end for a single search
        left = (
            np.searchsorted((self._fractions + shift).ravel(), fractions + shift, side="right") - 1
        )
        past = left == size * np.arange(1, rows + 1)[:, None] - 1
        right, fraction = left + ~past, self._fractions.take(left)
        width, ahead = (
            np.maximum(self._fractions.take(right) - fraction, 1e-30),
            fractions - fraction,
        )
        return left, right, past * ahead, width, ~past * np.clip(ahead / width, 0.0, 1.0)


def _deepest_gaps(log_costs: Array, fractions: Array) -> list[int]:
    """The points, in order, around which the cost rises and the fraction hardly does."""
    density = np.diff(fractions) / np.maximum(np.diff(log_costs), 1e-300)
    below, above = np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1]
    banks = np.minimum(below, above)
    depths = banks - density
    labels, count = label((density < 0.6 * banks) & (np.abs(fractions[1:] - 0.5) < 0.499))
    if not count:
        return []
    # Averaging finds the middle of a gap that is empty throughout.
    smooth = uniform_filter1d(density, 3)
    lowest = [int(i) for (i,) in minimum_position(smooth, labels, np.arange(1, count + 1))]
    return sorted(sorted(lowest, key=lambda index: -depths[index])[:_MAX_GAPS])

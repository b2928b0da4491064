"""Prices against probability, between points at which their slopes are known too."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import label, minimum_position, uniform_filter1d

from ..._core.types import Array, Indices
from ..._numerics.floating import TINY

_LEAST_WIDTH = 1e-30  # of an interval, so that two points which coincide still have a chord
_MAX_KINKS = 3
_GAP_DENSITY = 0.6  # of the density of costs on both sides: where it is less, there is a gap
_END_FRACTION = 0.001  # a gap this close to no cover or to full cover is not worth following


class _Intervals(NamedTuple):
    """Where some fractions lie among a curve's points."""

    left: Indices  # the flat index of the point below
    right: Indices  # that of the point above; past the last point, the same as `left`
    width: Array
    weight: Array  # the share of the way from the one to the other
    beyond: Array  # how far past the last point


class PriceCurves:
    """The price against the fraction s = (p - p0) / (1 - p0), as one convex curve for each spot.

    The arguments have the axes (point, spot), and leave out the origin. Money is in units of each
    spot's full price. `slopes` are by s. An exposure is the hedge's gain per unit of today's w.

    Methods take fractions that are the same for all spots, or have a row for each. Their results
    have the axes (spot, fraction).
    """

    def __init__(self, *, fractions: Array, prices: Array, slopes: Array, exposures: Array) -> None:
        self._fractions = _by_spot_from_origin(fractions)
        self._prices = _by_spot_from_origin(prices)
        self._slopes = _by_spot_from_origin(slopes)
        self._exposures = _by_spot_from_origin(exposures)

    def prices(self, fractions: Array) -> Array:
        """Hermite cubics, held between the curve's chords and its tangents as convexity demands."""
        left, right, width, t, beyond = self._locate(fractions)
        price = self._prices.take(left)
        slope = self._slopes.take(left)
        chord = (self._prices.take(right) - price) / width

        # How fast each end's tangent falls away from the chord
        left_gap = np.maximum(chord - slope, 0.0)
        right_gap = np.maximum(self._slopes.take(right) - chord, 0.0)
        cubic_sag = t * (1 - t) * (left_gap * (1 - t) + right_gap * t)
        most_sag = np.minimum(left_gap * t, right_gap * (1 - t))
        sag = np.minimum(cubic_sag, most_sag)
        return np.asarray(price + width * (chord * t - sag) + slope * beyond)

    def exposures(self, fractions: Array) -> Array:
        """Linear between the points."""
        intervals = self._locate(fractions)
        at_left = self._exposures.take(intervals.left)
        at_right = self._exposures.take(intervals.right)
        return np.asarray(at_left + intervals.weight * (at_right - at_left))

    def kinks(self) -> list[Array]:
        """For each of the curves' sharpest kinks, its fraction at each spot.

        The slope is the cost of the costliest state covered. So there is a kink wherever there is a
        gap in the costs of the states. A point has the same level at every spot, and so marks the
        same gap.
        """
        central_slopes = self._slopes[len(self._slopes) // 2, 1:]
        log_costs = np.log(np.maximum(central_slopes, TINY))
        # A gap may be open at some spots, and filled in at the others. So after all spots
        # together, each third of them is tried.
        for some_spots in (self._fractions, *np.array_split(self._fractions, 3)):
            if points := _deepest_gaps(log_costs, some_spots[:, 1:].mean(axis=0)):
                return [self._fractions[:, point + 1] for point in points]
        return []

    def _locate(self, fractions: Array) -> _Intervals:
        spots, points = self._fractions.shape
        row_offsets = 2.0 * np.arange(spots)[:, None]  # lay the rows end to end, for one search
        end_to_end = (self._fractions + row_offsets).ravel()
        left = np.searchsorted(end_to_end, fractions + row_offsets, side="right") - 1
        is_past_last = left == points * np.arange(1, spots + 1)[:, None] - 1
        right = left + ~is_past_last
        at_left = self._fractions.take(left)
        width = np.maximum(self._fractions.take(right) - at_left, _LEAST_WIDTH)
        ahead = fractions - at_left
        return _Intervals(
            left=left,
            right=right,
            width=width,
            weight=~is_past_last * np.clip(ahead / width, 0.0, 1.0),
            beyond=is_past_last * ahead,
        )


def _by_spot_from_origin(values: Array) -> Array:
    """From the axes (point, spot) to (spot, point), with a first point of 0."""
    return np.ascontiguousarray(np.vstack([np.zeros(values.shape[1]), values]).T)


def _deepest_gaps(log_costs: Array, fractions: Array) -> list[int]:
    """The points, in order, around which the cost rises and the fraction hardly does.

    They are the floors of the deepest valleys in the density of the log cost.
    """
    density = np.diff(fractions) / np.maximum(np.diff(log_costs), TINY)
    highest_below = np.maximum.accumulate(density)
    highest_above = np.maximum.accumulate(density[::-1])[::-1]
    rim = np.minimum(highest_below, highest_above)
    is_inner = np.abs(fractions[1:] - 0.5) < 0.5 - _END_FRACTION
    valleys, count = label((density < _GAP_DENSITY * rim) & is_inner)
    if not count:
        return []
    smoothed = uniform_filter1d(density, 3)  # finds the middle of a gap that is empty throughout
    floors = [int(i) for (i,) in minimum_position(smoothed, valleys, np.arange(1, count + 1))]
    deepest_first = sorted(floors, key=lambda floor: density[floor] - rim[floor])
    return sorted(deepest_first[:_MAX_KINKS])

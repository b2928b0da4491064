"""From the dual function back to prices and hedges against probability."""

import numpy as np
from scipy.optimize import isotonic_regression

from .._types import Array
from .scheme import Solution

_MAX_OVERSHOOT = 3e-4


class Curves:
    """The price against the share s = (p - p0) / (1 - p0), as one convex curve for each spot.

    `paying` is 1 - p0. Results are in units of each spot's full price.
    """

    def __init__(self, solution: Solution, log_full: Array, paying: Array) -> None:
        levels, _, phi, values, slopes, exposures = solution
        q = np.exp(np.clip(levels[:, None] + (phi - log_full), -300.0, 300.0))
        capped = np.minimum(values, paying)
        # The full price is known better than this grid knows it. If u overshoots it, then mostly
        # by one factor throughout. Far above it, q magnifies the noise, which is simply cut off.
        overshoot = np.where(q < 3000, q * capped, 0.0).max(axis=0) - 1
        q /= 1 + np.clip(overshoot, 0.0, _MAX_OVERSHOOT)
        u, chords = _concave_majorant(q, np.clip(q * capped, 0.0, 1.0), paying)
        # The slope of a concave function at a level lies between the chords on both sides.
        failing = np.clip(values + slopes, np.vstack([chords[1:], 0 * paying]), chords)
        prices = np.maximum.accumulate(np.maximum(u - q * failing, 0.0))

        def from_origin(nodes: Array) -> Array:
            return np.ascontiguousarray(np.vstack([0 * paying, nodes]).T)

        self._shares = from_origin(1 - failing / paying)
        self._prices = from_origin(prices)
        self._slopes = from_origin(q * paying)
        self._exposures = from_origin(q * exposures)

    def at(self, shares: Array) -> tuple[Array, Array]:
        """Prices and exposures, with a row for each spot and a column for each share.

        Prices are Hermite cubics, held between the curve's chords and its tangents.
        """
        rows, size = self._shares.shape
        shift = 2.0 * np.arange(rows)[:, None]  # lays the rows end to end for a single search
        left = np.searchsorted((self._shares + shift).ravel(), shares + shift, side="right") - 1
        past = left % size == size - 1
        right = left + ~past
        share, price, slope = (a.take(left) for a in (self._shares, self._prices, self._slopes))
        width = np.maximum(self._shares.take(right) - share, 1e-30)
        chord = (self._prices.take(right) - price) / width
        start = np.maximum(chord - slope, 0.0)
        end = np.maximum(self._slopes.take(right) - chord, 0.0)
        t = np.where(past, 0.0, np.clip((shares - share) / width, 0.0, 1.0))
        tangents = np.minimum(start * t, end * (1 - t))
        sag = np.minimum(t * (1 - t) * (start * (1 - t) + end * t), tangents)
        prices = price + width * (chord * t - sag) + past * slope * (shares - share)
        exposure = self._exposures.take(left)
        return prices, exposure + t * (self._exposures.take(right) - exposure)


def _concave_majorant(q: Array, u: Array, steepest: Array) -> tuple[Array, Array]:
    """The least concave, rising curves above u, and their chords up to each level.

    The transform is a maximum over q, so it must see through the dips that a grid leaves in u.
    """
    widths = np.maximum(np.diff(q, axis=0, prepend=0.0), 1e-300)
    chords = np.diff(u, axis=0, prepend=0.0) / widths
    falling = np.minimum.accumulate(np.maximum(chords, 0.0))
    for dented in np.flatnonzero((np.abs(chords - falling) * widths).sum(axis=0) > 1e-7):
        pooled = isotonic_regression(chords[:, dented], weights=widths[:, dented], increasing=False)
        falling[:, dented] = pooled.x
    chords = np.clip(falling, 0.0, steepest)
    return np.cumsum(chords * widths, axis=0), chords

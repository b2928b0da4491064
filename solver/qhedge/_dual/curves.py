"""Prices against probability, between points at which their slopes are known too."""

import numpy as np

from .._types import Array


class Curves:
    """The price against the share s = (p - p0) / (1 - p0), as one convex curve for each spot.

    The arguments have a row for each point beyond the origin, and a column for each spot. Money is
    in units of each spot's full price.
    """

    def __init__(self, shares: Array, prices: Array, slopes: Array, exposures: Array) -> None:
        self._shares, self._prices, self._slopes, self._exposures = (
            np.ascontiguousarray(np.vstack([np.zeros(field.shape[1]), field]).T)
            for field in (shares, prices, slopes, exposures)
        )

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

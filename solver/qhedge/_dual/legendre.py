"""From the dual function back to prices and hedges against probability."""

import numpy as np
from scipy.optimize import isotonic_regression

from .._types import Array
from .curves import Curves
from .scheme import Solution

_MAX_OVERSHOOT = 3e-4


def price_curves(solution: Solution, log_full: Array, paying: Array) -> Curves:
    """`paying` is 1 - p0."""
    levels, _, phi, values, slopes, exposures = solution
    q = np.exp(np.clip(levels[:, None] + (phi - log_full), -300.0, 300.0))
    capped = np.minimum(values, paying)
    # The full price is known better than this grid knows it. If u overshoots it, then mostly by
    # one factor throughout. Far above it, q magnifies the noise, which is simply cut off.
    overshoot = np.where(q < 3000, q * capped, 0.0).max(axis=0) - 1
    q /= 1 + np.clip(overshoot, 0.0, _MAX_OVERSHOOT)
    u, chords = _concave_majorant(q, np.clip(q * capped, 0.0, 1.0), paying)
    # The slope of a concave function at a level lies between the chords on both sides.
    failing = np.clip(values + slopes, np.vstack([chords[1:], 0 * paying]), chords)
    prices = np.maximum.accumulate(np.maximum(u - q * failing, 0.0))
    return Curves(1 - failing / paying, prices, q * paying, q * exposures)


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

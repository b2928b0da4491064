"""A mesh's likely errors, from how its prices differ from those of a coarser one.

If the error falls as the resolution to the power -k, two meshes whose resolutions are RATIO apart
differ by  RATIO**k - 1  times the error of the finer.
"""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.special import expit, logit

from ..._core.types import Array, Mask
from ..tiling import TILE_HALF_WIDTH
from . import tuning
from .curves import Curves
from .discretisation import Orders, Resolution, Spots
from .tuning import Effort

# Meshes are compared at these of today's states, and at these fractions of the paying outcomes.
ROWS = np.linspace(-TILE_HALF_WIDTH, TILE_HALF_WIDTH, 41)
_LOG_ODDS = np.linspace(-14, 14, 113)
FRACTIONS = expit(_LOG_ODDS)
_NEAR, _WIDE = 5, (11, 21)  # the rows and columns of two neighbourhoods


class Targets:
    """The errors allowed at today's states `w`, in units of the full price."""

    def __init__(
        self, spots: Spots, on_ridge: Callable[[Array], Mask], effort: Effort, w: Array
    ) -> None:
        paying = spots.paying(w)
        self._paying = (paying * (np.abs(w) <= TILE_HALF_WIDTH + 1e-9))[:, None]
        tolerance = np.where(on_ridge(w), effort.ridge_tolerance, effort.smooth_tolerance)
        self.negligible = tuning.NEGLIGIBLE * np.exp(np.minimum(-spots.log_full(w), 650))[:, None]
        self._tolerance = np.maximum(tolerance[:, None], self.negligible)

    def excesses(self, errors: Array, fractions: Array, tolerance: Array | None = None) -> Array:
        """The errors that count, as multiples of what is allowed."""
        counts = self._paying * (1 - fractions) > tuning.LEAST_FAILURE
        return np.abs(errors) * (counts / (self._tolerance if tolerance is None else tolerance))

    def excess(self, errors: Array, fractions: Array = FRACTIONS) -> float:
        return float(self.excesses(errors, fractions).max())


class Estimate:
    """On ROWS and FRACTIONS."""

    def __init__(self, fine: Curves, coarse: Curves, orders: Orders) -> None:
        self._curves, self._orders = (fine, coarse), orders
        self.prices, self._coarse = fine.prices(FRACTIONS), coarse.prices(FRACTIONS)
        self.change = np.abs(self.prices - self._coarse)
        self.errors = _error(self.change, orders.aim)

    def causes(self, probes: Mapping[int, Curves]) -> Array:
        """The error from each way, given the coarser mesh refined in that way alone."""
        changes = np.zeros((len(Resolution._fields), *self.change.shape))
        for way, probe in probes.items():
            changes[way] = np.abs(probe.prices(FRACTIONS) - self._coarse)
        # What shows only when all are refined is put down to the spots and the steps: coarse steps
        # blur the edges that coarse spots would miss, and the other way round.
        changes[[0, 2]] += np.maximum(self.change - changes.sum(axis=0), 0.0) / 2
        return np.asarray(changes * (self.errors / (changes.sum(axis=0) + 1e-300)))

    def features(self) -> Array:
        """The errors nearby and further off, which `covering` weighs.

        Where two meshes happen to agree, their neighbours still tell the size of the error. Errors
        fade towards both ends of a curve, so they are compared without that.
        """
        fading = np.sqrt(np.abs(self.prices * (1 - self.prices)) + 1e-6)
        scaled = _error(self.change, self._orders.price) / fading
        return np.array([fading * maximum_filter(scaled, size) for size in (_NEAR, _WIDE)])

    def covering(self) -> Array:
        """Estimates that cover the errors of the prices."""
        return np.asarray(np.tensordot(tuning.WEIGHTS, self.features(), 1))

    def covering_exposures(self) -> Array:
        """The like for the hedge, which is a slope, and converges more slowly."""
        fine, coarse = (curves.exposures(FRACTIONS) for curves in self._curves)
        return _error(maximum_filter(np.abs(fine - coarse), 3), self._orders.hedge)


def _error(change: Array, order: float) -> Array:
    return np.asarray(change / (tuning.RATIO**order - 1))


def nearest(field: Array, w: Array, fractions: Array) -> Array:
    """From ROWS and FRACTIONS to other points, with a row for each w."""
    rows = np.interp(w, ROWS, np.arange(len(ROWS))).round().astype(int)
    columns = ((logit(fractions) - _LOG_ODDS[0]) / (_LOG_ODDS[1] - _LOG_ODDS[0])).round()
    return np.asarray(field[rows[:, None], np.clip(columns, 0, len(FRACTIONS) - 1).astype(int)])

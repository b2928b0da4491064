"""A mesh's likely errors, from how its prices differ from those of a coarser one.

If the error falls as the resolution to the power -k, two meshes whose resolutions are RATIO apart
differ by  RATIO**k - 1  times the error of the finer (Richardson). Errors are in units of the full
price.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.special import expit, logit

from ..._core.types import Array, Mask
from ..._numerics.floating import TINY
from ..._results.surface.bands import MAX_ODDS
from ..._results.surface.price_spline import CELLS
from ..tiling import TILE_HALF_WIDTH
from . import tuning
from .discretisation import Orders, TileSpots
from .price_curves import PriceCurves
from .tuning import Effort

# Meshes are compared at these of today's states, and at these fractions of the paying outcomes.
CHECKED_STATES = np.linspace(-TILE_HALF_WIDTH, TILE_HALF_WIDTH, 41)
_CHECKED_ODDS = np.linspace(-MAX_ODDS, MAX_ODDS, CELLS + 1)
CHECKED_FRACTIONS = expit(_CHECKED_ODDS)
# The states and the fractions of two neighbourhoods
_NEARBY = 5, 5
_FURTHER_OFF = 11, 21
_EDGE_ROUNDING = 1e-9  # in w: a state on the tile's edge belongs to it
_LEAST_LOG_FULL = -650.0  # keeps an absolute error finite as a share of the full price
_LEAST_FADING = 1e-6  # of price * (1 - price): errors fade no further at the ends of a curve


class Tolerances:
    """The errors allowed at today's states `w`, as a column."""

    def __init__(
        self, spots: TileSpots, on_ridge: Callable[[Array], Mask], effort: Effort, w: Array
    ) -> None:
        is_in_tile = np.abs(w) <= TILE_HALF_WIDTH + _EDGE_ROUNDING
        self._paying = (spots.paying(w) * is_in_tile)[:, None]
        per_full = np.exp(-np.maximum(spots.log_full(w), _LEAST_LOG_FULL))
        self.negligible = tuning.NEGLIGIBLE * per_full[:, None]
        relative = np.where(on_ridge(w), effort.ridge_tolerance, effort.smooth_tolerance)
        self._allowed = np.maximum(relative[:, None], self.negligible)

    def misses(self, errors: Array, fractions: Array, allowed: Array | None = None) -> Array:
        """The errors as multiples of what is allowed. Those too close to certainty count as 0."""
        counts = self._paying * (1 - fractions) > tuning.LEAST_FAILURE
        return np.abs(errors) * (counts / (self._allowed if allowed is None else allowed))

    def worst_miss(self, errors: Array, fractions: Array = CHECKED_FRACTIONS) -> float:
        return float(self.misses(errors, fractions).max())


class Estimate:
    """For two meshes' curves at CHECKED_STATES. Arrays have the axes (state, checked fraction).

    Attributes:
        change: by how much their prices differ.
        errors: the finer mesh's, as the controller aims by them.
    """

    def __init__(self, fine: PriceCurves, coarse: PriceCurves, orders: Orders) -> None:
        self._fine = fine
        self._coarse = coarse
        self._orders = orders
        self._fine_prices = fine.prices(CHECKED_FRACTIONS)
        self._coarse_prices = coarse.prices(CHECKED_FRACTIONS)
        self.change = np.abs(self._fine_prices - self._coarse_prices)
        self.errors = _error_of_finer(self.change, orders.aim)

    def errors_by_axis(self, probes: Sequence[PriceCurves]) -> Array:
        """`errors` shared out among the axes of a Resolution, along a new first axis.

        Each probe is the coarser mesh, refined along one of those axes alone.
        """
        spots, levels, steps = (
            np.abs(probe.prices(CHECKED_FRACTIONS) - self._coarse_prices) for probe in probes
        )
        # What shows only when all are refined is put down to the spots and the steps: coarse steps
        # blur the edges that coarse spots would miss, and the other way round.
        joint = np.maximum(self.change - (spots + levels + steps), 0.0)
        changes = np.array([spots + joint / 2, levels, steps + joint / 2])
        return np.asarray(changes * (self.errors / (changes.sum(axis=0) + TINY)))

    def neighbourhood_errors(self) -> Array:
        """The largest errors nearby, and those further off, along a new first axis.

        Where two meshes happen to agree, their neighbours still tell the size of the error. Errors
        fade towards both ends of a curve, so they are compared without that.
        """
        fading = np.sqrt(np.abs(self._fine_prices * (1 - self._fine_prices)) + _LEAST_FADING)
        unfaded = _error_of_finer(self.change, self._orders.price) / fading
        return np.array([fading * maximum_filter(unfaded, by) for by in (_NEARBY, _FURTHER_OFF)])

    def price_errors(self) -> Array:
        """The estimates that quotes carry, which are meant to cover the true errors."""
        return np.asarray(np.tensordot(tuning.WEIGHTS, self.neighbourhood_errors(), 1))

    def exposure_errors(self) -> Array:
        """The like for the hedge, which is a slope, and converges more slowly."""
        change = self._fine.exposures(CHECKED_FRACTIONS) - self._coarse.exposures(CHECKED_FRACTIONS)
        return _error_of_finer(maximum_filter(np.abs(change), 3), self._orders.hedge)


def _error_of_finer(change: Array, order: float) -> Array:
    return np.asarray(change / (tuning.RATIO**order - 1))


def at_nearest_checked(values: Array, w: Array, fractions: Array) -> Array:
    """From the checked states and fractions to others, with a row for each w."""
    rows = np.interp(w, CHECKED_STATES, np.arange(len(CHECKED_STATES))).round().astype(int)
    places = (logit(fractions) - _CHECKED_ODDS[0]) / (_CHECKED_ODDS[1] - _CHECKED_ODDS[0])
    columns = np.clip(places.round(), 0, CELLS).astype(int)
    return np.asarray(values[rows[:, None], columns])

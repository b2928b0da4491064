"""One tile's dual problem, and what is known of it without a mesh."""

import math

import numpy as np
from scipy.ndimage import maximum_filter

from ...._core.types import Array
from ...._instruments.payoff import Payoff
from ...._models.flat_model import FlatModel
from ...._models.full_hedge.trinomial import trinomial_prices_near
from ...._models.one_rate.integrals import paying_probability
from ...._numerics.floating import TINY_SCALE
from ...._numerics.spline import quintic
from ...tiling import TILE_HALF_WIDTH
from .. import tuning
from ..discretisation import SAMPLED_STATES

_STEPS_AT_UNIT_TOLERANCE = 3  # of the full price's lattice, whose error goes with the squared step
_MORE_STEPS = 1, 4, 12  # to try: spots far out of the money may need them
_ERROR_WINDOW = 5  # samples: where two lattices agree by chance, their neighbours tell the error


class FlatProblem:
    """TileSpots around the log spot `centre`, for a payoff whose natural scales are 1.

    `tolerance` is the relative error allowed in the full price.
    """

    def __init__(self, payoff: Payoff, model: FlatModel, centre: float, tolerance: float) -> None:
        self.payoff = payoff
        self.model = model
        self.centre = centre
        self.tolerance = tolerance
        self.deviation = model.deviation
        self.log_median = centre + model.log_drift
        full, error = self._full_prices()
        full = np.maximum(full, TINY_SCALE)
        self._log_full = quintic(SAMPLED_STATES, np.log(full))
        self._full_error = maximum_filter(np.minimum(error / full, 1.0), _ERROR_WINDOW)

    def log_full(self, w: Array) -> Array:
        return self._log_full(w)

    def full_error(self, w: Array) -> Array:
        return np.interp(w, SAMPLED_STATES, self._full_error)

    def paying(self, w: Array) -> Array:
        log_medians = self.log_median + self.deviation * w
        return np.maximum(paying_probability(self.payoff, log_medians, self.deviation), TINY_SCALE)

    def free_odds(self, w: Array) -> None:
        """The table has p0 in closed form."""

    def guarantee(self, w: Array) -> None:
        """A cap on the shortfall takes the other stepper."""

    def _full_prices(self) -> tuple[Array, Array]:
        """At SAMPLED_STATES, with their errors, from the first lattice that is fine enough."""
        in_tile = np.abs(SAMPLED_STATES) <= TILE_HALF_WIDTH
        fewest = math.ceil(_STEPS_AT_UNIT_TOLERANCE / math.sqrt(self.tolerance))
        for multiple in _MORE_STEPS:
            full, error = trinomial_prices_near(
                self.payoff, self.model, self.centre, SAMPLED_STATES, multiple * fewest
            )
            allowed = np.maximum(self.tolerance * full, tuning.NEGLIGIBLE / 2)
            if np.all((error <= allowed)[in_tile]):
                break
        return full, error

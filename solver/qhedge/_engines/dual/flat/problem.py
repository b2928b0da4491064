"""One tile's dual problem, solvable at any resolution."""

import math

import numpy as np
from scipy.ndimage import maximum_filter

from ...._core.types import Array
from ...._instruments.payoff import Payoff
from ...._models.flat_model import Model
from ...._models.full_hedge.trinomial import replicate
from ...._models.one_rate.integrals import chance_of_paying
from ...._numerics.spline import quintic
from ...tiling import TILE_HALF_WIDTH
from .. import tuning
from ..discretisation import OFFSETS


class Problem:
    """Spots around the log spot `centre`, for a payoff whose natural scales are 1.

    Today's w counts standard deviations from that centre. `tolerance` is the relative error
    allowed in the full price.
    """

    def __init__(self, payoff: Payoff, model: Model, centre: float, tolerance: float) -> None:
        self.payoff, self.model, self.centre = payoff, model, centre
        self.tolerance, self.deviation = tolerance, model.deviation
        self.log_median = centre + model.log_drift
        full, error = _full_prices(payoff, model, centre, tolerance)
        full = np.maximum(full, 1e-280)
        self._log_full = quintic(OFFSETS, np.log(full))
        self._full_error = maximum_filter(np.minimum(error / full, 1.0), 5)

    def log_full(self, w: Array) -> Array:
        return self._log_full(w)

    def free_odds(self, w: Array) -> None:
        """The table has p0 in closed form."""

    def base(self, w: Array) -> None:
        """A cap on the shortfall takes the shaped solver."""

    def full_error(self, w: Array) -> Array:
        """The relative error of the full price."""
        return np.interp(w, OFFSETS, self._full_error)

    def paying(self, w: Array) -> Array:
        """1 - p0."""
        deviation = self.model.deviation
        chance = chance_of_paying(self.payoff, self.log_median + deviation * w, deviation)
        return np.maximum(chance, 1e-280)


def _full_prices(
    payoff: Payoff, model: Model, centre: float, tolerance: float
) -> tuple[Array, Array]:
    """At OFFSETS, with their errors. Spots far out of the money may need the finer lattices."""
    own, least = np.abs(OFFSETS) <= TILE_HALF_WIDTH, math.ceil(3 / math.sqrt(tolerance))
    for steps in (least, 4 * least, 12 * least):
        full, error = replicate(payoff, model, centre, OFFSETS, steps)
        if np.all(error[own] <= np.maximum(tolerance * full[own], tuning.NEGLIGIBLE / 2)):
            break
    return full, error

"""The errors to expect in a price and a hedge. They are estimates, and no bounds.

A price errs in three ways: by its grids; by the law, which is taken as nearly normal; and by the
frictions' premium, which is that of a claim near the optimal one. The weights are round numbers,
chosen so that the sum covers 99% of the errors against `dual`. `make books` measures that.
"""

from typing import NamedTuple

import numpy as np

from ...._core.types import Array
from ...._numerics.floating import TINY
from ...hedge_gap import exposure_gap
from .cover import Covered
from .law import unresolved
from .life import Life

_LEFT_OF_CHANGE = 0.1  # of the change between the grids, once they are extrapolated
_LEFT_OF_FULL_CHANGE = 0.03  # of the full price's, in case the price's own is small by chance
_LEFT_OF_PREMIUM_CHANGE = 0.75  # its charges err at first order, which leaves at least two thirds
_QUADRATURE = 4e-5  # of the full price: the sums over final spots, and the interpolation for them
_NEGLIGIBLE = 3e-7  # of the payoff's size: what lies beyond the grid
_SET_WEIGHT = 0.4  # of the error that comes from covering another set than the best
_CALM_ERROR = 0.05  # of the variance of log G
_MOST_MASS = 5.0  # of the price: where costs lie closer still, the law's own spread takes over
_FLAT_COST_WEIGHT = 0.12  # of flat costs, in the error that comes from the path
_GAP_MARGIN = 4.0  # on the model's error, for the hedge: unlike a flat market's gap, it is no bound
_SLOPE_ERROR = 0.01  # of the holding and of the mass at the edge: slopes are not extrapolated
_SLOPE_OF_ERROR = 10.0  # per deviation, of the grids' error in the price
_UNTRUSTED = 0.05  # of the full price: grids that leave this much error give no price
_UNTRUSTED_SIZE = 1e-4  # of the payoff's size: a smaller error never refuses one


class TwoGrids(NamedTuple):
    """One figure on both grids."""

    fine: Array
    coarse: Array

    @property
    def change(self) -> Array:
        return np.abs(self.fine - self.coarse)

    @property
    def extrapolated(self) -> Array:
        """Without the grids' error of second order."""
        return self.fine + (self.fine - self.coarse) / 3

    def at(self, row: int) -> "TwoGrids":
        return TwoGrids(fine=self.fine[row], coarse=self.coarse[row])


class Evidence(NamedTuple):
    """For each trade. Prices are at one rate, and the premiums come on top."""

    size: Array  # a typical amount that is paid
    quadrature_error: float  # relative
    fraction: Array  # of the paying outcomes that is covered
    full_price: TwoGrids
    full_premium: TwoGrids
    price: TwoGrids
    premium: TwoGrids
    threshold: Array
    covered: Covered


class Errors(NamedTuple):
    price: Array
    holding: Array


def errors_of(evidence: Evidence, holding: Array, life: Life) -> Errors:
    """`holding` is the money in stock. Raises if the grids are too far apart to be trusted."""
    full_price = np.abs(evidence.full_price.extrapolated)
    of_full_grids = _grid_error(evidence.full_price, evidence.full_premium)
    of_grids = _grid_error(evidence.price, evidence.premium)
    of_grids += _LEFT_OF_FULL_CHANGE * evidence.fraction * evidence.full_price.change
    of_grids += evidence.quadrature_error * full_price
    of_full_grids += evidence.quadrature_error * full_price
    allowed = np.maximum(_UNTRUSTED * full_price, _UNTRUSTED_SIZE * evidence.size)
    if not (np.maximum(of_grids, of_full_grids) <= allowed).all():
        raise unresolved()

    is_certain = evidence.fraction >= 1
    price = np.abs(evidence.price.extrapolated)
    mass = evidence.threshold * evidence.covered.density
    of_model = np.where(is_certain, 0.0, _model_error(evidence, price, mass, life.friction))
    of_grids = np.where(is_certain, of_full_grids, of_grids)
    of_grids += _QUADRATURE * full_price * (evidence.fraction > 0) + _NEGLIGIBLE * evidence.size

    exposure = np.abs(holding) * life.deviation
    near_mass = np.where(is_certain, 0.0, np.minimum(mass, _MOST_MASS * price))
    exposure_error = exposure_gap(_GAP_MARGIN * of_model, mass, price, most=full_price)
    exposure_error += _SLOPE_ERROR * (exposure + near_mass) + _SLOPE_OF_ERROR * of_grids
    return Errors(price=of_grids + of_model, holding=exposure_error / life.deviation)


def _grid_error(price: TwoGrids, premium: TwoGrids) -> Array:
    return _LEFT_OF_CHANGE * price.change + _LEFT_OF_PREMIUM_CHANGE * premium.change


def _model_error(evidence: Evidence, price: Array, mass: Array, friction: float) -> Array:
    """`mass` is the price of the outcomes at the edge, per unit of their log cost."""
    # The last term of an expansion stands for those that it leaves out.
    of_law = np.abs(evidence.covered.skew_gain)
    # A variance near 1 or more comes from a calm period, which neither grid resolves.
    variance = np.abs(evidence.covered.variance)
    of_law += _CALM_ERROR * np.minimum(mass, _MOST_MASS * price) * variance**2 / (1 + variance)

    # The frictions shift log costs by up to their own size, so the best set is another one. It
    # saves part of the premium: the more, the more of the price lies that near the edge.
    premium = np.maximum(evidence.premium.extrapolated, 0.0)
    near_edge = _SET_WEIGHT * friction * (1 + mass / (price + TINY))
    of_set = premium * np.minimum(near_edge, 1.0)

    # The premium is that of a claim on the final spot. The true claim depends on the path as much
    # as G does, and its hedge changes sides more often: above all where the costs are flat.
    path_deviation = np.sqrt(variance)
    mass = np.minimum(mass, _MOST_MASS * price)
    flatness = mass / (np.abs(evidence.full_price.extrapolated) + TINY)
    of_path = mass * friction * path_deviation * (path_deviation + _FLAT_COST_WEIGHT * flatness)
    return np.asarray(of_law + of_set + of_path)

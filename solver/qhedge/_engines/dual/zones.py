"""The states at expiry, cut into zones by the market that makes their costs flattest.

A payoff's "elasticity" is the slope of its log by the state w. In a market whose Sharpe ratio
equals that, the cost of covering a state does not change with w. A "ridge" is a run of states
whose elasticity is the Sharpe ratio of some market that the frictions allow.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..._core.types import Array
from ..._instruments.payoff import Payoff
from ..._instruments.piecewise import pieces
from ..._models.flat_model import FlatModel
from ..._models.one_rate.segments import Segment, state_of, turning_point
from . import tuning

ZONES_REACH = 13.0  # in w: no tile's spots end further out
_SPREAD_OF_STATES = 3.0  # at expiry, from spots spread over a tile
_AT_STRIKE = 1e-11  # of the intercept: the rounding of a payment at a strike, as a state gives it
_LEAST_PAYMENT = 1e-100  # stands in for 0 there, so that the elasticity is huge and finite
_LEAST_JUMP = 1e-6  # relative: no mesh resolves a smaller one
_UNLIKELY = 0.02  # a zone with less likelihood does not shape the frame
_LEAST_WEIGHT = 1e-9  # of a zone in a mean, in case none is likely at all


class Zone(NamedTuple):
    """The states from `low` to `high`, which pay  intercept + weight * exp(deviation * w).

    At expiry the frame phi is  offset + sharpe * w  there. On a ridge `sharpe` is None, and phi is
    the offset plus the log of the payoff.
    """

    low: float
    high: float
    intercept: float
    weight: float
    deviation: float
    sharpe: float | None = None
    offset: float = 0.0

    @property
    def pays(self) -> bool:
        return bool(self.intercept or self.weight)

    @property
    def is_ridge(self) -> bool:
        return self.sharpe is None

    @property
    def likelihood(self) -> float:
        """The zone's chance, from spots spread over a tile."""
        return float(ndtr(self.high / _SPREAD_OF_STATES) - ndtr(self.low / _SPREAD_OF_STATES))

    @property
    def middle_elasticity(self) -> float:
        return self.elasticity((self.low + self.high) / 2)

    def payment(self, w: float) -> float:
        paid = self.intercept + self.weight * math.exp(self.deviation * w)
        return paid if paid > _AT_STRIKE * abs(self.intercept) else 0.0

    def elasticity(self, w: float) -> float:
        slope = self.deviation * self.weight * math.exp(self.deviation * w)
        return slope / (self.payment(w) or _LEAST_PAYMENT)

    def phi(self, w: Array) -> Array:
        if self.sharpe is not None:
            return self.offset + self.sharpe * w
        payments: Array = self.intercept + self.weight * np.exp(self.deviation * w)
        return self.offset + np.log(payments)

    def in_frame(self) -> Segment:
        """The zone as a segment whose log cost is the level, log(payoff) - phi."""
        unit = math.exp(-self.offset)
        if self.sharpe is None:
            return Segment(self.low, self.high, unit, 0.0, self.deviation, sharpe=0.0)
        intercept = self.intercept * unit
        weight = self.weight * unit
        segment = Segment(self.low, self.high, intercept, weight, self.deviation, self.sharpe)
        return segment.cheap_first()


def cut_into_zones(payoff: Payoff, model: FlatModel, log_median: float) -> list[Zone]:
    """The payoff's pieces, cut where the elasticity enters or leaves the model's Sharpe ratios.

    Off the ridges, each zone has the one of those that is nearest to its elasticity.
    """
    deviation = model.deviation
    least = model.sharpes.borrowing
    most = model.sharpes.shorting
    zones = []
    for piece in pieces(payoff):
        low = max(state_of(piece.low, log_median, deviation), -ZONES_REACH)
        high = min(state_of(piece.high, log_median, deviation), ZONES_REACH)
        if low >= high:
            continue
        turns = {turning_point(piece, log_median, deviation, sharpe) for sharpe in (least, most)}
        ends = sorted([low, high, *(w for w in turns if low < w < high)])
        for start, end in pairwise(ends):
            zone = Zone(start, end, piece.intercept, piece.slope * math.exp(log_median), deviation)
            elasticity = zone.middle_elasticity
            if not (zone.pays and least < elasticity < most):
                zone = zone._replace(sharpe=min(max(elasticity, least), most))
            zones.append(zone)
    return zones


def jumps_between(left: Zone, right: Zone) -> bool:
    border = left.high
    return not math.isclose(left.payment(border), right.payment(border), rel_tol=_LEAST_JUMP)


def turns_between(left: Zone, right: Zone, model: FlatModel) -> bool:
    """Whether the cost has a peak or a trough between two zones, in some market of the model."""
    border = left.high
    lower, upper = sorted((left.elasticity(border), right.elasticity(border)))
    brackets_a_market = lower <= model.sharpes.shorting and upper >= model.sharpes.borrowing
    return brackets_a_market and left.payment(border) > 0


def is_almost_ridge(zone: Zone, model: FlatModel) -> bool:
    """Whether likely costs pile up so closely that a mesh cannot tell them from a ridge."""
    if zone.sharpe is None or not zone.pays or zone.likelihood < _UNLIKELY:
        return False
    return abs(zone.middle_elasticity - zone.sharpe) < tuning.ALMOST_FLAT * model.friction


def towards_payments(zones: list[Zone], model: FlatModel) -> list[Zone]:
    """Gives the states that pay nothing the market of a hedge that reaches for the nearest payment.

    Above a payment that hedge is short, and below one it borrows to be long. Continuing the
    neighbour's market instead leaves an edge of the costs at a slant to the mesh. Prices out of the
    money are then off by a percent, and finer meshes hardly move them.
    """
    changed = []
    for zone in zones:
        if zone.pays:
            changed.append(zone)
            continue
        if zone.low == -ZONES_REACH:  # nothing is paid below it
            divide = zone.low
        elif zone.high == ZONES_REACH:
            divide = zone.high
        else:
            divide = (zone.low + zone.high) / 2
        above_payment = zone._replace(high=divide, sharpe=model.sharpes.shorting)
        below_payment = zone._replace(low=divide, sharpe=model.sharpes.borrowing)
        changed += [part for part in (above_payment, below_payment) if part.low < part.high]
    return changed


def typical_sharpe(zones: list[Zone]) -> float:
    """The mean slope of the frame over the zones that pay, by their likelihood."""
    counted = [zone for zone in zones if zone.pays] or zones
    slopes = [zone.middle_elasticity if zone.sharpe is None else zone.sharpe for zone in counted]
    return float(np.average(slopes, weights=[zone.likelihood + _LEAST_WEIGHT for zone in counted]))


def with_offsets(zones: list[Zone]) -> list[Zone]:
    """With offsets that make phi continuous."""
    joined = zones[:1]
    for zone in zones[1:]:
        border = np.array(zone.low)
        joined.append(zone._replace(offset=float(joined[-1].phi(border) - zone.phi(border))))
    return joined

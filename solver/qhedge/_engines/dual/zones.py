"""The states at expiry, cut into zones by the tilt that makes their costs flattest."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..._core.types import Array
from ..._instruments.payoff import Payoff
from ..._instruments.piecewise import pieces
from ..._models.flat_model import Model
from ..._models.one_rate.segments import Stretch, state_of, turning_point
from . import tuning

ZONES_REACH = 13.0  # in w: no tile's spots end further out


class Zone(NamedTuple):
    """States from `low` to `high`, which pay intercept + weight * exp(deviation * w).

    At expiry phi is offset + tilt * w there. On a ridge `tilt` is None, and phi is offset plus
    the log of the payoff.
    """

    low: float
    high: float
    intercept: float
    weight: float
    deviation: float
    tilt: float | None = None
    offset: float = 0.0

    @property
    def pays(self) -> bool:
        return bool(self.intercept or self.weight)

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2

    @property
    def likelihood(self) -> float:
        """The zone's chance, from spots spread over a tile."""
        return float(ndtr(self.high / 3) - ndtr(self.low / 3))

    def payment(self, w: float) -> float:
        paid = self.intercept + self.weight * math.exp(self.deviation * w)
        return paid if paid > 1e-11 * abs(self.intercept) else 0.0

    def elasticity(self, w: float) -> float:
        rise = self.deviation * self.weight * math.exp(self.deviation * w)
        return rise / (self.payment(w) or 1e-100)

    def phi(self, w: Array) -> Array:
        if self.tilt is not None:
            return self.offset + self.tilt * w
        payments: Array = self.intercept + self.weight * np.exp(self.deviation * w)
        return self.offset + np.log(payments)

    def costs(self) -> Stretch:
        """The zone's payoff in units of exp(phi)."""
        unit = math.exp(-self.offset)
        if self.tilt is None:
            return Stretch(self.low, self.high, unit, 0.0, self.deviation, 0.0)
        line = self.intercept * unit, self.weight * unit
        return Stretch(self.low, self.high, *line, self.deviation, self.tilt).cheap_first()


def cut_into_zones(payoff: Payoff, model: Model, log_median: float) -> list[Zone]:
    """The payoff's pieces, cut where the elasticity enters or leaves the admissible tilts.

    Off the ridges, each zone has the admissible tilt nearest to its elasticity.
    """
    deviation, least, most = model.deviation, model.borrowing_tilt, model.shorting_tilt
    zones = []
    for piece in pieces(payoff):
        low = max(state_of(piece.low, log_median, deviation), -ZONES_REACH)
        high = min(state_of(piece.high, log_median, deviation), ZONES_REACH)
        turns = {turning_point(piece, log_median, deviation, tilt) for tilt in (least, most)}
        ends = sorted([low, high, *(w for w in turns if low < w < high)]) if low < high else []
        for start, end in pairwise(ends):
            zone = Zone(start, end, piece.intercept, piece.slope * math.exp(log_median), deviation)
            elasticity = zone.elasticity(zone.middle)
            if not (zone.pays and least < elasticity < most):
                zone = zone._replace(tilt=min(max(elasticity, least), most))
            zones.append(zone)
    return zones


def jumps_between(left: Zone, right: Zone) -> bool:
    return not math.isclose(left.payment(left.high), right.payment(left.high), rel_tol=1e-6)


def turns_between(left: Zone, right: Zone, model: Model) -> bool:
    """Whether the cost has a peak or a trough between two zones, under an admissible tilt."""
    slopes = left.elasticity(left.high), right.elasticity(left.high)
    admissible = min(slopes) <= model.shorting_tilt and max(slopes) >= model.borrowing_tilt
    return admissible and left.payment(left.high) > 0


def is_almost_flat(zone: Zone, model: Model) -> bool:
    """Whether likely costs pile up so closely that a mesh cannot tell them from a ridge."""
    if zone.tilt is None or not zone.pays or zone.likelihood < 0.02:
        return False
    return abs(zone.elasticity(zone.middle) - zone.tilt) < tuning.ALMOST_FLAT * model.friction


def lean_away(zones: list[Zone], model: Model) -> list[Zone]:
    """Give the states that pay nothing the tilt of a hedge that reaches for the nearest payment.

    Continuing the neighbour's tilt instead leaves an edge of the costs at a slant to the mesh.
    Prices out of the money are then off by a percent, and finer meshes hardly move them.
    """
    leaning = []
    for zone in zones:
        if zone.pays:
            leaning.append(zone)
            continue
        turn = (
            zone.low
            if zone.low == -ZONES_REACH
            else zone.high
            if zone.high == ZONES_REACH
            else zone.middle
        )
        after_payments = zone._replace(high=turn, tilt=model.shorting_tilt)
        before_payments = zone._replace(low=turn, tilt=model.borrowing_tilt)
        leaning += [part for part in (after_payments, before_payments) if part.low < part.high]
    return leaning


def typical_tilt(zones: list[Zone]) -> float:
    paying = [zone for zone in zones if zone.pays] or zones
    tilts = [z.elasticity(z.middle) if z.tilt is None else z.tilt for z in paying]
    return float(np.average(tilts, weights=[zone.likelihood + 1e-9 for zone in paying]))


def with_offsets(zones: list[Zone]) -> list[Zone]:
    """With offsets that make phi continuous."""
    joined = zones[:1]
    for zone in zones[1:]:
        edge = np.array(zone.low)
        joined.append(zone._replace(offset=float(joined[-1].phi(edge) - zone.phi(edge))))
    return joined

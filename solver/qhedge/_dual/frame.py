"""Coordinates in which the kinks of the dual function stand still.

At expiry the dual function has a kink in q at the cost of each state. Diffusion smooths most of
them, but not those at a `crest`, where costs pile up or end: a ridge, over which an admissible tilt
equals the payoff's elasticity, or a strike at which the cost peaks, dips or jumps. The optimal tilt
keeps such a kink alive, and a grid that cuts across it converges slowly. So the grid is laid out in

    level = log q - phi(time, w),

where d phi / dw is the frame's tilt. At expiry that is the admissible tilt nearest to the
elasticity. Before expiry exp(-phi) solves a heat equation, which is what holds a ridge at a
constant level. Without a crest, a constant tilt does as well and costs nothing.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from .._model import Model
from .._payoff import Payoff, pieces
from .._states import Stretch, state_of, turning_point
from .._types import Array

REACH = 13.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_NEAR = 6.5  # a crest further out is too unlikely to matter
_FASTEST_CREST = 6.0  # a crest moves through w at the speed of its tilt, and may leave the grid


class _Zone(NamedTuple):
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


class Frame:
    """The frame for spots whose median at expiry is near exp(log_median)."""

    def __init__(self, payoff: Payoff, model: Model, log_median: float) -> None:
        self._model = model
        zones = _cut(payoff, model, log_median)
        self._ridges = [zone for zone in zones if zone.tilt is None]
        flat = any(_is_almost_flat(zone, model) for zone in zones)
        near = [zone for zone in zones if zone.low < _NEAR and zone.high > -_NEAR]
        jumps = any(_jumps(*pair) for pair in pairwise(near))
        turns = any(_turns(*pair, model) for pair in pairwise(near))
        self.has_crest = flat or jumps or turns or any(zone.tilt is None for zone in near)
        self._constant_tilt: float | None = None
        if self.has_crest and model.friction and model.largest_tilt < _FASTEST_CREST:
            zones = _lean_away(zones, model)
        else:
            self._constant_tilt = _typical_tilt(zones)
            zones = _cut(payoff, model.with_tilt(self._constant_tilt), log_median)
        # Whether it follows a crest other than a bare jump
        self.follows_kinks = self._constant_tilt is None and bool(flat or self._ridges or not jumps)
        self._zones = _joined(zones)
        self.states = [zone.costs() for zone in self._zones if zone.pays]
        # The discount is piecewise linear in the tilt. Follow the piece that holds the ridge.
        shorting = sum(
            zone.likelihood * (zone.elasticity(zone.middle) - model.lending_tilt)
            for zone in self._ridges
        )
        self._discount_slope = 0.0 if shorting > 0 else model.deviation

    def discount(self, tilts: Array) -> Array:
        """The discount with which phi moves in time: Model.discount, continued as a line."""
        model = self._model
        return model.lending_discount + self._discount_slope * (model.lending_tilt - tilts)

    def ridge_chance(self, w: Array) -> Array:
        """The chance of ending on a ridge, from today's w."""
        chances = (ndtr(zone.high - w) - ndtr(zone.low - w) for zone in self._ridges)
        return sum(chances, np.zeros_like(w))

    def at(self, time_left: float, w: Array) -> tuple[Array, Array]:
        """phi and its tilt."""
        if self._constant_tilt is not None:
            tilts = np.full_like(w, self._constant_tilt)
            drift = self.discount(tilts) + tilts**2 / 2
            return self._zones[0].phi(w) - drift * time_left, tilts
        sources, log_weights = self._quadrature(time_left, float(np.abs(w).max()))
        # Each w needs only the sources within its reach.
        centres, reach = w + self._discount_slope * time_left, self._reach(time_left)
        first, last = np.searchsorted(sources, [centres - reach, centres + reach])
        count = (last - first).max()
        near = np.minimum(first, len(sources) - count)[:, None] + np.arange(count)
        gaps = sources[near] - centres[:, None]
        exponents = log_weights[near] - gaps * gaps / (2 * time_left)
        top = exponents.max(axis=1)
        kernels = np.exp(np.maximum(exponents - top[:, None], -50.0))
        total = kernels.sum(axis=1)
        phi = -top - np.log(total / math.sqrt(2 * math.pi * time_left))
        tilts = -np.einsum("ij,ij->i", kernels, gaps) / (total * time_left)
        return phi - self.discount(np.zeros(1)) * time_left, tilts

    def _reach(self, time_left: float) -> float:
        """How far a state moves until expiry, under any tilt."""
        model = self._model
        return 6 * math.sqrt(time_left) + (model.largest_tilt + model.deviation) * time_left

    def _quadrature(self, time_left: float, extent: float) -> tuple[Array, Array]:
        """Gauss nodes that resolve the heat kernel, and log(their weights * exp(-phi))."""
        spread, far = math.sqrt(time_left), extent + self._reach(time_left)
        sources, log_weights = [], []
        for zone in self._zones:
            low = -far if zone.low == -REACH else max(zone.low, -far)
            high = far if zone.high == REACH else min(zone.high, far)
            if low >= high:
                continue
            count = math.ceil((high - low) / (2.5 * spread))
            half = (high - low) / count / 2
            w = low + half * (1 + 2 * np.arange(count)[:, None] + _NODES)
            sources.append(w.ravel())
            log_weights.append((np.log(half * _WEIGHTS) - zone.phi(w)).ravel())
        return np.concatenate(sources), np.concatenate(log_weights)


def _cut(payoff: Payoff, model: Model, log_median: float) -> list[_Zone]:
    """The payoff's pieces, cut where the elasticity enters or leaves the admissible tilts.

    Off the ridges, each zone has the admissible tilt nearest to its elasticity.
    """
    deviation, least, most = model.deviation, model.borrowing_tilt, model.shorting_tilt
    zones = []
    for piece in pieces(payoff):
        low = max(state_of(piece.low, log_median, deviation), -REACH)
        high = min(state_of(piece.high, log_median, deviation), REACH)
        turns = {turning_point(piece, log_median, deviation, tilt) for tilt in (least, most)}
        ends = sorted([low, high, *(w for w in turns if low < w < high)]) if low < high else []
        for start, end in pairwise(ends):
            zone = _Zone(start, end, piece.intercept, piece.slope * math.exp(log_median), deviation)
            elasticity = zone.elasticity(zone.middle)
            if not (zone.pays and least < elasticity < most):
                zone = zone._replace(tilt=min(max(elasticity, least), most))
            zones.append(zone)
    return zones


def _jumps(left: _Zone, right: _Zone) -> bool:
    return not math.isclose(left.payment(left.high), right.payment(left.high), rel_tol=1e-6)


def _turns(left: _Zone, right: _Zone, model: Model) -> bool:
    """Whether the cost peaks or dips between two zones, under an admissible tilt."""
    slopes = left.elasticity(left.high), right.elasticity(left.high)
    admissible = min(slopes) <= model.shorting_tilt and max(slopes) >= model.borrowing_tilt
    return admissible and left.payment(left.high) > 0


def _is_almost_flat(zone: _Zone, model: Model) -> bool:
    """Whether likely costs pile up so closely that a grid cannot tell them from a ridge."""
    if zone.tilt is None or not zone.pays or zone.likelihood < 0.02:
        return False
    return abs(zone.elasticity(zone.middle) - zone.tilt) < 0.25 * model.friction


def _lean_away(zones: list[_Zone], model: Model) -> list[_Zone]:
    """Give the states that pay nothing the tilt of a hedge that reaches for the nearest payment.

    Continuing the neighbour's tilt instead leaves an edge of the costs at a slant to the grid.
    Prices out of the money are then off by a percent, and finer grids hardly move them.
    """
    leaning = []
    for zone in zones:
        if zone.pays:
            leaning.append(zone)
            continue
        turn = zone.low if zone.low == -REACH else zone.high if zone.high == REACH else zone.middle
        after_payments = zone._replace(high=turn, tilt=model.shorting_tilt)
        before_payments = zone._replace(low=turn, tilt=model.borrowing_tilt)
        leaning += [part for part in (after_payments, before_payments) if part.low < part.high]
    return leaning


def _typical_tilt(zones: list[_Zone]) -> float:
    paying = [zone for zone in zones if zone.pays] or zones
    tilts = [z.elasticity(z.middle) if z.tilt is None else z.tilt for z in paying]
    return float(np.average(tilts, weights=[zone.likelihood + 1e-9 for zone in paying]))


def _joined(zones: list[_Zone]) -> list[_Zone]:
    """With offsets that make phi continuous."""
    joined = zones[:1]
    for zone in zones[1:]:
        edge = np.array(zone.low)
        joined.append(zone._replace(offset=float(joined[-1].phi(edge) - zone.phi(edge))))
    return joined

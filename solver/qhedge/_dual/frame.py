"""Coordinates in which the kinks of the dual function stand still.

At expiry the dual function has a kink in q at the cost of each state. Where an admissible tilt
equals the payoff's elasticity, the optimal tilt keeps that kink alive: a ridge. A grid that cuts
across a ridge smears it, and converges slowly. So the grid is laid out in

    level = log q - phi(time, w),

where d phi / dw, the frame's tilt, is at expiry the admissible tilt nearest to the elasticity.
Before expiry exp(-phi) solves a heat equation, which is what holds a ridge at a constant level.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from .._model import Model
from .._payoff import Payoff, Piece, paying_pieces
from .._states import Stretch, state_of, turning_point
from .._types import Array

REACH = 13.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
# A ridge moves through w at the speed of its tilt. Past this speed it leaves the grid at once.
_MAX_FOLLOWED_TILT = 6.0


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
    tilt: float | None
    offset: float = 0.0

    def phi(self, w: Array) -> Array:
        if self.tilt is not None:
            return self.offset + self.tilt * w
        payments: Array = self.intercept + self.weight * np.exp(self.deviation * w)
        return self.offset + np.log(payments)

    def elasticity(self, w: float) -> float:
        stock = self.weight * math.exp(self.deviation * w)
        return self.deviation * stock / (self.intercept + stock or 1e-300)

    def tilt_at(self, w: float) -> float:
        return self.elasticity(w) if self.tilt is None else self.tilt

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
        zones = [z for piece in paying_pieces(payoff) for z in _cut(piece, model, log_median)]
        self._ridges = [zone for zone in zones if zone.tilt is None]
        if model.largest_tilt > _MAX_FOLLOWED_TILT:
            gentlest = min(model.corners, key=abs)
            one_rate = model.with_tilt(gentlest)
            zones = [z for p in paying_pieces(payoff) for z in _cut(p, one_rate, log_median)]
        tilts = [zone.tilt_at(w) for zone in zones for w in (zone.low, zone.high)]
        self._constant_tilt = tilts[0] if tilts and max(tilts) - min(tilts) < 1e-9 else None
        self._zones = _join(zones)
        self.states = [zone.costs() for zone in self._zones if zone.intercept or zone.weight]
        # The discount is piecewise linear in the tilt. Follow the piece that holds the ridge.
        shorting = sum(
            (ndtr(zone.high / 3) - ndtr(zone.low / 3))
            * (zone.tilt_at((zone.low + zone.high) / 2) - model.lending_tilt)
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
        # A sum of heat kernels solves the heat equation exactly, however coarse the quadrature.
        # Its error only nudges the frame, which costs alignment and no accuracy.
        sources, log_weights = self._quadrature(3 * math.sqrt(time_left))
        gaps = sources - (w[:, None] + self._discount_slope * time_left)
        exponents = log_weights - gaps * gaps / (2 * time_left)
        top = exponents.max(axis=1)
        kernels = np.exp(np.maximum(exponents - top[:, None], -50.0))
        total = kernels.sum(axis=1)
        phi = -top - np.log(total / math.sqrt(2 * math.pi * time_left))
        tilts = -np.einsum("ij,ij->i", kernels, gaps) / (total * time_left)
        return phi - self.discount(np.zeros(1)) * time_left, tilts

    def _quadrature(self, panel: float) -> tuple[Array, Array]:
        """Gauss nodes over all zones, and the log of their weights times exp(-phi)."""
        model = self._model
        far = REACH + model.largest_tilt + model.deviation
        sources, log_weights = [], []
        for zone in self._zones:
            low, high = max(zone.low, -far), min(zone.high, far)
            count = math.ceil((high - low) / panel)
            half = (high - low) / count / 2
            w = low + half * (1 + 2 * np.arange(count)[:, None] + _NODES)
            sources.append(w.ravel())
            log_weights.append((np.log(half * _WEIGHTS) - zone.phi(w)).ravel())
        return np.concatenate(sources), np.concatenate(log_weights)


def _cut(piece: Piece, model: Model, log_median: float) -> list[_Zone]:
    """A piece of the payoff, cut where its elasticity enters or leaves the admissible tilts."""
    deviation, least, most = model.deviation, model.borrowing_tilt, model.shorting_tilt
    low = max(state_of(piece.low, log_median, deviation), -REACH)
    high = min(state_of(piece.high, log_median, deviation), REACH)
    if low >= high:
        return []
    turns = {turning_point(piece, log_median, deviation, tilt) for tilt in (least, most)}
    weight, zones = piece.slope * math.exp(log_median), []
    for start, end in pairwise(sorted([low, high, *(w for w in turns if low < w < high)])):
        zone = _Zone(start, end, piece.intercept, weight, deviation, None)
        elasticity = zone.elasticity((start + end) / 2)
        if not least < elasticity < most:
            zone = zone._replace(tilt=min(max(elasticity, least), most))
        zones.append(zone)
    return zones


def _join(zones: list[_Zone]) -> list[_Zone]:
    """Cover the states that pay nothing too, and make phi continuous."""
    if not zones:
        return []
    first = zones[0]
    joined = [_Zone(-math.inf, first.low, 0.0, 0.0, first.deviation, first.tilt_at(first.low))]

    def attach(zone: _Zone) -> None:
        edge = np.array(zone.low)
        joined.append(zone._replace(offset=float(joined[-1].phi(edge) - zone.phi(edge))))

    for zone, end in zip(zones, [*(zone.low for zone in zones[1:]), math.inf], strict=True):
        attach(zone)
        if end > zone.high:
            attach(_Zone(zone.high, end, 0.0, 0.0, zone.deviation, zone.tilt_at(zone.high)))
    return joined

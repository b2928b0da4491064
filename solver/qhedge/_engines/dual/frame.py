"""Coordinates in which the kinks of the dual function stand still.

At expiry the dual function has a kink in q at the cost of each state. Diffusion smooths most of
them, but not those at a `crest`, where costs pile up or end: a ridge, over which an admissible tilt
equals the payoff's elasticity, or a strike at which the cost turns or jumps. The optimal tilt
keeps such a kink alive, and a mesh that cuts across it converges slowly. So the mesh is laid out in

    level = log q - phi(time, w),

where f = d phi / dw is the frame's tilt. At expiry that is the admissible tilt nearest to the
elasticity. A ridge's kink lies at the cost of a claim that the tilt f replicates, so under that
tilt q / exp(phi) must stay constant along every path. With  dq / q = discount dt + f dw + f**2 dt,
Ito's formula for phi(time left, w) gives

    phi_t = phi_ww / 2 - f**2 / 2 - discount(f).

The discount is linear in f on each side of the lending tilt, a - b * f. So psi = exp(-phi) solves

    psi_t = psi_ww / 2 + b * psi_w + a * psi,

a heat equation with drift, and `Frame.at` is its integral against the heat kernel. Without a crest,
a constant tilt does as well and costs nothing.
"""

import math
from itertools import pairwise

import numpy as np
from scipy.special import ndtr

from ..._core.types import Array
from ..._instruments.payoff import Payoff
from ..._models.flat_model import Model
from . import tuning
from .zones import (
    ZONES_REACH,
    cut_into_zones,
    is_almost_flat,
    jumps_between,
    lean_away,
    turns_between,
    typical_tilt,
    with_offsets,
)

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


class Frame:
    """The frame for spots whose median at expiry is near exp(log_median)."""

    def __init__(self, payoff: Payoff, model: Model, log_median: float) -> None:
        self._model = model
        zones = cut_into_zones(payoff, model, log_median)
        self._ridges = [zone for zone in zones if zone.tilt is None]
        flat = any(is_almost_flat(zone, model) for zone in zones)
        near = [
            zone
            for zone in zones
            if zone.low < tuning.NEAR_CREST and zone.high > -tuning.NEAR_CREST
        ]
        jumps = any(jumps_between(*pair) for pair in pairwise(near))
        turns = any(turns_between(*pair, model) for pair in pairwise(near))
        # Whether costs pile up or end, and not merely turn. Only then is the hedge slow to settle.
        self.is_rough = flat or jumps or any(zone.tilt is None for zone in near)
        self.has_crest = self.is_rough or turns
        self._constant_tilt: float | None = None
        if self.has_crest and model.friction and model.largest_tilt < tuning.FASTEST_CREST:
            zones = lean_away(zones, model)
        else:
            self._constant_tilt = typical_tilt(zones)
            zones = cut_into_zones(payoff, model.with_tilt(self._constant_tilt), log_median)
        self._zones = with_offsets(zones)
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
            low = -far if zone.low == -ZONES_REACH else max(zone.low, -far)
            high = far if zone.high == ZONES_REACH else min(zone.high, far)
            if low >= high:
                continue
            count = math.ceil((high - low) / (2.5 * spread))
            half = (high - low) / count / 2
            w = low + half * (1 + 2 * np.arange(count)[:, None] + _NODES)
            sources.append(w.ravel())
            log_weights.append((np.log(half * _WEIGHTS) - zone.phi(w)).ravel())
        return np.concatenate(sources), np.concatenate(log_weights)

"""Coordinates in which the kinks of the dual function stand still, in a flat market.

At expiry the dual function has a kink in q at the cost of each state. Diffusion smooths most of
them. But a kink lasts where costs pile up or end: on a ridge, whose states all cost the same in
some market that the frictions allow, and at a strike where the cost turns or jumps. The optimal
market keeps such a kink alive, and a mesh that cuts across it converges slowly. So the mesh is laid
out in

    level = log q - phi(time, w),

where f = d phi / dw is the frame's Sharpe ratio. At expiry that is the allowed one nearest to the
payoff's elasticity. A ridge's kink lies at the cost of a claim that the market f replicates, so in
that market q / exp(phi) must stay constant along every path. With
dq / q = interest dt + f dw + f**2 dt,  Ito's formula for phi(time left, w) gives

    phi_t = phi_ww / 2 - f**2 / 2 - interest(f).

The interest is linear in f on each side of the lending corner, a - b * f. So psi = exp(-phi) solves

    psi_t = psi_ww / 2 + b * psi_w + a * psi,

a heat equation with drift, and `Frame.at` is its integral against the heat kernel. Without a
lasting kink, a constant f does as well and costs nothing.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.special import ndtr

from ..._core.types import Array
from ..._instruments.payoff import Payoff
from ..._markets.coefficients import Corners
from ..._models.flat_model import FlatModel
from ..._models.one_rate.integrals import normal_integral
from ..._numerics import normal
from . import tuning
from .zones import (
    ZONES_REACH,
    cut_into_zones,
    is_almost_ridge,
    jumps_between,
    towards_payments,
    turns_between,
    typical_sharpe,
    with_offsets,
)

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_PANEL = 2.5  # deviations of the heat kernel that one set of those nodes integrates
_KERNEL_REACH = 6.0  # deviations: beyond them the kernel holds 1e-9
_LEAST_EXPONENT = -50.0  # against the largest term: less adds nothing, and underflow is slow


class Frame:
    """The frame for spots whose median at expiry is near exp(log_median).

    Attributes:
        costs_pile_up: whether costs pile up or end, and do not merely turn. Only then is the hedge
            slow to settle.
        has_lasting_kink: whether they do any of the three.
        interest_slope: b.
        segments: the states that pay, with their levels at expiry as their log costs.
    """

    def __init__(
        self, payoff: Payoff, model: FlatModel, log_median: float, *, may_bend: bool = True
    ) -> None:
        self._model = model
        zones = cut_into_zones(payoff, model, log_median)
        self._ridges = [zone for zone in zones if zone.is_ridge]
        near = [one for one in zones if one.low < tuning.NEAR_KINK and one.high > -tuning.NEAR_KINK]
        self.costs_pile_up = (
            any(zone.is_ridge for zone in near)
            or any(is_almost_ridge(zone, model) for zone in zones)
            or any(jumps_between(left, right) for left, right in pairwise(near))
        )
        turns = any(turns_between(left, right, model) for left, right in pairwise(near))
        self.has_lasting_kink = self.costs_pile_up or turns

        self._constant_sharpe: float | None = None
        can_follow = may_bend and model.friction and model.largest_sharpe < tuning.FASTEST_KINK
        if self.has_lasting_kink and can_follow:
            zones = towards_payments(zones, model)
        else:
            self._constant_sharpe = sharpe = typical_sharpe(zones)
            one_market = replace(model, sharpes=Corners(sharpe, sharpe, sharpe))
            zones = cut_into_zones(payoff, one_market, log_median)
        self._zones = with_offsets(zones)
        self.segments = [zone.in_frame() for zone in self._zones if zone.pays]

        # The interest has a kink at the lending corner. Follow the side that holds the ridges.
        beyond_lending = sum(
            ridge.likelihood * (ridge.middle_elasticity - model.sharpes.lending)
            for ridge in self._ridges
        )
        self.interest_slope = 0.0 if beyond_lending > 0 else model.deviation

    @property
    def is_straight(self) -> bool:
        return self._constant_sharpe is not None

    def interest(self, sharpes: Array) -> Array:
        """That with which phi moves in time: one side of the family's, continued as a line."""
        model = self._model
        return model.lending_interest + self.interest_slope * (model.sharpes.lending - sharpes)

    def ridge_chance(self, w: Array) -> Array:
        """The chance of ending on a ridge, from today's w."""
        chances = (ndtr(zone.high - w) - ndtr(zone.low - w) for zone in self._ridges)
        return sum(chances, np.zeros_like(w))

    def at(self, time_left: float, w: Array) -> tuple[Array, Array]:
        """phi, and its slope f."""
        if self._constant_sharpe is not None:
            sharpes = np.full_like(w, self._constant_sharpe)
            fall = self.interest(sharpes) + sharpes**2 / 2
            return self._zones[0].phi(w) - fall * time_left, sharpes

        # Each w needs only the sources within its reach. All take as many as the neediest.
        sources, log_weights = self._sources(time_left, float(np.abs(w).max()))
        centres = w + self.interest_slope * time_left
        reach = self._reach(time_left)
        first, last = np.searchsorted(sources, [centres - reach, centres + reach])
        count = (last - first).max()
        near = np.minimum(first, len(sources) - count)[:, None] + np.arange(count)
        distances = sources[near] - centres[:, None]

        # A log-sum-exp, by hand because the slope needs its terms too
        exponents = log_weights[near] - distances * distances / (2 * time_left)
        largest = exponents.max(axis=1)
        terms = np.exp(np.maximum(exponents - largest[:, None], _LEAST_EXPONENT))
        total = terms.sum(axis=1)
        log_psi = largest + np.log(total / math.sqrt(2 * math.pi * time_left))
        sharpes = -np.einsum("ij,ij->i", terms, distances) / (total * time_left)
        return -log_psi - self.interest(np.zeros(1)) * time_left, sharpes

    def at_expiry(self, w: Array) -> Array:
        """phi, where `at` has no time left to integrate over."""
        borders = [zone.high for zone in self._zones[:-1]]
        which = np.searchsorted(borders, w)
        phi = np.empty_like(w)
        for index, zone in enumerate(self._zones):
            phi[which == index] = zone.phi(w[which == index])
        return phi

    def own_values(self, time_left: float, levels: Array, w: Array) -> Array:
        """W in the frame's own market:  E[min(1, cost / exp(level))],  over the states at expiry.

        States that cost more than the level count with their probability, and the others with their
        cost. The sum is stationary in the edge between the two, so that need not be exact.
        """
        spread = math.sqrt(time_left)
        values = np.zeros((len(levels), len(w)))
        for segment in self.segments:
            edges = segment.states_near(levels[:, None])
            values += normal.mass((segment.costly - w) / spread, (edges - w) / spread)
            values += normal_integral(
                segment.payment_terms(power=-segment.sharpe),
                segment.cheap,
                edges,
                mean=w,
                deviation=spread,
                log_scale=-levels[:, None],
            )
        return values

    def _reach(self, time_left: float) -> float:
        """How far a state moves until expiry, in any market."""
        speed = self._model.largest_sharpe + self._model.deviation
        return _KERNEL_REACH * math.sqrt(time_left) + speed * time_left

    def _sources(self, time_left: float, extent: float) -> tuple[Array, Array]:
        """Gauss nodes at expiry for the states |w| <= extent, and log(weight * psi) at each."""
        furthest = extent + self._reach(time_left)
        sources = []
        log_weights = []
        for zone in self._zones:  # of which the outer two go on for ever
            low = -furthest if zone.low == -ZONES_REACH else max(zone.low, -furthest)
            high = furthest if zone.high == ZONES_REACH else min(zone.high, furthest)
            if low >= high:
                continue
            panels = math.ceil((high - low) / (_PANEL * math.sqrt(time_left)))
            half_panel = (high - low) / panels / 2
            w = low + half_panel * (1 + 2 * np.arange(panels)[:, None] + _NODES)
            sources.append(w.ravel())
            log_weights.append((np.log(half_panel * _WEIGHTS) - zone.phi(w)).ravel())
        return np.concatenate(sources), np.concatenate(log_weights)

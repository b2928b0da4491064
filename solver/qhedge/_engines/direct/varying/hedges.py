"""What hedging some trades of one expiry costs, from one spot and on one grid."""

from typing import NamedTuple

import numpy as np

from ...._core.types import Array, Indices, Mask
from ...._numerics.arrays import clamp
from ...._numerics.floating import TINY
from .cover import Cover, Covered, covered_payments
from .law import Deflator, Law
from .payoffs import Claims, Pieces


class OneRateHedge(NamedTuple):
    """For each trade, in its reference market."""

    price: Array  # with any guaranteed part
    fraction: Array  # of the paying outcomes that it covers
    log_threshold: Array
    covered: Covered


class Costs:
    """The trades' outcomes under one law. A "corner" counts among those that were swept.

    Attributes:
        paying: the chance that anything is at risk.
        guarantees, full_prices: with the axes (corner, trade).
    """

    def __init__(self, law: Law, claims: Claims, reach: tuple[float, float]) -> None:
        self.law = law
        self._claims = claims
        self._outcomes = law.outcomes(claims.at_risk, reach)
        self._trades = np.arange(len(claims.keeps_one_corner))
        self.paying = law.paying(claims.at_risk)
        at_risk = self._outcomes.full_prices()
        self.guarantees = np.zeros_like(at_risk)
        if claims.guaranteed:
            self.guarantees = law.outcomes(claims.guaranteed, reach).full_prices()
        self.full_prices = self.guarantees + at_risk

    def in_corners(self, by_corner: Array, corners: Indices) -> Array:
        """Each trade's own entry."""
        return np.asarray(by_corner[corners, self._trades])

    def costliest(self, fraction: Array) -> tuple[Indices, OneRateHedge]:
        """The corner in which covering this fraction costs most, and the hedge there."""
        log_thresholds, covered = Cover(self._outcomes).at_fraction(fraction)
        prices = covered.price + self.guarantees
        corners = prices.argmax(axis=0)
        return corners, OneRateHedge(
            price=self.in_corners(prices, corners),
            fraction=fraction,
            log_threshold=self.in_corners(log_thresholds, corners),
            covered=Covered._make(self.in_corners(figure, corners) for figure in covered),
        )

    def cover(self, corners: Indices) -> Cover:
        deflator = Deflator._make(self.in_corners(one, corners) for one in self._outcomes.deflator)
        return Cover(self._outcomes._replace(deflator=deflator))

    def hedge(self, cover: Cover, corners: Indices, fraction: Array, near: Array) -> OneRateHedge:
        """`cover` is that of these corners, and `near` a guess at the log threshold."""
        log_threshold, covered = cover.at_fraction(fraction, near)
        return OneRateHedge(
            price=covered.price + self.in_corners(self.guarantees, corners),
            fraction=fraction,
            log_threshold=log_threshold,
            covered=covered,
        )

    def least_fraction(self, budgets: Array) -> Array:
        """About the least that each budget covers in any corner."""
        return np.asarray(Cover(self._outcomes).fraction_for(budgets - self.guarantees).min(axis=0))

    def claims_on(self, edges: Array, corners: Indices, log_threshold: Array) -> Array:
        """What the hedge pays, as a mean over each cell between these final log spots."""
        pieces = self._claims.at_risk
        cells = _Cells(pieces, edges)
        middles = (edges[1:] + edges[:-1]) / 2
        deflator = Deflator._make(one[:, None] for one in self.law.deflator_at(middles, corners))
        at_edges = pieces.payments(cells.edges)
        cost_gaps = np.diff(at_edges) / (cells.payments + TINY)
        cost_gaps += np.gradient(deflator.log_mean, axis=-1) * cells.shares
        paid = covered_payments(cells.payments, cost_gaps, deflator, log_threshold[:, None, None])
        claims: Array = (cells.shares * paid).sum(axis=1)
        if self._claims.guaranteed:
            claims += _Cells(self._claims.guaranteed, edges).means()
        return claims


class _Cells:
    """The parts of a grid's cells that lie in each piece. The axes are (trade, piece, cell)."""

    def __init__(self, pieces: Pieces, edges: Array) -> None:
        self.edges = pieces.within(edges)
        self.shares = np.diff(self.edges) / np.diff(edges)
        self.payments = pieces.payments((self.edges[..., 1:] + self.edges[..., :-1]) / 2)

    def means(self) -> Array:
        return np.asarray((self.shares * self.payments).sum(axis=1))


def whole_payoffs(claims: Claims, edges: Array, kept: Mask) -> Array:
    """Those of these trades, as means over each cell between these final log spots."""
    parts = (pieces for pieces in (claims.at_risk, claims.guaranteed) if pieces)
    return np.asarray(sum(_Cells(pieces.rows(kept), edges).means() for pieces in parts))


def fraction_at(probability: Array, paying: Array) -> Array:
    """The share of the paying outcomes that must be covered."""
    return clamp(1 - (1 - probability) / (paying + TINY), 0.0, 1.0)

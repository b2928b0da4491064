"""What hedging some trades of one expiry costs at one rate, under each of several laws."""

import numpy as np

from ...._core.types import Array, Indices, Mask
from ...._numerics import normal
from ...._numerics.arrays import clamp
from ...._numerics.floating import TINY
from .cover import Cover, covered_payments
from .law import Deflator, Laws, Slopes
from .payoffs import Claims, Pieces


class OneRate:
    """Prices without the frictions' premium, in each corner market that was swept.

    Its arrays end in the axes (law, trade). A corner here is an index into `Expiry.corners`, and
    not into Corners.

    Attributes:
        paying: the chance that anything is at risk.
        guarantees, full_prices: with an axis of corners in front.
    """

    def __init__(self, laws: Laws, claims: Claims, reach: tuple[float, float]) -> None:
        self._laws = laws
        self._claims = claims
        self._trades = np.arange(len(claims.size))
        ends = laws.end_scores(claims.at_risk)
        self.paying: Array = normal.mass(*ends).sum(axis=-1)
        self._outcomes = laws.outcomes(claims.at_risk, clamp(ends, *reach))
        self.full_prices = self._outcomes.full_prices()
        self.guarantees = np.zeros_like(self.full_prices)
        if pieces := claims.guaranteed:
            ends = clamp(laws.end_scores(pieces), *reach)
            self.guarantees = laws.outcomes(pieces, ends).full_prices()
            self.full_prices += self.guarantees

    def in_corners(self, by_corner: Array, corners: Indices) -> Array:
        """From the axes (corner, law, trade, ...), each trade's own corner."""
        return np.asarray(by_corner[corners, :, self._trades].swapaxes(0, 1))

    def costliest(self, law: int, fractions: Array) -> tuple[Indices, Array]:
        """The corner in which covering these fractions costs most, and about its log threshold."""
        log_thresholds, prices = self._in_all_corners(law).roughly(fractions)
        corners = (prices + self.guarantees[:, law]).argmax(axis=0)
        return corners, log_thresholds[corners, self._trades]

    def least_fraction(self, law: int, budgets: Array) -> Array:
        """About the least that each budget covers in any corner."""
        spare = budgets - self.guarantees[:, law]
        return np.asarray(self._in_all_corners(law).fraction_for(spare).min(axis=0))

    def cover(self, corners: Indices) -> Cover:
        deflator = Deflator._make(self.in_corners(one, corners) for one in self._outcomes.deflator)
        return Cover(self._outcomes.chances, self._outcomes.payments, deflator)

    def slopes(self, law: int, table: Array, corners: Indices) -> Slopes:
        """At the outcomes of this law, from its table of them."""
        by_corner = self._laws.read_beside(law, table, self._outcomes)
        return Slopes._make(by_corner[:, corners, self._trades])

    def paid(self, laws: slice, edges: Array, corners: Indices, log_thresholds: Array) -> Array:
        """Claims on the final spot that are worth what the hedges of these laws pay there.

        They are means over each cell between these log spots.
        """
        pieces = self._claims.at_risk
        cells = _Cells(pieces, edges)
        by_corner = self._laws.deflator_at((edges[1:] + edges[:-1]) / 2, laws)
        deflator = Deflator._make(one[corners].swapaxes(0, 1)[:, :, None] for one in by_corner)

        # By how much the log cost changes across each cell
        at_edges = pieces.payments(cells.edges)
        gaps = (at_edges[..., 1:] - at_edges[..., :-1]) / (cells.payments + TINY)
        gaps = gaps + np.gradient(deflator.log_of_mean, axis=-1) * cells.shares
        thresholds = log_thresholds[laws, :, None, None]
        on_pieces = cells.shares * covered_payments(cells.payments, gaps, deflator, thresholds)
        paid: Array = on_pieces.sum(axis=-2)
        if self._claims.guaranteed:
            paid += _Cells(self._claims.guaranteed, edges).means()
        return paid

    def _in_all_corners(self, law: int) -> Cover:
        outcomes = self._outcomes
        deflator = Deflator._make(one[:, law] for one in outcomes.deflator)
        return Cover(outcomes.chances[law], outcomes.payments[law], deflator)


class _Cells:
    """The parts of a grid's cells that lie in each piece. The axes are (trade, piece, cell)."""

    def __init__(self, pieces: Pieces, edges: Array) -> None:
        self.edges = pieces.within(edges)
        lower = self.edges[..., :-1]
        upper = self.edges[..., 1:]
        self.shares = (upper - lower) / (edges[1:] - edges[:-1])
        self.payments = pieces.payments((lower + upper) / 2)

    def means(self) -> Array:
        return np.asarray((self.shares * self.payments).sum(axis=1))


def whole_payoffs(claims: Claims, edges: Array, kept: Mask) -> Array:
    """Those of these trades, as means over each cell between these final log spots."""
    parts = (pieces for pieces in (claims.at_risk, claims.guaranteed) if pieces)
    return np.asarray(sum(_Cells(pieces.rows(kept), edges).means() for pieces in parts))


def fraction_at(probability: Array, paying: Array) -> Array:
    """The share of the paying outcomes that must be covered."""
    return clamp(1 - (1 - probability) / (paying + TINY), 0.0, 1.0)

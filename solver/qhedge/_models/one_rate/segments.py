"""One problem's final states w, cut into segments on which the cost of covering them only rises.

That cost is the payoff times exp(-sharpe * w), per unit of probability and up to a constant.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._core.types import Array
from ..._instruments.payoff import Payoff
from ..._instruments.piecewise import Piece, paying_pieces
from ..._numerics.floating import MAX_EXPONENT, TINY
from ..._numerics.roots import newton_in_bracket
from .integrals import Term

TIE = 1e-12
"""Log costs this close are equal."""
STATE_TOLERANCE = 1e-13
"""Of a root in w: about its rounding, at the far end of the states that count."""
_NEAR_MEDIAN = 0.5  # in the log spot: within it, expm1 keeps digits that exp would lose
_TRUSTED_STEP = 0.02  # in w: a longer Newton step from the table of costs is not taken
# Where along a segment its cost is tabulated: densely at both ends, where a strike makes the log
# cost singular or a turning point makes it flat.
_NEAR_END = np.geomspace(1e-12, 0.02, 48)
_TABULATED = np.array([0, *_NEAR_END, *np.linspace(0.025, 0.975, 160), *(1 - _NEAR_END[::-1]), 1])


class Segment(NamedTuple):
    """The states from `cheap` to `costly`, which may run either way along w.

    They pay  intercept + weight * exp(deviation * w).
    """

    cheap: float
    costly: float
    intercept: float
    weight: float
    deviation: float
    sharpe: float

    def payment(self, w: float) -> float:
        log_return = self.deviation * w
        if abs(log_return) < _NEAR_MEDIAN:  # near a strike the two terms nearly cancel
            return self.intercept + self.weight + self.weight * math.expm1(log_return)
        return self.intercept + self.weight * math.exp(log_return)

    def log_cost(self, w: float) -> float:
        return math.log(max(self.payment(w), TINY)) - self.sharpe * w

    def log_costs(self, w: Array) -> Array:
        return np.asarray(np.log(self._payments(w)) - self.sharpe * w)

    def payment_terms(self, power: float = 0.0) -> tuple[Term, Term]:
        """Those of the payment times exp(power * w)."""
        return Term(self.intercept, power), Term(self.weight, self.deviation + power)

    @property
    def is_flat(self) -> bool:
        """Whether all its states cost the same."""
        return self.log_cost(self.costly) - self.log_cost(self.cheap) < TIE

    @property
    def likeliest(self) -> float:
        """Its state nearest to w = 0."""
        low, high = sorted((self.cheap, self.costly))
        return min(max(0.0, low), high)

    def between(self, cheap: float, costly: float) -> "Segment":
        """The same line, with other ends."""
        return Segment(cheap, costly, self.intercept, self.weight, self.deviation, self.sharpe)

    def cheap_first(self) -> "Segment":
        """For one whose ends were given in any order."""
        if self.log_cost(self.cheap) <= self.log_cost(self.costly):
            return self
        return self.between(self.costly, self.cheap)

    def state_at(self, log_cost: float) -> float:
        """The state that has this log cost, or else the nearer end."""
        if self.log_cost(self.costly) <= log_cost:
            return self.costly
        if self.log_cost(self.cheap) >= log_cost or self.is_flat:
            return self.cheap

        def probe(w: float) -> tuple[bool, float]:
            paid = max(self.payment(w), TINY)
            excess = math.log(paid) - self.sharpe * w - log_cost
            slope = (self.deviation * (paid - self.intercept) / paid - self.sharpe) or TINY
            if excess >= 0:
                return False, -excess / slope
            # From below, the step is for the cost itself, since its log is singular at a strike.
            return True, math.expm1(min(-excess, MAX_EXPONENT)) / slope

        return newton_in_bracket(probe, self.cheap, self.costly, STATE_TOLERANCE)

    def states_near(self, log_costs: Array) -> Array:
        """`state_at` for a whole grid, to a few digits: by a table, and one step of Newton's.

        That is for callers whose result is stationary in these states.
        """
        tabulated = self.cheap + (self.costly - self.cheap) * _TABULATED
        table = np.maximum.accumulate(self.log_costs(tabulated))
        w = np.interp(log_costs, table, tabulated)

        # The miss and the slope of the log cost, both times the payment, which may be all but 0
        paid = self._payments(w)
        miss = (np.log(paid) - self.sharpe * w - log_costs) * paid
        slope = self.deviation * (paid - self.intercept) - self.sharpe * paid
        is_inside = (table[0] < log_costs) & (log_costs < table[-1])
        is_trusted = is_inside & (np.abs(miss) < _TRUSTED_STEP * np.abs(slope))
        step = np.divide(miss, slope, out=np.zeros_like(miss), where=is_trusted)
        low, high = sorted((self.cheap, self.costly))
        return np.asarray(np.clip(w - step, low, high))

    def _payments(self, w: Array) -> Array:
        payments: Array = self.intercept + self.weight * np.exp(self.deviation * w)
        return np.maximum(payments, TINY)


def state_of(spot: float, log_median: float, deviation: float) -> float:
    """The w at which the stock ends at `spot`."""
    return (math.log(spot) - log_median) / deviation if spot > 0 else -math.inf


def turning_point(piece: Piece, log_median: float, deviation: float, sharpe: float) -> float:
    """The w at which the cost along the piece's line is stationary; -inf if there is none.

    There the payoff's elasticity in w,  deviation * slope * spot / payoff,  equals `sharpe`.
    """
    if not piece.slope or sharpe == deviation:
        return -math.inf
    spot = sharpe * piece.intercept / ((deviation - sharpe) * piece.slope)
    return state_of(spot, log_median, deviation)


def paying_segments(
    payoff: Payoff, log_median: float, deviation: float, sharpe: float, reach: float
) -> list[Segment]:
    """The states with |w| <= reach that pay something, for a final spot of this log median."""
    segments = []
    median = math.exp(log_median)
    for piece in paying_pieces(payoff):
        low = max(state_of(piece.low, log_median, deviation), -reach)
        high = min(state_of(piece.high, log_median, deviation), reach)
        if low >= high:
            continue
        turn = turning_point(piece, log_median, deviation, sharpe)
        ends = (low, turn, high) if low < turn < high else (low, high)
        weight = piece.slope * median
        for start, end in pairwise(ends):
            segment = Segment(start, end, piece.intercept, weight, deviation, sharpe)
            segments.append(segment.cheap_first())
    return segments

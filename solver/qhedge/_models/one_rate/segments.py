"""The terminal states of a one-rate market, cut into stretches of monotone cost.

Covering the state w costs g(S(w)) * exp(-tilt * w) per unit of probability, up to a constant. On
a linear piece of the payoff g that cost has at most one turning point.
"""

import math
from itertools import pairwise
from typing import NamedTuple

from ..._instruments.payoff import Payoff
from ..._instruments.piecewise import Piece, paying_pieces
from ..flat_model import Model

TINY = 1e-300


class Stretch(NamedTuple):
    """States from `cheap` to `dear`, in either order along w, whose cost only rises.

    They pay intercept + weight * exp(deviation * w).
    """

    cheap: float
    dear: float
    intercept: float
    weight: float
    deviation: float
    tilt: float

    def payment(self, w: float) -> float:
        # Near a strike, with a tiny deviation, the two terms cancel unless expm1 is used.
        if abs(growth := self.deviation * w) < 0.5:
            return self.intercept + self.weight + self.weight * math.expm1(growth)
        return self.intercept + self.weight * math.exp(growth)

    def log_cost(self, w: float) -> float:
        return math.log(max(self.payment(w), TINY)) - self.tilt * w

    @property
    def is_flat(self) -> bool:
        """Whether all its states cost the same, up to rounding."""
        return self.log_cost(self.dear) - self.log_cost(self.cheap) < 1e-12

    @property
    def likeliest(self) -> float:
        """Its state nearest to w = 0."""
        low, high = sorted((self.cheap, self.dear))
        return min(max(0.0, low), high)

    def ending_at(self, w: float) -> "Stretch":
        return Stretch(self.cheap, w, self.intercept, self.weight, self.deviation, self.tilt)

    def up_to(self, level: float) -> "Stretch":
        """The part whose log cost is at most `level`."""
        if self.log_cost(self.dear) <= level:
            return self
        if self.log_cost(self.cheap) >= level or self.is_flat:
            return self.ending_at(self.cheap)
        # Newton's method within a bracket. This is the closed form's inner loop, and a call to
        # SciPy's root finders alone costs more than all of it.
        below, above, longest = self.cheap, self.dear, math.inf
        w = (below + above) / 2
        while longest > 1e-13:
            paid = max(self.payment(w), TINY)
            excess = math.log(paid) - self.tilt * w - level
            slope = self.deviation * (paid - self.intercept) / paid - self.tilt
            below, above = (w, above) if excess < 0 else (below, w)
            # Below the level, the step is for the cost itself: its log is singular at a strike.
            step = (excess if excess > 0 else -math.expm1(min(-excess, 700))) / (slope or TINY)
            if not (abs(step) < longest and min(below, above) <= w - step <= max(below, above)):
                step = w - (below + above) / 2
            w, longest = w - step, abs(step) * 0.9
        return self.ending_at(w)

    def cheap_first(self) -> "Stretch":
        if self.log_cost(self.cheap) <= self.log_cost(self.dear):
            return self
        return Stretch(self.dear, self.cheap, *self[2:])


def state_of(spot: float, log_median: float, deviation: float) -> float:
    """The w at which the stock ends at `spot`."""
    return (math.log(spot) - log_median) / deviation if spot > 0 else -math.inf


def turning_point(piece: Piece, log_median: float, deviation: float, tilt: float) -> float:
    """The w at which the cost along the piece's line is stationary; -inf if there is none."""
    if not piece.slope or tilt == deviation:
        return -math.inf
    spot = tilt * piece.intercept / ((deviation - tilt) * piece.slope)
    return state_of(spot, log_median, deviation)


def stretches(
    payoff: Payoff, log_median: float, deviation: float, tilt: float, reach: float
) -> list[Stretch]:
    """The states with |w| <= reach that pay something."""
    found = []
    median = math.exp(log_median)
    for piece in paying_pieces(payoff):
        low = max(state_of(piece.low, log_median, deviation), -reach)
        high = min(state_of(piece.high, log_median, deviation), reach)
        turn = turning_point(piece, log_median, deviation, tilt)
        for start, end in pairwise((low, turn, high) if low < turn < high else (low, high)):
            if start < end:
                stretch = Stretch(
                    start, end, piece.intercept, piece.slope * median, deviation, tilt
                )
                found.append(stretch.cheap_first())
    return found


def has_bounded_cost(payoff: Payoff, model: Model) -> bool:
    """Whether the cost of a state stays bounded in both tails, under every tilt.

    If it does not, the last bit of probability costs infinitely much per unit.
    """
    falling = 0.0 if payoff.intercepts[0] else model.deviation if payoff.slopes[0] else math.inf
    rising = model.deviation if payoff.slopes[-1] else 0.0 if payoff.intercepts[-1] else -math.inf
    return rising <= model.borrowing_tilt + 1e-14 and model.shorting_tilt <= falling + 1e-14

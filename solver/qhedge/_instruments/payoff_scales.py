"""How large a payoff is. Solvers work in units in which its spots and its amounts are near 1."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from .._numerics.floating import ROUNDING
from .payoff import Payoff, rescale
from .piecewise import pieces


class Scales(NamedTuple):
    spot: float
    value: float


def natural_scales(payoff: Payoff) -> Scales:
    """A typical spot and a typical amount paid: for a put, the strike and strike * quantity.

    The spot is the geometric mean of the outer strikes. Stored surfaces are in these units, so the
    rule must never change.
    """
    strikes = payoff.strikes or (1.0,)
    spot = strikes[0] * math.sqrt(strikes[-1] / strikes[0])
    most_cash = max(map(abs, payoff.intercepts))
    most_stock = spot * max(map(abs, payoff.slopes))
    return Scales(spot, max(most_cash, most_stock) or 1.0)


def to_natural_units(payoff: Payoff) -> Payoff:
    """The payoff of the same shape whose natural scales are 1, up to rounding."""
    scales = natural_scales(payoff)
    return rescale(payoff, 1 / scales.spot, 1 / scales.value)


class Jump(NamedTuple):
    """A strike at which a payoff is not continuous, and what it pays on either side."""

    strike: float
    below: float
    above: float


def jumps(payoff: Payoff) -> Iterator[Jump]:
    for lower, upper in pairwise(pieces(payoff)):
        jump = Jump(strike=upper.low, below=lower.at(upper.low), above=upper.at(upper.low))
        if abs(jump.above - jump.below) > ROUNDING * (abs(lower.intercept) + abs(upper.intercept)):
            yield jump


def typical_delta(payoff: Payoff, width: float) -> float:
    """About the most shares that a full hedge holds, if jumps are spread over `width` of log spot.

    That is the payoff's steepest slope, plus the slope that its largest jump is smoothed to.
    """
    jump_slopes = (abs(jump.above - jump.below) / jump.strike for jump in jumps(payoff))
    return max(map(abs, payoff.slopes)) + max(jump_slopes, default=0.0) / width

"""Deltas towards a spot of 0, where the price hardly depends on the spot.

With no strike in reach the payoff is a + b * S, and the price is  a * v(e),  where e = b * S / a.
A mesh's error is a share of v, so its slope by the spot drowns as e vanishes. But v is smooth, and
delta tends to b * v'(0). That is taken as a chord, to the same claim with an e that a mesh
resolves. The chord is exact at one rate, unless the stock's part reorders the states' costs.
"""

import math
from collections.abc import Callable

import numpy as np

from ...._core.types import Array
from ...._instruments.payoff import Payoff, cash, portfolio, put, stock
from ...._models.full_hedge.trinomial import feels_a_strike
from ..discretisation import HALF_WIDTH
from .problem import Problem

_DROWNED, _RESOLVED = 0.02, 0.08  # values of |e|
_MAX_DEVIATION = 0.7  # beyond it, the resolved claim feels the spot at which it would be worthless


def limit_deltas(
    problem: Problem, own_prices: Callable[[], Array], prices_of: Callable[[Payoff], Array]
) -> Array | None:
    """None if the mesh's own deltas will do, or if there is no such limit.

    `own_prices` gives those at the tile's centre. `prices_of` gives the like for another payoff, at
    a spot of 1.
    """
    payoff, model, centre = problem.payoff, problem.model, problem.centre
    a, b = payoff.intercepts[0], payoff.slopes[0]
    # The real-world chances count too, and the tilt is their distance from the hedge's.
    margin = HALF_WIDTH + model.largest_tilt
    is_below = not payoff.strikes or centre + model.log_drift < math.log(payoff.strikes[0])
    if not (a and is_below) or feels_a_strike(payoff, model, np.array(centre), margin - 2):
        return None
    if not b:
        return np.zeros_like(own_prices())
    own = b * math.exp(centre) / a
    resolved = math.copysign(_RESOLVED, b) * math.exp(-model.log_drift)
    if abs(own / resolved) > _DROWNED / _RESOLVED or model.deviation > _MAX_DEVIATION:
        return None
    other = put(-1 / resolved, -resolved) if b < 0 else portfolio([cash(1), stock(resolved)])
    return b * (prices_of(other) - own_prices() / a) / (resolved - own)

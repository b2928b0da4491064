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
from ...._instruments.payoff import Payoff, cash, put, stock
from ...._models.full_hedge.trinomial import feels_a_strike
from ..discretisation import HALF_WIDTH
from .problem import FlatProblem

# Sizes of e at the median final spot
_DROWNED = 0.02  # below it, the mesh's error is a large share of the slope
_RESOLVED = 0.08  # large enough for a mesh, and small enough for the chord to be near the tangent
_MAX_DEVIATION = 0.7  # beyond it, the resolved claim feels the spot at which it would be worthless
_SPARE_REACH = 2.0  # deviations: a limit needs a strike less far off than a full price does


def limit_deltas(
    problem: FlatProblem, own_prices: Callable[[], Array], prices_of: Callable[[Payoff], Array]
) -> Array | None:
    """None if the mesh's own deltas will do, or if there is no such limit.

    `own_prices` gives the prices at the middle spot of the range that is solved, one for each
    probability. `prices_of` gives the like for another payoff, at a spot of 1.
    """
    payoff = problem.payoff
    model = problem.model
    a = payoff.intercepts[0]
    b = payoff.slopes[0]
    if not a or not _is_below_all_strikes(problem):
        return None
    if not b:
        return np.zeros_like(own_prices())

    own_e = b * math.exp(problem.centre) / a
    resolved_e = math.copysign(_RESOLVED, b) * math.exp(-model.log_drift)
    own_e_at_expiry = own_e * math.exp(model.log_drift)
    if abs(own_e_at_expiry) > _DROWNED or model.deviation > _MAX_DEVIATION:
        return None
    if b < 0:  # the claim 1 + e * S falls, and must stop at 0
        resolved = put(strike=-1 / resolved_e, quantity=-resolved_e)
    else:
        resolved = cash(1) + stock(resolved_e)
    return b * (prices_of(resolved) - own_prices() / a) / (resolved_e - own_e)


def _is_below_all_strikes(problem: FlatProblem) -> bool:
    """Whether every spot of the tile is, by too far for a strike to matter."""
    payoff = problem.payoff
    if payoff.strikes and problem.log_median >= math.log(payoff.strikes[0]):
        return False
    # The real-world chances count too, and the Sharpe ratio is their distance from the hedge's.
    margin = HALF_WIDTH + problem.model.largest_sharpe - _SPARE_REACH
    return not feels_a_strike(payoff, problem.model, np.array(problem.centre), margin)

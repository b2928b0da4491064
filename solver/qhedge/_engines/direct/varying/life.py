"""A market until one expiry, in the few numbers that size sums, steps and error estimates."""

import math
from typing import NamedTuple

import numpy as np

from .grid import Nodes

_SCORE_REACH = 5.6  # of the quadrature, under any measure: the tail beyond holds 1e-8


class Life(NamedTuple):
    """At today's spot. It prices nothing."""

    maturity: float
    deviation: float
    friction: float
    reach: tuple[float, float]  # the scores that matter, in the real world or to any price

    @classmethod
    def of(cls, nodes: Nodes, maturity: float) -> "Life":
        means = nodes.means(np.zeros(1), np.array([maturity]))
        deviation = math.sqrt(means.variance.item(nodes.today) * maturity)
        least, _, most = (one.item(nodes.today) * maturity / deviation for one in means.premiums)
        # Prices lie a Sharpe ratio below the real world, and those of stock a deviation above that.
        reach = -_SCORE_REACH - max(most, 0.0), _SCORE_REACH + max(deviation - least, 0.0)
        return cls(maturity=maturity, deviation=deviation, friction=most - least, reach=reach)

"""A market until one expiry, in the few numbers that size steps and error estimates."""

import math
from typing import NamedTuple

import numpy as np

from .grid import Nodes


class Life(NamedTuple):
    """At today's spot. It prices nothing."""

    maturity: float
    deviation: float
    friction: float

    @classmethod
    def of(cls, nodes: Nodes, maturity: float) -> "Life":
        means = nodes.means(np.zeros(1), np.array([maturity]))
        deviation = math.sqrt(means.variance.item(nodes.today) * maturity)
        least, _, most = (one.item(nodes.today) * maturity / deviation for one in means.premiums)
        return cls(maturity=maturity, deviation=deviation, friction=most - least)

"""The limits of double precision, and what counts as rounding."""

import math
from collections.abc import Sequence

TINY = 1e-300
"""Stands in for 0 under a log or a division. It is far below any figure that matters."""
TINY_SCALE = 1e-280
"""The like for a unit that other figures are divided by: it leaves the ratios room below 1e308."""
MAX_EXPONENT = 700.0
"""exp overflows at 709.8."""
MAX_FACTOR_EXPONENT = 300.0
"""For a factor: the product of two such exponentials is still finite."""
BELOW_ONE = math.nextafter(1.0, 0.0)
"""The highest probability that is not certainty."""
ROUNDING = 1e-12
"""A relative difference this small is rounding: thousands of ulps, and far below any input's."""
STRIKE_ROUNDING = 1e-13
"""Of a payoff's intercept: a payment this small is what rounding leaves of 0 at a strike."""


def net(terms: Sequence[float]) -> float:
    """The sum, or 0 if the terms cancel up to rounding: 0.1 - 2 * 0.2 + 0.3 is meant to be 0."""
    total = math.fsum(terms)
    return total if abs(total) >= ROUNDING * sum(map(abs, terms)) else 0.0

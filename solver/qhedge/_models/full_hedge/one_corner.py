"""The payoffs whose full hedge needs no lattice."""

import numpy as np

from ..._core.types import Array, Mask
from ..._numerics.floating import ROUNDING


def keeps_one_corner(strikes: Array, intercepts: Array, slopes: Array) -> Mask:
    """Whether the full hedge stays in one corner market, as that of a put or a call does.

    At expiry it holds the intercept in cash and the slope in shares. If the payoff has no jump, and
    neither of those changes sign, their signs carry back to all earlier times. The price is then
    that corner's Black-Scholes price. The first axis runs along a payoff, and any other over many.

    Dividends in cash make an exception, which `direct/varying/payoffs` adds.
    """
    jump_sizes = np.abs(np.diff(intercepts, axis=0) + np.diff(slopes, axis=0) * strikes)
    rounding = ROUNDING * (np.abs(intercepts[1:]) + np.abs(intercepts[:-1]))
    is_continuous = (jump_sizes <= rounding).all(axis=0)
    return np.asarray(is_continuous & _keeps_sign(intercepts) & _keeps_sign(slopes))


def _keeps_sign(values: Array) -> Mask:
    return np.asarray((values.min(axis=0) >= 0) | (values.max(axis=0) <= 0))

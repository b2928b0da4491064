"""The state at which a segment has a given cost, for many segments at once.

On a piece a + b * S of a payoff, the log cost of a state w is  log(a + b * S) - sharpe * w.  It is
singular at a strike, so the search runs in another variable u. That is w itself if a or b is 0.
Otherwise, with K = |a / b|,

    a < 0 < b, as a call:   S = K * (1 + exp(u))
    b < 0 < a, as a put:    S = K / (1 + exp(u))
    both above 0:           S = K * exp(u)

In each case both w and the log cost are a line in u, plus a multiple of log(1 + exp(u)). Such a
curve is convex or concave, and straight at both ends. So Newton's method converges from any start.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core.types import Array, Mask
from ..._numerics.arrays import clamp
from ..._numerics.floating import TINY
from .pieces import Segments
from .segments import TIE

NEWTON_TOLERANCE = 1e-7
"""A step this small leaves an error of its square."""
MAX_NEWTON_STEPS = 100
LEAST_SLOPE = 1e-3 * TIE
"""Of a log cost: it keeps a step finite at a turning point, where the slope is 0."""
_AT_STRIKE = math.exp(-60.0)  # the distance in the log spot that stands for a strike itself


class _Curve(NamedTuple):
    """The function  constant + linear * u + softplus * log(1 + exp(u))."""

    constant: Array
    linear: Array
    softplus: Array


class CurvePoint(NamedTuple):
    log_cost: Array
    w: Array
    log_cost_slope: Array  # by u, as is the next
    w_slope: Array


class CostCurves:
    """The log costs of Segments against u. Arrays have the axes (segment, problem)."""

    def __init__(self, segments: Segments) -> None:
        pieces = segments.pieces
        a, b, deviation, sharpe, _ = np.broadcast_arrays(
            pieces.intercept, pieces.weight, pieces.deviation, pieces.sharpe, segments.cheap
        )
        has_both = (a != 0) & (b != 0)
        is_call = has_both & (a < 0)
        is_put = has_both & (b < 0)
        self._has_strike = is_call | is_put
        self._deviation = deviation

        log_size = np.log(np.maximum(np.abs(np.where(a != 0, a, b)), TINY))
        w_at_k = has_both * (log_size - np.log(np.maximum(np.abs(b), TINY))) / deviation
        self._w = _Curve(
            constant=w_at_k,
            linear=np.where(has_both, ~self._has_strike / deviation, 1.0),
            softplus=(1.0 * is_call - is_put) / deviation,
        )
        log_payment = _Curve(
            constant=log_size,
            linear=np.where(has_both, self._has_strike, deviation * (b != 0)),
            softplus=np.where(is_put, -1.0, has_both & ~is_call),
        )
        self._log_cost = _Curve._make(
            paid - sharpe * w for paid, w in zip(log_payment, self._w, strict=True)
        )
        self.cheap_u = self._u_of(segments.cheap)
        self.costly_u = self._u_of(segments.costly)
        self.middle_u = (self.cheap_u + self.costly_u) / 2

    def at(self, u: Array) -> CurvePoint:
        softplus = np.logaddexp(0.0, u)
        softplus_slope = np.exp(u - softplus)
        cost = self._log_cost
        w = self._w
        return CurvePoint(
            log_cost=cost.constant + cost.linear * u + cost.softplus * softplus,
            w=w.constant + w.linear * u + w.softplus * softplus,
            log_cost_slope=cost.linear + cost.softplus * softplus_slope,
            w_slope=w.linear + w.softplus * softplus_slope,
        )

    def solve(self, log_cost: Array, start: Array, wanted: Mask) -> Array:
        """The u of this log cost on the `wanted` segments, or the nearer end. Others keep `start`.

        A segment drops out once it has converged, so its answer does not depend on the others.
        """
        low = np.minimum(self.cheap_u, self.costly_u)
        high = np.maximum(self.cheap_u, self.costly_u)
        uphill = np.sign(self.costly_u - self.cheap_u)
        tolerance = NEWTON_TOLERANCE * np.minimum(high - low, 1.0)
        u = start
        moving = wanted
        for _ in range(MAX_NEWTON_STEPS):
            if not moving.any():
                break
            point = self.at(u)
            steepness = np.abs(point.log_cost_slope) + LEAST_SLOPE
            ahead = u + uphill * (log_cost - point.log_cost) / steepness
            step = (clamp(ahead, low, high) - u) * moving
            u = u + step
            moving = np.abs(step) > tolerance
        return u

    def _u_of(self, w: Array) -> Array:
        from_k = w - self._w.constant
        log_distance = np.maximum(np.abs(from_k) * self._deviation, _AT_STRIKE)
        inverse_softplus = log_distance + np.log(-np.expm1(-log_distance))
        along_line = from_k / np.where(self._has_strike, 1.0, self._w.linear)
        return np.asarray(np.where(self._has_strike, inverse_softplus, along_line))

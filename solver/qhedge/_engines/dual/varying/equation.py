"""The dual equation of a market that varies. Times are in years, and nodes are log spots.

N's coefficients are scaled to a unit of time that is the horizon, as the stepper has it.
"""

import math
from functools import cache, lru_cache, partial

import numpy as np

from ...._core.types import Array, Single
from ...._markets.coefficients import Corners, coefficient_row
from ...._numerics.differences import central_differences, lagrange_weights
from ..diffusion import Diffusion
from ..legendre import DualValues
from ..operator import Operator, Terms
from ..schedule import Step
from .axes import Axis
from .frame import Instant, Shape, VaryingFrame
from .problem import VaryingProblem

_MOST_LOG_INVERSE_Q = 40.0  # keeps a guarantee's costs, over q, finite in single precision
_LEAST_VALUE = 1e-30  # of W: below it lies only noise, which may be negative
_SPOT_POINTS = 6  # of the interpolation at a dividend, along the spot
_LEVEL_POINTS = 4  # and along the levels
_CACHED = 256  # shapes and terms, for the second march of a pair
_ANY_INSTANT = Instant(0.0, paid=0)
_EDGE = 3  # nodes at each end, at which `central_differences` gives nothing


class VaryingEquation:
    """An Equation."""

    def __init__(
        self, problem: VaryingProblem, frame: VaryingFrame, axis: Axis, levels: Array
    ) -> None:
        self._problem = problem
        self._frame = frame
        self._axis = axis
        self._levels = levels
        self.maturity = problem.dynamics.maturity
        self._dividend_times = list(problem.dynamics.dividends)
        self._shape = lru_cache(maxsize=_CACHED)(self._computed_shape)
        self._terms = lru_cache(maxsize=_CACHED)(self._computed_terms)
        self._bends = cache(self._computed_bends)
        self._nodes_per_log_spot = cache(self._computed_nodes_per_log_spot)
        local = axis.coefficients(split=1)
        self.operator = Operator(levels, borrows=local.has_spread, shorts=local.has_fee)

    def without_gains(self, step: Step) -> Array:
        """Dividends within this short step are taken as paid just after `step.time`."""
        values = self._axis.before_expiry(step, self._levels)
        paid_by_then = self._frame.just_after(step.time).paid
        for paid in range(len(self._dividend_times), paid_by_then, -1):
            values = self._before_dividend(Instant(step.time, paid), step.split, values)
        return values

    def terms(self, step: Step, time: float) -> Terms:
        period = self._period(step)
        instant = self._frame.just_after(step.time)._replace(time=time)
        # A straight frame has the same slopes at all times, so one instant stands for any other.
        slopes_at = _ANY_INSTANT if self._frame.flat.is_straight else instant
        terms = self._terms(period, slopes_at, step.split)
        if self._problem.guaranteed is None:  # there is no cap on the shortfall
            return terms
        return terms._replace(guarantee_gains=self._guarantee_gains(step, instant))

    def diffusion(self, step: Step) -> Diffusion:
        return self._axis.diffusion(step, self._period(step))

    def before_dividends(self, step: Step, values: Array) -> Array:
        if step.time not in self._problem.dynamics.dividends:
            return values
        return self._before_dividend(self._frame.just_after(step.time), step.split, values)

    def solution(self, step: Step, values: Array) -> DualValues:
        """Its exposures are per unit of the log spot."""
        instant = self._frame.just_after(step.time)
        terms = self.terms(step, step.time)
        slopes, per_brownian = self.operator.slopes_and_exposures(values, terms)
        volatility = terms.rate_per_control
        return DualValues(
            levels=self._levels,
            nodes=self._axis.log_spots(instant, step.split),
            phi=self._shape(instant, step.split).phi,
            values=values,
            slopes=slopes,
            exposures=per_brownian / volatility,
        )

    def _period(self, step: Step) -> int:
        return self._problem.dynamics.period_after(step.time)

    def _computed_terms(self, period: int, instant: Instant, split: int) -> Terms:
        shape = self._shape(instant, split)
        local = coefficient_row(self._axis.coefficients(split), period)
        volatility = local.volatility * math.sqrt(self.maturity)
        frame_sharpe = volatility * shape.slope
        sharpes = (premium * self.maturity / volatility for premium in local.risk_premiums)
        speeds = self._frame.lending_speeds(shape, local, period) * self.maturity
        scale = _single(volatility * self._nodes_per_log_spot(split))
        return Terms(
            frame_sharpe=_single(frame_sharpe),
            lending_speed=_single(speeds),
            controls=Corners._make(_single(sharpe - frame_sharpe) for sharpe in sharpes),
            rate_per_control=_single(volatility),  # a Sharpe ratio is (drift - rate) / volatility
            by_brownian=partial(central_differences, scale=scale),
        )

    def _computed_shape(self, instant: Instant, split: int) -> Shape:
        return self._frame.shape(instant, self._axis.log_spots(instant, split), self._bends(split))

    def _computed_bends(self, split: int) -> Array:
        """They hold at all times, since only a table has any, and its nodes stand still."""
        return self._frame.bends(self._axis.log_spots(_ANY_INSTANT, split))

    def _computed_nodes_per_log_spot(self, split: int) -> Array:
        """By the same differences as W's slope, so that a line gets its own slope exactly."""
        x = self._axis.log_spots(_ANY_INSTANT, split)
        (spacings,) = central_differences(x[None], scale=1.0)
        return np.asarray(1 / np.pad(spacings[_EDGE:-_EDGE], _EDGE, mode="edge"))

    def _guarantee_gains(self, step: Step, instant: Instant) -> Single:
        """What each corner market charges for the guaranteed part's hedge, less the most, over q.

        The guaranteed part is priced by itself, in the market that is worst for it. A market that
        is chosen for the whole hedge charges it less, and the part at risk gets the difference.
        """
        x = self._axis.log_spots(instant, step.split)
        local = coefficient_row(self._axis.coefficients(step.split), self._period(step))
        is_before_dividends = instant.time > step.time
        price, holding = self._problem.guarantee_hedge(instant.time, is_before_dividends, x)
        charges = self.maturity * np.array(local.friction_costs(price, holding))
        log_q = self._levels[:, None] + self._shape(instant, step.split).phi
        inverse_q = np.exp(np.minimum(-log_q, _MOST_LOG_INVERSE_Q))
        return _single((charges - charges.max(axis=0))[:, None] * inverse_q)

    def _before_dividend(self, after: Instant, split: int, values: Array) -> Array:
        """W just before the last date's dividends that `after` counts, from W just after them.

        The spot drops while q stays, so W is read at a lower spot, and at a level that is higher by
        the drop in the frame.
        """
        levels = self._levels
        before = after._replace(paid=after.paid - 1)
        x = self._axis.log_spots(before, split)
        ex_dividend = self._problem.dynamics.after_dividends(self._dividend_times[before.paid], x)
        nodes_after = self._axis.log_spots(after, split)
        nodes, weights = lagrange_weights(nodes_after, ex_dividend, _SPOT_POINTS)
        at_lower_spots = (values[:, nodes] * weights).sum(axis=1)
        phi_after = (self._shape(after, split).phi[nodes] * weights).sum(axis=0)
        beyond_nodes = np.minimum(ex_dividend - nodes_after[0], 0.0)
        phi_after += beyond_nodes * self._shape(after, split).slope[0]

        # W is constant at low q, and falls as 1 / q at high q, which no polynomial in the level
        # follows. So it is divided by the shape  1 / (1 + exp(level - turn)),  with those limits.
        at_low_q = np.maximum(at_lower_spots[0], _LEAST_VALUE)
        at_high_q = np.maximum(at_lower_spots[-1], _LEAST_VALUE)
        turn = np.log(at_high_q / at_low_q) + levels[-1]
        flattened = at_lower_spots * (1 + np.exp(levels[:, None] - turn))

        new_levels = levels[:, None] + (self._shape(before, split).phi - phi_after)
        rows, weights = lagrange_weights(levels, new_levels, _LEVEL_POINTS)
        at_new_levels = (flattened[rows, np.arange(len(x))] * weights).sum(axis=0)
        return np.asarray(at_new_levels / (1 + np.exp(new_levels - turn)))


def _single(values: Array) -> Single:
    return values.astype(np.float32)

"""The march from expiry to today, where the coefficients vary.

`dual/__init__` defines the dual variable q, its function u, the levels and the frame. Here the
frame has two parts:  log q = level + phi(x) + shift(time).

With x the log spot, s its volatility and m its real-world drift, the dual function W = u / q solves

    dW / d(time left) = F(W) = L W + N(W),        L W = s**2 / 2 * W_xx + m * W_x.

N is what the best choice of market adds, as `operator` states it. That choice is the "control": the
market's Sharpe ratio less the frame's own. The steps are Hundsdorfer and Verwer's (2003).

With J the Jacobian of N along the levels, a the weight IMPLICIT, and
P = (1 - a * h * L)(1 - a * h * J),  a step of length h adds  d1 + d2,  where

    P * d1 = h * F(W),      P * d2 = h * (F(W) + F(W + d1)) / 2 - d1.

Each stage takes J at its own values. The step is of second order, so two marches are extrapolated.
Differences are of fourth order on both axes.

Values have the axes (level, node), so matrices along x multiply them from the right.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...._core.progress import Progress, part_of
from ...._core.types import Array, Single
from ...._markets.coefficients import Coefficients, Corners, coefficient_row
from ...._numerics.differences import dense_matrix, difference_weights, lagrange_weights
from ...._numerics.floating import TINY
from .. import tuning
from ..legendre import DualValues
from ..operator import Operator, Terms
from ..richardson import COARSE_SHARE, extrapolated
from ..stencils import zigzag_filter
from .frame import VaryingFrame
from .problem import VaryingProblem

_SUBCELLS = 3  # of the quadrature at expiry, within which each level's kink is not resolved
_LEAST_FRICTION = 1e-12  # a smaller spread or fee is the rounding of a curve's forwards
_LEAST_EXPONENT = -200.0  # of W at expiry: less adds nothing, and underflow is slow
_MOST_LOG_INVERSE_Q = 40.0  # keeps a guarantee's costs, over q, finite in single precision
_LEAST_VALUE = 1e-30  # of W: below it lies only noise, which may be negative
_SPOT_POINTS = 6  # of the interpolation at a dividend, along the spot
_LEVEL_POINTS = 4  # and along the levels


class VaryingMesh(NamedTuple):
    cells: int  # of the problem's grid in the spot
    levels: Array
    times: Array  # of the finer march; the coarser takes every other one


class Stabilisers(NamedTuple):
    """How strongly noise is damped. Both are sizes of a control, taken over the horizon."""

    damping: float  # sets the least control in the Jacobian
    filtering: float  # sets the strength of the zigzag filter


class _Step(NamedTuple):
    """What both stages of a step share."""

    length: float
    along_x: Array  # L
    implicit_along_x: Array  # the inverse of P's first factor
    terms: Terms


class Stepper:
    """One mesh's matrices and coefficients, and the march on them."""

    def __init__(
        self,
        problem: VaryingProblem,
        frame: VaryingFrame,
        mesh: VaryingMesh,
        stabilisers: Stabilisers,
    ) -> None:
        self._problem = problem
        self._frame = frame
        self._mesh = mesh
        dynamics = problem.dynamics
        self._x = problem.grid.nodes(mesh.cells)
        first, second = difference_weights(self._x, points=5)
        self._by_x = dense_matrix(first).T
        self._by_x_twice = dense_matrix(second).T
        self._single_by_x = np.ascontiguousarray(self._by_x, np.float32)

        # These have a row for each period between the market's breakpoints.
        local = problem.grid.coefficients(dynamics, mesh.cells, sharpen=True)
        self._coefficients = local
        # How fast a state's level moves in the market that lends
        self._lending_speeds = frame.speeds(local, self._x) - frame.shift_speeds(dynamics)

        self._phi = frame.phi(self._x)
        self._phi_slope = frame.phi(self._x, 1)
        self._operator = Operator(
            mesh.levels,
            borrows=bool((local.borrowing_rate - local.lending_rate > _LEAST_FRICTION).any()),
            shorts=bool((local.short_fee > _LEAST_FRICTION).any()),
        )
        self._damping = tuning.VARYING_DAMPING * stabilisers.damping / math.sqrt(dynamics.maturity)
        self._zigzag_filter = zigzag_filter(mesh.levels)
        # The variance a year, counted in cells, with which the control can move each level
        cells_crossed = stabilisers.filtering / np.gradient(mesh.levels)
        self._cell_variance = np.square(cells_crossed)[:, None] / dynamics.maturity

    def march(self, progress: Progress) -> dict[float, DualValues]:
        """The solution today and at the kept times, on nodes that are log spots."""
        times = self._mesh.times
        at_expiry = self._at_expiry()
        with np.errstate(over="ignore", invalid="ignore"):  # `extrapolated` refuses a blow-up
            coarse = self._march(at_expiry, times[::2], part_of(progress, 0, COARSE_SHARE))
            fine = self._march(at_expiry, times, part_of(progress, COARSE_SHARE, 1 - COARSE_SHARE))
        return {time: self._solution(time, extrapolated(fine[time], coarse[time])) for time in fine}

    def _solution(self, time: float, values: Array) -> DualValues:
        times = self._mesh.times
        later = times[times.searchsorted(time) + 1]
        terms = self._terms(time, later)
        slopes, per_brownian = self._operator.slopes_and_exposures(values, terms)
        volatility = self._at_each_node(self._coefficients_over(time, later).volatility)
        return DualValues(
            levels=self._mesh.levels,
            nodes=self._x,
            phi=self._frame_at(time),
            values=values,
            slopes=slopes,
            exposures=per_brownian / volatility,
        )

    def _at_expiry(self) -> Array:
        """W = min(1, payoff / q), as local means, just before any dividend at expiry."""
        problem = self._problem
        dynamics = problem.dynamics
        strikes = dynamics.before_dividends(dynamics.maturity, np.log(problem.payoff.strikes))
        x, to_means = problem.grid.averaging(self._mesh.cells, strikes, _SUBCELLS)
        paid = problem.payoff(np.exp(dynamics.after_dividends(dynamics.maturity, x)))
        payoff_levels = np.log(np.maximum(paid, TINY)) - self._frame.phi(x)
        log_values = np.clip(payoff_levels[:, None] - self._mesh.levels, _LEAST_EXPONENT, 0.0)
        values: Array = (to_means @ np.exp(log_values)).T.copy()
        # The means weigh by hat functions, which adds a twelfth of the second difference by node.
        values[:, 1:-1] -= np.diff(values, 2) / 12
        return values

    def _march(self, values: Array, times: Array, progress: Progress) -> dict[float, Array]:
        """W at the first of these times and at the kept ones; just after any dividend then."""
        problem = self._problem
        steps = len(times) - 1
        kept = {}
        for done, (later, time) in enumerate(pairwise(times[::-1].tolist()), start=1):
            values = self._stepped_back(values, self._step(time, later))
            if time in problem.kept or done == steps:
                kept[time] = values
            if time in problem.dynamics.dividends:
                values = self._before_dividends(time, values)
            progress(done / steps)
        return kept

    def _step(self, time: float, later: float) -> _Step:
        length = later - time
        local = self._coefficients_over(time, later)
        along_x = local.volatility**2 / 2 * self._by_x_twice + local.log_drift * self._by_x
        first_factor = np.eye(len(along_x)) - tuning.IMPLICIT * length * along_x
        return _Step(
            length=length,
            along_x=along_x,
            implicit_along_x=np.linalg.inv(first_factor),
            terms=self._terms(time, later),
        )

    def _stepped_back(self, values: Array, step: _Step) -> Array:
        first_slope, control = self._time_slope(values, step)
        first = self._increment(first_slope, control, step)  # d1
        values = values + first
        second_slope, control = self._time_slope(values, step)
        defect = second_slope + (first_slope - 2 * first / step.length)  # 2 * P * d2 / h
        values += self._increment(defect, control, step) / 2  # d2

        # Where levels crowd and the control passes through 0, nothing else damps a zigzag. The
        # filter takes fourth differences, so its strength is the square of a diffusion's, and it
        # changes a smooth W only by the fourth power of the levels' spacing. (The flat stepper
        # restores concavity instead. Here kinks cross the levels, and that would raise prices.)
        strength = np.minimum(1.0, tuning.VARYING_FILTER * step.length * self._cell_variance) ** 2
        return np.asarray(values + strength * (self._zigzag_filter @ values))

    def _time_slope(self, values: Array, step: _Step) -> tuple[Array, Single]:
        """F, and the control that attains N."""
        optimum = self._operator.optimum(values, step.terms)
        return values @ step.along_x + optimum.gain, optimum.control

    def _increment(self, slope: Array, control: Single, step: _Step) -> Array:
        """P^-1 * h * slope."""
        half_solved = (slope @ step.implicit_along_x).astype(np.float32)
        solved = self._operator.solve(half_solved, control, self._damping, step.terms, step.length)
        return np.asarray(step.length * solved.astype(float))

    def _terms(self, time: float, later: float) -> Terms:
        """N's coefficients over a step. Sharpe ratios here are per root of a year."""
        period = self._period(time, later)
        local = coefficient_row(self._coefficients, period)
        frame_sharpe = local.volatility * self._phi_slope
        controls = (premium / local.volatility - frame_sharpe for premium in local.risk_premiums)
        volatility = self._at_each_node(local.volatility)
        has_guarantee = self._problem.guaranteed is not None  # under a cap on the shortfall
        return Terms(
            frame_sharpe=self._at_each_node(frame_sharpe),
            lending_speed=self._at_each_node(self._lending_speeds[period]),
            controls=Corners._make(map(self._at_each_node, controls)),
            rate_per_control=volatility,  # as a Sharpe ratio is (drift - rate) / s
            by_brownian=lambda values: (values @ self._single_by_x) * volatility,
            guarantee_gains=self._guarantee_gains(time, later, local) if has_guarantee else None,
        )

    def _guarantee_gains(self, time: float, later: float, local: Coefficients[Array]) -> Single:
        """What each corner market charges for the guaranteed part's hedge, less the most, over q.

        The guaranteed part is priced by itself, in the market that is worst for it. A market that
        is chosen for the whole hedge charges it less, and the part at risk gets the difference.
        """
        price, holding = self._problem.guarantee_hedge(time, later, self._x)
        charges = np.array(local.friction_costs(price, holding))
        log_q = self._mesh.levels[:, None] + self._frame_at((time + later) / 2)
        inverse_q = np.exp(np.minimum(-log_q, _MOST_LOG_INVERSE_Q))
        return np.asarray(((charges - charges.max(axis=0))[:, None] * inverse_q).astype(np.float32))

    def _before_dividends(self, time: float, values: Array) -> Array:
        """W just before the dividends of this time, from W just after.

        The spot drops while q stays, so W is read at a lower spot, and at a level that is higher by
        the drop in phi.
        """
        levels = self._mesh.levels
        ex_dividend = self._problem.dynamics.after_dividends(time, self._x)
        nodes, weights = lagrange_weights(self._x, ex_dividend, _SPOT_POINTS)
        at_lower_spots = (values[:, nodes] * weights).sum(axis=1)

        # W is constant at low q, and falls as 1 / q at high q, which no polynomial in the level
        # follows. So it is divided by the shape  1 / (1 + exp(level - turn)),  with those limits.
        at_low_q = np.maximum(at_lower_spots[0], _LEAST_VALUE)
        at_high_q = np.maximum(at_lower_spots[-1], _LEAST_VALUE)
        turn = np.log(at_high_q / at_low_q) + levels[-1]
        flattened = at_lower_spots * (1 + np.exp(levels[:, None] - turn))

        new_levels = levels[:, None] + (self._phi - self._frame.phi(ex_dividend))
        rows, weights = lagrange_weights(levels, new_levels, _LEVEL_POINTS)
        at_new_levels = (flattened[rows, np.arange(len(self._x))] * weights).sum(axis=0)
        return np.asarray(at_new_levels / (1 + np.exp(new_levels - turn)))

    def _coefficients_over(self, time: float, later: float) -> Coefficients[Array]:
        return coefficient_row(self._coefficients, self._period(time, later))

    def _period(self, time: float, later: float) -> int:
        return int(self._problem.dynamics.period_of((time + later) / 2))

    def _frame_at(self, time: float) -> Array:
        """log q less the level, at each node."""
        return self._phi + self._frame.shift(self._problem.dynamics, time)

    def _at_each_node(self, values: Array) -> Single:
        """In single precision, also for a coefficient that is the same at all nodes."""
        return np.full(len(self._x), values, np.float32)

"""The march from expiry to today, by Hundsdorfer and Verwer's steps.

With F the whole right-hand side and P = (1 - a * h * L)(1 - a * h * J), where L is the part of F
along x and J the Jacobian of N along the levels, a step of length h adds  d1 + d2,  where

    P * d1 = h * F(W),      P * d2 = h * (F(W) + F(W + d1)) / 2 - d1.

That is second order, so two marches are extrapolated. Differences are fourth order on both axes.
"""

import math
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...._core.progress import Progress, part_of
from ...._core.types import Array, Single
from ...._markets.coefficients import Coefficients, coefficient_row
from ...._numerics.differences import dense_matrix, difference_weights, lagrange_weights
from .. import tuning
from ..legendre import DualValues
from ..operator import Operator, Terms
from ..richardson import extrapolated
from ..stencils import zigzag_filter
from .frame import LevelFrame
from .problem import ShapedProblem

_SUBCELLS = 3  # of the quadrature at expiry, within which each level's kink is not resolved


class ShapedMesh(NamedTuple):
    cells: int
    levels: Array
    times: Array  # of the finer march; the coarser takes every other one


class Stepper:
    def __init__(
        self,
        problem: ShapedProblem,
        frame: LevelFrame,
        mesh: ShapedMesh,
        friction: float,
        width: float,
    ) -> None:
        """`width` is the friction, and the spread of e that the coefficients add to it."""
        self._problem, self._frame, self._mesh, dynamics = problem, frame, mesh, problem.dynamics
        self._x = x = problem.axis.nodes(mesh.cells)
        self._first, self._second = map(dense_matrix, difference_weights(x, 5))
        self._slope = np.ascontiguousarray(self._first.T, np.float32)
        self._at = at = problem.axis.coefficients(dynamics, mesh.cells, sharpen=True)
        self._excess = frame.speeds(at, x) - frame.shift_speeds(dynamics)
        self._still, self._theta = frame.phi(x), frame.phi(x, 1)
        borrows, shorts = (
            bool((part > 1e-12).any())
            for part in (at.borrowing_rate - at.lending_rate, at.short_fee)
        )
        self._damping = tuning.SHAPED_DAMPING * friction / math.sqrt(dynamics.maturity)
        self._operator = Operator(mesh.levels, borrows, shorts)
        self._filter = zigzag_filter(mesh.levels)
        self._crowding = np.square(width / np.gradient(mesh.levels))[:, None] / dynamics.maturity

    def march(self, progress: Progress) -> dict[float, DualValues]:
        """At today and the kept times. The nodes are log spots, and the exposures holdings."""
        times, start = self._mesh.times, self._at_expiry()
        with np.errstate(over="ignore", invalid="ignore"):
            coarse = self._carry(start, times[::2], part_of(progress, 0, 1 / 3))
            finer = self._carry(start, times, part_of(progress, 1 / 3, 2 / 3))
        found = {}
        for time, fine in finer.items():
            values = extrapolated(fine, coarse[time])
            terms = self._terms(time, times[times.searchsorted(time) + 1])
            slopes, exposures = self._operator.slopes_and_exposures(values, terms)
            fields = self._phi(time), values, slopes, exposures / terms.deviation
            found[time] = DualValues(self._mesh.levels, self._x, *fields)
        return found

    def _at_expiry(self) -> Array:
        problem, frame = self._problem, self._frame
        dynamics, maturity = problem.dynamics, problem.dynamics.maturity
        breaks = dynamics.before_dividends(maturity, np.log(problem.payoff.strikes))
        x, means = problem.axis.averages(self._mesh.cells, breaks, _SUBCELLS)
        paid = np.maximum(problem.payoff(np.exp(dynamics.after_dividends(maturity, x))), 1e-300)
        costs = np.log(paid) - frame.phi(x)
        values: Array = (
            means @ np.exp(np.clip(costs[:, None] - self._mesh.levels, -200.0, 0.0))
        ).T.copy()
        values[:, 1:-1] -= np.diff(values, 2) / 12  # undoes the hat's own smoothing
        return values

    def _carry(self, values: Array, times: Array, progress: Progress) -> dict[float, Array]:
        problem = self._problem
        kept: dict[float, Array] = {}
        for done, (later, time) in enumerate(pairwise(times[::-1].tolist()), start=1):
            step, at = (
                later - time,
                coefficient_row(self._at, problem.dynamics.period_of((time + later) / 2)),
            )
            along_x = at.volatility**2 / 2 * self._second.T + at.log_drift * self._first.T
            implicit = np.linalg.inv(np.eye(len(along_x)) - tuning.IMPLICIT * step * along_x)
            terms, stage = self._terms(time, later), partial(self._stage, along_x, implicit, step)
            rate, first = stage(terms, values, 0.0)
            values = values + first
            values += stage(terms, values, rate - 2 * first / step)[1] / 2
            # Where levels crowd and e passes through 0, nothing else damps a zigzag. Filling
            # the dips instead would raise prices, since this frame cuts across the kinks.
            strength = np.minimum(1.0, tuning.SHAPED_FILTER * step * self._crowding) ** 2
            values += strength * (self._filter @ values)
            if time in problem.kept or done == len(times) - 1:
                kept[time] = values
            if time in problem.dynamics.dividends:
                values = self._before_dividends(time, values)
            progress(done / (len(times) - 1))
        return kept

    def _stage(
        self,
        along_x: Array,
        implicit: Array,
        step: float,
        terms: Terms,
        values: Array,
        more: Array | float,
    ) -> tuple[Array, Array]:
        """F, and  P^-1 * h * (F + more)."""
        gain, e, _ = self._operator.gain(values, terms)
        rate = values @ along_x + gain
        right = ((rate + more) @ implicit).astype(np.float32)
        solved = self._operator.solve(right, e, self._damping, terms, step)
        return rate, step * solved.astype(float)

    def _terms(self, time: float, later: float) -> Terms:
        interval = self._problem.dynamics.period_of((time + later) / 2)
        at, ones = coefficient_row(self._at, interval), np.ones(len(self._x), np.float32)
        tilts, premium = at.volatility * self._theta, at.drift + at.dividend_yield
        premiums = (
            premium - at.borrowing_rate,
            premium - at.lending_rate,
            premium - at.lending_rate + at.short_fee,
        )
        corners = (premium / at.volatility - tilts for premium in premiums)
        columns = [
            ones * c.astype(np.float32)
            for c in (tilts, self._excess[interval], *corners, at.volatility)
        ]
        losses = self._losses(time, later, at) if self._problem.base else None
        return Terms(*columns, lambda y: (y @ self._slope) * columns[-1], losses)  # type: ignore[call-arg,arg-type]

    def _losses(self, time: float, later: float, at: Coefficients[Array]) -> Single:
        """How much less each corner charges for the base's hedge than the dearest, over q."""
        backward = self._problem.backward
        base = backward.middle(time, later)[2]
        value, stock = (
            np.interp(self._x, backward.nodes, v) for v in (base, np.gradient(base, backward.nodes))
        )
        gains = np.array(
            [
                (at.borrowing_rate - at.lending_rate) * (stock - value),
                0 * value,
                -at.short_fee * stock,
            ]
        )
        per_q = np.exp(
            np.minimum(-self._mesh.levels[:, None] - self._phi((time + later) / 2), 40.0)
        )
        return np.asarray(((gains - gains.max(axis=0))[:, None] * per_q).astype(np.float32))

    def _phi(self, time: float) -> Array:
        return self._still + self._frame.shift(self._problem.dynamics, time)

    def _before_dividends(self, time: float, values: Array) -> Array:
        """The spot drops while q stays, so the level rises by the drop in phi."""
        levels, after = self._mesh.levels, self._problem.dynamics.after_dividends(time, self._x)
        near, weights = lagrange_weights(self._x, after, 6)
        dropped = (values[:, near] * weights).sum(axis=1)
        moved = levels[:, None] + (self._still - self._frame.phi(after))
        # W falls as 1 / q at high levels, which no polynomial follows. So that is divided out.
        knee = np.log(np.maximum(dropped[-1], 1e-30) / np.maximum(dropped[0], 1e-30)) + levels[-1]
        near, weights = lagrange_weights(levels, moved, 4)
        level = dropped * (1 + np.exp(levels[:, None] - knee))
        found = (level[near, np.arange(len(after))] * weights).sum(axis=0)
        return np.asarray(found / (1 + np.exp(moved - knee)))

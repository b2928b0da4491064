"""The two kinds of nodes in the spot: those that move with it, and those that stand still."""

from functools import cache, partial
from typing import Protocol

import numpy as np

from ...._core.types import Array
from ...._markets.coefficients import Coefficients
from ...._markets.dynamics import ANY_SPOT
from ...._numerics.floating import TINY
from ..diffusion import CosineDiffusion, Diffusion
from ..mesh import EvenNodes
from ..schedule import Step
from .frame import Instant, VaryingFrame
from .problem import VaryingProblem
from .table_diffusion import TableDiffusion, on_nodes

_SUBCELLS = 3  # of the quadrature at expiry, within which each level's kink is not resolved
_LEAST_EXPONENT = -200.0  # of W at expiry: less adds nothing, and underflow is slow


class Axis(Protocol):
    def log_spots(self, instant: Instant, split: int) -> Array: ...

    def coefficients(self, split: int) -> Coefficients[Array]:
        """With the axes (period, node)."""

    def diffusion(self, step: Step, period: int) -> Diffusion: ...

    def before_expiry(self, step: Step, levels: Array) -> Array:
        """W at `step.time`, from expiry: without N, and with all dividends paid.

        This step alone may span several periods.
        """


class MovingAxis:
    """Even nodes that follow the median path. On them the spot is a Brownian motion."""

    def __init__(self, problem: VaryingProblem, frame: VaryingFrame, nodes: EvenNodes) -> None:
        self._maturity = problem.dynamics.maturity
        self._frame = frame
        self._nodes = nodes
        self._coefficients = problem.dynamics.at(ANY_SPOT)

    def log_spots(self, instant: Instant, split: int) -> Array:
        return self._frame.path.at(instant) + self._frame.model.deviation * self._nodes.states(
            split
        )

    def coefficients(self, split: int) -> Coefficients[Array]:
        return self._coefficients

    def diffusion(self, step: Step, period: int) -> Diffusion:
        years = step.later - step.time
        cell = self._frame.model.deviation * self._nodes.spacing / step.split
        cell_variance = years * (self._coefficients.volatility.item(period) / cell) ** 2
        return CosineDiffusion(self._nodes.size * step.split, cell_variance, years / self._maturity)

    def before_expiry(self, step: Step, levels: Array) -> Array:
        frame = self._frame
        states = self._nodes.states(step.split)
        return frame.flat.own_values(frame.variance_left(step.time), levels, states)


class FixedAxis:
    """Nodes that stand still, as a table's do. They are even in local deviations."""

    def __init__(self, problem: VaryingProblem, frame: VaryingFrame, cells: int) -> None:
        self._problem = problem
        self._frame = frame
        self._cells = cells
        self._nodes = cache(problem.grid.nodes)
        self._market = cache(partial(on_nodes, problem.dynamics, problem.grid))

    def log_spots(self, instant: Instant, split: int) -> Array:
        return self._nodes(self._cells * split)

    def coefficients(self, split: int) -> Coefficients[Array]:
        return self._market(self._cells * split).coefficients

    def diffusion(self, step: Step, period: int) -> Diffusion:
        mass, stiffness, _ = self._market(self._cells * step.split)
        years = step.later - step.time
        length = years / self._problem.dynamics.maturity
        return TableDiffusion(mass[:, period], stiffness[:, period], years, length)

    def before_expiry(self, step: Step, levels: Array) -> Array:
        """From local means of  W = min(1, payoff / q)  at expiry."""
        problem = self._problem
        log_strikes = np.log(problem.payoff.strikes)
        x, to_means = problem.grid.averaging(self._cells * step.split, log_strikes, _SUBCELLS)
        # Since  log q = level + phi,  q equals the payoff at the level  log(payoff) - phi.
        phi = self._frame.at_expiry(x)
        payoff_levels = np.log(np.maximum(problem.payoff(np.exp(x)), TINY)) - phi
        log_values = np.clip(payoff_levels[:, None] - levels, _LEAST_EXPONENT, 0.0)
        values: Array = (to_means @ np.exp(log_values)).T.copy()
        # The means weigh by hat functions, which adds a twelfth of the second difference by node.
        values[:, 1:-1] -= np.diff(values, 2) / 12

        dynamics = problem.dynamics
        no_source = np.zeros(values.shape, np.float32)
        for period in reversed(
            range(dynamics.period_after(step.time), len(dynamics.period_lengths))
        ):
            start, end = dynamics.breakpoints[period : period + 2].tolist()
            part = Step(later=end, time=max(start, step.time), split=step.split)
            values = self.diffusion(part, period).advanced(values, no_source)
        return values

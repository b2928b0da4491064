"""The dual equation of a flat market. Its unit of time is the horizon, and its nodes are states."""

from functools import cache, partial

import numpy as np

from ...._core.types import Array
from ...._markets.coefficients import Corners
from ...._models.flat_model import FlatModel
from ...._numerics.differences import central_differences
from ..diffusion import CosineDiffusion
from ..discretisation import HALF_WIDTH
from ..frame import Frame
from ..legendre import DualValues
from ..mesh import Mesh
from ..operator import Limits, Operator, Terms
from ..schedule import Step

_SPLINE_MARGIN = 3  # nodes beyond today's states, for interpolation


class FlatEquation:
    """An Equation."""

    maturity = 1.0

    def __init__(self, model: FlatModel, frame: Frame, mesh: Mesh) -> None:
        self._model = model
        self._frame = frame
        self._levels = mesh.levels
        self._nodes = mesh.nodes
        # At each node this gives the frame phi, for which  log q = level + phi,  and its slope by
        # the state, which is the frame's Sharpe ratio.
        self._frame_at = cache(lambda time, split: frame.at(1 - time, mesh.nodes.states(split)))
        # A node's terms are linear in its frame's Sharpe ratio f. The rows: f, the levels' speed,
        # and each corner's control. Their lines come from f = 0 and f = 1.
        f = np.array([0.0, 1.0])
        speed = model.lending_interest - frame.interest(f)
        lines = np.array([f, speed, *(sharpe - f for sharpe in model.sharpes)])
        self._intercepts = lines[:, :1]
        self._slopes = np.diff(lines)
        self.operator = Operator(
            mesh.levels,
            borrows=model.sharpes.borrowing < model.sharpes.lending,
            shorts=model.sharpes.lending < model.sharpes.shorting,
            limits=Limits(control=model.friction, sharpe=model.largest_sharpe + model.deviation),
        )

    def without_gains(self, step: Step) -> Array:
        return self._frame.own_values(1 - step.time, self._levels, self._nodes.states(step.split))

    def terms(self, step: Step, time: float) -> Terms:
        _, frame_sharpes = self._frame_at(time, step.split)
        rows = (self._intercepts + self._slopes * frame_sharpes).astype(np.float32)
        return Terms(
            frame_sharpe=rows[0],
            lending_speed=rows[1],
            controls=Corners(borrowing=rows[2], lending=rows[3], shorting=rows[4]),
            rate_per_control=self._model.deviation,
            by_brownian=partial(central_differences, scale=step.split / self._nodes.spacing),
        )

    def diffusion(self, step: Step) -> CosineDiffusion:
        length = step.later - step.time
        cell_variance = length * (step.split / self._nodes.spacing) ** 2
        return CosineDiffusion(self._nodes.size * step.split, cell_variance, length)

    def before_dividends(self, step: Step, values: Array) -> Array:
        return values

    def solution(self, step: Step, values: Array) -> DualValues:
        """W at the nodes around today's states, with the phi for which  log q = level + phi."""
        w = self._nodes.states(step.split)
        phi, _ = self._frame_at(step.time, step.split)
        slopes, exposures = self.operator.slopes_and_exposures(values, self.terms(step, step.time))
        solution = DualValues(
            levels=self._levels, nodes=w, phi=phi, values=values, slopes=slopes, exposures=exposures
        )
        return solution.at_nodes(np.abs(w) < HALF_WIDTH + _SPLINE_MARGIN * self._nodes.spacing)

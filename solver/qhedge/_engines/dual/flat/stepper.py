"""The march from expiry to today, in a flat market.

The dual function W of the level and the state w solves

    dW / d(time left) = W_ww / 2 + N(W),

where N is what the best choice of market adds, as `operator` states it. The heat term is integrated
exactly, for each mode of a cosine transform in w. N takes a two-stage Rosenbrock step that is
implicit along the levels. With P = 1 - IMPLICIT * h * (N's Jacobian), a step of length h has

    P * k1 = N(W),      W1 = exp(h * L) W + h * phi1(h * L) k1,
    P * k2 = N(W1) - 2 * k1,      W2 = W1 + h * phi2(h * L) (k1 + k2),

where L is the heat term, and phi1 and phi2 are the weights of exponential time differencing (Cox
and Matthews, 2002). That is of second order, so two marches are extrapolated.

Values have the axes (level, node).
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.fft import dct, idct

from ...._core.progress import Progress, part_of
from ...._core.types import Array, Single
from ...._markets.coefficients import Corners
from ...._models.flat_model import FlatModel
from ...._models.one_rate.integrals import normal_integral
from ...._models.one_rate.segments import Segment
from ...._numerics import normal
from .. import tuning
from ..discretisation import HALF_WIDTH
from ..frame import Frame
from ..legendre import DualValues
from ..operator import Limits, Operator, Terms
from ..richardson import COARSE_SHARE, extrapolated
from .mesh import Mesh

_SECOND_DERIVATIVE = [0.0, 1.0, 1 / 12, 1 / 90, 1 / 560, 1 / 3150]  # in powers of the difference
_LEAST_DECAY = 1e-7  # of a mode over a step: phi1 and phi2 are 0 / 0 at 0, and as good as flat here
_LEAST_CURVATURE = 1e-30  # keeps a quotient finite in single precision
_SPLINE_MARGIN = 3  # nodes beyond today's states, for interpolation


class _Time(NamedTuple):
    """A time left, and the frame's Sharpe ratios at the nodes of the step that ends there."""

    left: float
    frame_sharpes: Array


def march_flat(model: FlatModel, frame: Frame, mesh: Mesh, progress: Progress) -> DualValues:
    """W today, at the nodes around today's states."""
    equation = _Equation(model, frame, mesh)
    splits = mesh.splits
    # The payoff's kinks are narrower than any mesh. So W starts from the closed form, just late
    # enough, and what the frictions add until then is one step of Euler's.
    nodes = mesh.nodes(splits[0])
    values = _frictionless_values(frame.segments, mesh.levels, nodes, mesh.start)
    if mesh.start < 1:
        times = []
        for index, left in enumerate(mesh.times.tolist()):
            coarse_step = max(index - 1, 0) // 2
            _, sharpes = frame.at(left, mesh.nodes(splits[coarse_step]))
            times.append(_Time(left, sharpes))
        values += mesh.start * equation.stage(values, times[0].frame_sharpes, mesh.start)
        with np.errstate(over="ignore", invalid="ignore"):  # `extrapolated` refuses a blow-up
            coarse = equation.march(values, times[::2], part_of(progress, 0, COARSE_SHARE))
            fine = equation.march(values, times, part_of(progress, COARSE_SHARE, 1 - COARSE_SHARE))
        values = extrapolated(fine, coarse)
        nodes = mesh.nodes(splits[-1])

    phi, sharpes = frame.at(1.0, nodes)
    slopes, exposures = equation.operator.slopes_and_exposures(values, equation.terms(sharpes))
    today = DualValues(
        levels=mesh.levels, nodes=nodes, phi=phi, values=values, slopes=slopes, exposures=exposures
    )
    return today.at_nodes(np.abs(nodes) < HALF_WIDTH + _SPLINE_MARGIN * mesh.spacing)


def _frictionless_values(
    segments: list[Segment], levels: Array, nodes: Array, time_left: float
) -> Array:
    """W in the frame's own market:  E[min(1, cost / exp(level))],  over the states at expiry.

    States that cost more than the level count with their probability, and the others with their
    cost. The sum is stationary in the edge between the two, so that need not be exact.
    """
    spread = math.sqrt(time_left)
    values = np.zeros((len(levels), len(nodes)))
    for segment in segments:
        edges = segment.states_near(levels[:, None])
        values += normal.mass((segment.costly - nodes) / spread, (edges - nodes) / spread)
        values += normal_integral(
            segment.payment_terms(power=-segment.sharpe),
            segment.cheap,
            edges,
            mean=nodes,
            deviation=spread,
            log_scale=-levels[:, None],
        )
    return values


class _Equation:
    """The equation in the frame, on any number of nodes that are even over the mesh's width."""

    def __init__(self, model: FlatModel, frame: Frame, mesh: Mesh) -> None:
        self._model = model
        self._frame = frame
        self._width = mesh.width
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

    def terms(self, frame_sharpes: Array) -> Terms:
        rows = (self._intercepts + self._slopes * frame_sharpes).astype(np.float32)
        return Terms(
            frame_sharpe=rows[0],
            lending_speed=rows[1],
            controls=Corners(borrowing=rows[2], lending=rows[3], shorting=rows[4]),
            rate_per_control=self._model.deviation,
            by_brownian=self._by_state,
        )

    def march(self, values: Array, times: list[_Time], progress: Progress) -> Array:
        """W at the last of these times, from W at the first."""
        modes: Array = np.empty(0)
        heat_rates: Array = np.empty(0)
        for done, (start, end) in enumerate(pairwise(times), start=1):
            step = end.left - start.left
            size = len(end.frame_sharpes)
            stride = len(start.frame_sharpes) // size
            if len(heat_rates) != size:  # on the first step, and wherever the nodes are thinned
                values = np.ascontiguousarray(values[:, ::stride])
                modes = dct(values)
                heat_rates = _heat_rates(size, self._width)
            decay, first_weight, second_weight = _exponential_weights(heat_rates, step)

            first = self.stage(values, start.frame_sharpes[::stride], step)
            modes *= decay
            modes += first_weight * dct(first.astype(float), overwrite_x=True)
            second = self.stage(idct(modes), end.frame_sharpes, step, less=2 * first)
            modes += second_weight * dct((first + second).astype(float), overwrite_x=True)
            values = idct(modes)

            if self._frame.has_lasting_kink:  # elsewhere dips are rare, and this costs a transform
                fill = self.operator.stencils.dip_depths(values)
                values += fill
                modes += dct(fill, overwrite_x=True)
            progress(done / (len(times) - 1))
        return values

    def stage(
        self, values: Array, frame_sharpes: Array, step: float, less: Single | None = None
    ) -> Single:
        """P^-1 (N(values) - less)."""
        terms = self.terms(frame_sharpes)
        optimum = self.operator.optimum(values, terms)
        right = optimum.gain if less is None else optimum.gain - less
        damping = self._damping(values, optimum.curvature, step)
        return self.operator.solve(right, optimum.control, damping, terms, step)

    def _damping(self, values: Array, curvature: Single, step: float) -> Single | float:
        """The least control in the Jacobian. Without one, noise grows where it passes through 0.

        A damping d spreads each step's gains over levels within d * sqrt(step). That must stay
        short of W / |C|, the width over which W bends. A ridge's kink is one cell wide and gains
        nothing, so a constant d would raise it by d**2 * step / cell, which finer meshes keep.
        """
        most = tuning.DAMPING * self._model.friction
        if not self._frame.costs_pile_up:
            return most
        widths = np.abs(values.astype(np.float32)) / (np.abs(curvature) + _LEAST_CURVATURE)
        return np.minimum(most, tuning.DAMPING_REACH / math.sqrt(step) * widths)

    def _by_state(self, values: Single) -> Single:
        """The derivative by w, of sixth order. It is taken as 0 at the mesh's edges.

        The rows are differenced end to end, which is faster, and spoils only those edges.
        """
        flat = values.ravel()
        near = flat[4:-2] - flat[2:-4]
        middle = flat[5:-1] - flat[1:-5]
        far = flat[6:] - flat[:-6]
        slopes = np.empty_like(values)
        slopes.ravel()[3:-3] = (45 * near - 9 * middle + far) * (values.shape[1] / self._width / 60)
        slopes[:, :3] = slopes[:, -3:] = 0
        return slopes


def _heat_rates(size: int, width: float) -> Array:
    """Each mode's eigenvalue of a tenth-order W_ww / 2. The exact ones ring into the tails."""
    second_difference = 4 * np.sin(np.pi / 2 * np.arange(size) / size) ** 2
    per_squared_cell = np.polyval(_SECOND_DERIVATIVE[::-1], second_difference)
    return np.asarray(per_squared_cell * (size / width) ** 2 / -2)


def _exponential_weights(rates: Array, step: float) -> tuple[Array, Array, Array]:
    """What a step makes of a mode, of a constant source, and of a source that grows linearly.

    With z = rate * step:  exp(z),  step * phi1 = step * (exp(z) - 1) / z,  step * (phi1 - 1) / z.
    """
    z = np.minimum(rates * step, -_LEAST_DECAY)
    phi1 = np.expm1(z) / z
    return np.exp(rates * step), step * phi1, step * (phi1 - 1) / z

"""The march from expiry to today.

The Legendre transform in the probability turns the quantile hedging problem into

    v(p) = max over q of  u(q) - (1 - p) * q,       u(q) = sup over tilts of E[min(q, G * g)],

where G is the state-price density of a tilt that may change along the path. W = u / q lies between
0 and 1. With l the level and f the tilt of the frame, Y = W_l and C = W_ll + W_l, it solves

    dW / d(time left) = W_ww / 2 + N(W),
    N = max over e of  e * (Y_w + f * Y) + e**2 * C / 2 + (discount(f + e) - frame's discount) * Y.

The discount is linear on each side of the lending tilt, so the maximum is two clipped parabolas.

The heat term is integrated exactly, mode by mode. N takes a two-stage Rosenbrock step that is
implicit along the levels. That is second order in time, so two marches are extrapolated.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.fft import dct, idct, next_fast_len

from ...._core.progress import Progress, part_of
from ...._core.types import Array, Single
from ...._models.flat_model import Model
from ...._models.one_rate.integrals import capped_cost
from .. import tuning
from ..frame import Frame
from ..legendre import DualValues
from ..operator import Operator, Terms
from ..richardson import extrapolated

_SECOND = [0.0, 1.0, 1 / 12, 1 / 90, 1 / 560, 1 / 3150]  # in powers of the second difference


@dataclass(frozen=True, slots=True)
class Mesh:
    """Nodes in w are `spacing` apart, and go `reach` beyond today's spots at +-half_width.

    The march begins at the time left `start`. While kinks are still too narrow for the spacing,
    there are further nodes in between.
    """

    half_width: float
    reach: float
    spacing: float
    start: float
    levels: Array
    steps: int

    @property
    def size(self) -> int:
        return int(next_fast_len(2 * self.middle, real=True))

    @property
    def width(self) -> float:
        return self.size * self.spacing

    @property
    def middle(self) -> int:
        return math.ceil(self.half_width / self.spacing) + math.ceil(self.reach / self.spacing)

    @property
    def times(self) -> Array:
        """The times left at the ends and the middles of the steps."""
        return (
            np.linspace(self.start ** (1 / tuning.GRADING), 1, 2 * self.steps + 1) ** tuning.GRADING
        )

    @property
    def splits(self) -> list[int]:
        """Into how many parts each step cuts the spacing."""
        spans = np.sqrt(self.times[:-1:2]) / self.spacing
        first = max(0, math.ceil(math.log2(tuning.FIRST_SPAN / spans[0])))
        return [
            2 ** min(first, max(0, math.ceil(math.log2(tuning.LATER_SPAN / span))))
            for span in spans
        ]

    @property
    def work(self) -> int:
        """Nodes times stages, which is proportional to the time that a solve takes."""
        return 6 * sum(self.splits) * self.size * len(self.levels)

    def nodes(self, split: int) -> Array:
        return self.spacing * (np.arange(self.size * split) / split - self.middle)


class _Equation:
    """N in the frame, on columns that are spread evenly over the mesh's width."""

    def __init__(self, model: Model, frame: Frame, mesh: Mesh) -> None:
        self._model, self.frame, self.width = model, frame, mesh.width
        # All that depends on a column depends on its tilt f alone, and is linear in it.
        f = np.array([0.0, 1.0])
        corners = model.borrowing_tilt, model.lending_tilt, model.shorting_tilt
        lines = np.array([f, model.lending_discount - frame.discount(f), *(t - f for t in corners)])
        self._intercepts, self._slopes = lines[:, :1], np.diff(lines)
        sides = corners[0] < corners[1], corners[1] < corners[2]
        limits = model.friction, model.largest_tilt + model.deviation
        self.operator = Operator(mesh.levels, *sides, limits)

    def terms(self, tilts: Array) -> Terms:
        f, excess, borrowing, lending, shorting = (self._intercepts + self._slopes * tilts).astype(
            np.float32
        )
        return Terms(f, excess, borrowing, lending, shorting, self._model.deviation, self._along)

    def stage(self, values: Array, tilts: Array, step: float, less: Single | None = None) -> Single:
        gain, e, curvature = self.operator.gain(values, at := self.terms(tilts))
        damping = self._damping(values, curvature, step)
        return self.operator.solve(gain if less is None else gain - less, e, damping, at, step)

    def _damping(self, values: Array, curvature: Single, step: float) -> Single | float:
        """The least e in the Jacobian. Without one, noise grows where e passes through 0.

        A damping d spreads each step's gains over levels within d * sqrt(step). That must stay
        short of W / |C|, the width over which W bends. A ridge's kink is one cell wide and gains
        nothing, so a constant d would raise it by d**2 * step / cell, which finer meshes keep.
        """
        most = tuning.DAMPING * self._model.friction
        if not self.frame.is_rough:
            return most
        widths = np.abs(values.astype(np.float32)) / (np.abs(curvature) + 1e-30)
        return np.minimum(most, tuning.DAMPING_REACH / math.sqrt(step) * widths)

    def _along(self, y: Single) -> Single:
        """Sixth-order differences, over the rows laid end to end. Y is flat at the mesh's edges."""
        x, flat = np.empty_like(y), y.ravel()
        near, middle, far = flat[4:-2] - flat[2:-4], flat[5:-1] - flat[1:-5], flat[6:] - flat[:-6]
        x.ravel()[3:-3] = (45 * near - 9 * middle + far) * (y.shape[1] / self.width / 60)
        x[:, :3] = x[:, -3:] = 0
        return x


def march(model: Model, frame: Frame, mesh: Mesh, progress: Progress) -> DualValues:
    equation, splits = _Equation(model, frame, mesh), mesh.splits
    # The payoff's kinks are narrower than any mesh. Start from the closed form, just late enough.
    start, nodes = mesh.start, mesh.nodes(splits[0])
    values = capped_cost(frame.states, mesh.levels[:, None], nodes, math.sqrt(start))
    if start < 1:
        # A time has the nodes of the step that ends there.
        path = [
            (time, frame.at(time, mesh.nodes(splits[max(index - 1, 0) // 2]))[1])
            for index, time in enumerate(mesh.times.tolist())
        ]
        values += start * equation.stage(values, path[0][1], start)
        with np.errstate(over="ignore", invalid="ignore"):
            coarse = _carry(equation, values, path[::2], part_of(progress, 0, 1 / 3))
            fine = _carry(equation, values, path, part_of(progress, 1 / 3, 2 / 3))
        values, nodes = extrapolated(fine, coarse), mesh.nodes(splits[-1])
    phi, tilts = frame.at(1.0, nodes)
    fields = (
        nodes,
        phi,
        values,
        *equation.operator.slopes_and_exposures(values, equation.terms(tilts)),
    )
    today = np.abs(nodes) < mesh.half_width + 3 * mesh.spacing
    return DualValues(mesh.levels, *(field[..., today] for field in fields))


def _carry(
    equation: _Equation, values: Array, path: list[tuple[float, Array]], progress: Progress
) -> Array:
    """Carry W along a path of times left, each with the frame's tilts then."""
    modes: Array = np.empty(0)
    rates = modes
    for done, ((before, early), (after, late)) in enumerate(pairwise(path), start=1):
        step, stride = after - before, len(early) // len(late)
        if len(rates) != len(late):
            values = np.ascontiguousarray(values[:, ::stride])
            modes, rates = dct(values), _heat_rates(len(late), equation.width)
        decay, first_weight, second_weight = _exponential_weights(rates, step)
        first = equation.stage(values, early[::stride], step)
        modes *= decay
        modes += first_weight * dct(first.astype(float), overwrite_x=True)
        second = first + equation.stage(idct(modes), late, step, less=2 * first)
        modes += second_weight * dct(second.astype(float), overwrite_x=True)
        values = idct(modes)
        if equation.frame.has_crest:  # elsewhere dips are rare, and this costs a transform
            values += (dips := equation.operator.stencils.dips(values))
            modes += dct(dips, overwrite_x=True)
        progress(done / (len(path) - 1))
    return values


def _heat_rates(size: int, width: float) -> Array:
    """Eigenvalues of a tenth-order W_ww / 2. The exact ones would ring far into the tails."""
    second = 4 * np.sin(np.pi / 2 * np.arange(size) / size) ** 2
    return np.asarray(np.polyval(_SECOND[::-1], second) * (size / width) ** 2 / -2)


def _exponential_weights(rates: Array, step: float) -> tuple[Array, Array, Array]:
    """What a step makes of a mode, of a constant source, and of a source that grows linearly."""
    z = np.minimum(rates * step, -1e-7)
    constant = np.expm1(z) / z
    return np.exp(rates * step), step * constant, step * (constant - 1) / z

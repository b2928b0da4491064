"""The march from expiry to today, in any market.

The unknown is W = u / q: the dual function u(q), as the package's docstring defines it, over the
dual variable q. It lies between 0 and 1. As a function of the level and the spot it solves

    dW / d(time left) = L W + N(W),

where L is the spot's own `diffusion`, and N is what the best choice of market adds, as `operator`
states it. N takes a two-stage Rosenbrock step that is implicit along the levels. With
P = 1 - IMPLICIT * h * (N's Jacobian), a step of length h has

    P * k1 = N(W),      W1 = exp(h * L) W + h * phi1(h * L) k1,
    P * k2 = N(W1) - 2 * k1,      W2 = W1 + h * phi2(h * L) (k1 + k2).

Here phi1(z) = (exp(z) - 1) / z and phi2(z) = (phi1(z) - 1) / z, which are unrelated to the frame's
phi. The step is of second order, so two marches are extrapolated. Lengths are shares of the
horizon, and values have the axes (level, node).
"""

import math
from collections.abc import Collection, Sequence
from itertools import groupby
from typing import NamedTuple, Protocol

import numpy as np

from ..._core.progress import Progress, part_of
from ..._core.types import Array, Single
from ..._models.flat_model import FlatModel
from . import tuning
from .diffusion import Diffusion
from .frame import Frame
from .legendre import DualValues
from .mesh import Mesh
from .operator import Operator, Terms
from .richardson import check_in_range, extrapolated
from .schedule import Span, Step
from .stencils import zigzag_filter

_LEAST_CURVATURE = 1e-30  # keeps a quotient finite in single precision


class Equation(Protocol):
    """One market's dual equation, on the nodes of one mesh."""

    operator: Operator
    maturity: float

    def without_gains(self, step: Step) -> Array:
        """W at `step.time`, for a step back from expiry, if N were 0."""

    def terms(self, step: Step, time: float) -> Terms:
        """N's coefficients at either end of a step."""

    def diffusion(self, step: Step) -> Diffusion: ...

    def before_dividends(self, step: Step, values: Array) -> Array:
        """W just before any dividends at `step.time`, from W just after."""

    def solution(self, step: Step, values: Array) -> DualValues:
        """At `step.time`."""


class Stabilisers(NamedTuple):
    """What keeps noise down. `damping` and `filtering` are sizes of a control, over the horizon."""

    damping: float  # the least control in N's Jacobian
    spares_kinks: bool  # whether that is lowered where W bends sharply
    fills_dips: bool
    filtering: float = 0.0  # the control that moves kinks across levels; it sets a zigzag filter

    @classmethod
    def of(cls, model: FlatModel, frame: Frame) -> "Stabilisers":
        """Those of a flat market. Without a lasting kink dips are rare, and are left alone."""
        return cls(
            damping=tuning.DAMPING * model.friction,
            spares_kinks=frame.costs_pile_up,
            fills_dips=frame.has_lasting_kink,
        )

    @classmethod
    def plain(cls, damping: float, filtering: float) -> "Stabilisers":
        """For kinks that cross the levels. Filling the dips in their wake would raise prices."""
        return cls(damping=damping, spares_kinks=False, fills_dips=False, filtering=filtering)


def march(
    equation: Equation,
    mesh: Mesh,
    stabilisers: Stabilisers,
    kept: Collection[float],
    progress: Progress,
) -> dict[float, DualValues]:
    """The solution at each of the times `kept`, of which the earliest is today."""
    stepper = _Stepper(equation, mesh.levels, stabilisers, kept)
    start, _, split = mesh.spans[0].whole
    from_expiry = (Step(equation.maturity, time, split) for time in kept if time >= start)
    found = {step: stepper.from_expiry(step) for step in from_expiry}

    runs = [list(run) for _, run in groupby(mesh.spans, key=lambda span: span.is_halved)]
    share = 1 / sum(span.steps for span in mesh.spans)
    done = 0.0
    with np.errstate(over="ignore", invalid="ignore"):  # a blow-up is refused below
        first = Step(equation.maturity, start, split)
        values = equation.before_dividends(first, stepper.from_expiry(first))
        for run in runs:
            part = share * sum(span.steps for span in run)
            marched = stepper.across(values, run, part_of(progress, done, part))
            found |= marched.kept
            values = marched.last
            done += part

    for values in found.values():
        check_in_range(values)
    return {step.time: equation.solution(step, values) for step, values in found.items()}


class _Marched(NamedTuple):
    kept: dict[Step, Array]  # W just after any dividend, for each step that ends on a kept time
    last: Array  # W just before any dividend, where the march ends


class _Stepper:
    def __init__(
        self, equation: Equation, levels: Array, stabilisers: Stabilisers, kept: Collection[float]
    ) -> None:
        self._equation = equation
        self._operator = equation.operator
        self._stabilisers = stabilisers
        self._kept = set(kept)
        if stabilisers.filtering:
            self._zigzag_filter = zigzag_filter(levels)
            # The variance, counted in cells, with which the control can move each level
            self._cell_variance = np.square(stabilisers.filtering / np.gradient(levels))[:, None]

    def from_expiry(self, step: Step) -> Array:
        """The payoff's kinks are narrower than any mesh, so the first step is not taken on one.

        It is short, and what N adds over it is one step of Euler's.
        """
        values = self._equation.without_gains(step)
        length = self._length(step)
        return values + length * self._stage(values, self._equation.terms(step, step.time), length)

    def across(self, values: Array, spans: Sequence[Span], progress: Progress) -> _Marched:
        """Over spans that are all halved, by two marches; or of which none is, by one."""
        whole_steps = [span.whole for span in spans]
        if not spans[0].is_halved:
            return self._march(values, whole_steps, progress)
        half_steps = [step for span in spans for step in span.parts]
        coarse = self._march(values, whole_steps, part_of(progress, 0, 1 / 3))
        fine = self._march(values, half_steps, part_of(progress, 1 / 3, 2 / 3))
        kept = map(extrapolated, fine.kept.values(), coarse.kept.values())
        return _Marched(
            kept=dict(zip(fine.kept, kept, strict=True)), last=extrapolated(fine.last, coarse.last)
        )

    def _march(self, values: Array, steps: Sequence[Step], progress: Progress) -> _Marched:
        kept = {}
        for done, step in enumerate(steps, start=1):
            values = self._stepped_back(values, step)
            if step.time in self._kept:
                kept[step] = values
            values = self._equation.before_dividends(step, values)
            progress(done / len(steps))
        return _Marched(kept=kept, last=values)

    def _stepped_back(self, values: Array, step: Step) -> Array:
        equation = self._equation
        length = self._length(step)
        diffusion = equation.diffusion(step)
        terms = equation.terms(step, step.later)
        values = _thinned(values, nodes=len(terms.frame_sharpe))

        first = self._stage(values, terms, length)
        values = diffusion.advanced(values, first)
        second = self._stage(values, equation.terms(step, step.time), length, less=2 * first)
        values += diffusion.gain_from_ramp(first + second)

        if self._stabilisers.filtering:
            # The filter takes fourth differences, so its strength is the square of a diffusion's,
            # and it changes a smooth W only by the fourth power of the levels' spacing.
            strength = np.minimum(1.0, tuning.FILTER * length * self._cell_variance) ** 2
            values += strength * (self._zigzag_filter @ values)
        if self._stabilisers.fills_dips:
            values += self._operator.stencils.dip_depths(values)
        return values

    def _length(self, step: Step) -> float:
        return (step.later - step.time) / self._equation.maturity

    def _stage(
        self, values: Array, terms: Terms, length: float, less: Single | None = None
    ) -> Single:
        """P^-1 (N(values) - less)."""
        optimum = self._operator.optimum(values, terms)
        right = optimum.gain if less is None else optimum.gain - less
        damping = self._damping(values, optimum.curvature, length)
        return self._operator.solve(right, optimum.control, damping, terms, length)

    def _damping(self, values: Array, curvature: Single, length: float) -> Single | float:
        """The least control in the Jacobian. Without one, noise grows where it passes through 0.

        A damping d spreads each step's gains over levels within d * sqrt(length). That must stay
        short of W / |C|, the width over which W bends. A ridge's kink is one cell wide and gains
        nothing, so a constant d would raise it by d**2 * length / cell, which finer meshes keep.
        """
        most = self._stabilisers.damping
        if not self._stabilisers.spares_kinks:
            return most
        widths = np.abs(values.astype(np.float32)) / (np.abs(curvature) + _LEAST_CURVATURE)
        return np.minimum(most, tuning.DAMPING_REACH / math.sqrt(length) * widths)


def _thinned(values: Array, nodes: int) -> Array:
    """On every second node, or every fourth and so on, where the next step has fewer."""
    return np.ascontiguousarray(values[:, :: round(values.shape[1] / nodes)])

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
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.fft import dct, idct

from ..._lognormal.integrals import capped_cost
from ..._lognormal.model import Model
from ..._types import Array, Progress, part_of
from .frame import Frame
from .mesh import Mesh
from .operator import Operator

_SECOND = [0.0, 1.0, 1 / 12, 1 / 90, 1 / 560, 1 / 3150]  # in powers of the second difference


class DualValues(NamedTuple):
    """Today's values, with a row for each level and a column for each node."""

    levels: Array
    nodes: Array
    phi: Array
    values: Array  # W
    slopes: Array  # Y
    exposures: Array  # the hedge's gain per unit of w, divided by q


def march(model: Model, frame: Frame, mesh: Mesh, progress: Progress) -> DualValues:
    operator, splits = Operator(model, frame, mesh.levels, mesh.width), mesh.splits
    # The payoff's kinks are narrower than any mesh. Start from the closed form, just late enough.
    start, nodes = mesh.start, mesh.nodes(splits[0])
    values = capped_cost(frame.states, mesh.levels[:, None], nodes, math.sqrt(start))
    if start < 1:
        # A time has the nodes of the step that ends there.
        path = [
            (time, frame.at(time, mesh.nodes(splits[max(index - 1, 0) // 2]))[1])
            for index, time in enumerate(mesh.times.tolist())
        ]
        values += start * operator.stage(values, path[0][1], start)
        coarse = _carry(operator, values, path[::2], part_of(progress, 0, 1 / 3))
        fine = _carry(operator, values, path, part_of(progress, 1 / 3, 2 / 3))
        values, nodes = fine + (fine - coarse) / 3, mesh.nodes(splits[-1])
    phi, tilts = frame.at(1.0, nodes)
    fields = nodes, phi, values, *operator.slopes_and_exposures(values, tilts)
    today = np.abs(nodes) < mesh.half_width + 3 * mesh.spacing
    return DualValues(mesh.levels, *(field[..., today] for field in fields))


def _carry(
    operator: Operator, values: Array, path: list[tuple[float, Array]], progress: Progress
) -> Array:
    """Carry W along a path of times left, each with the frame's tilts then."""
    modes: Array = np.empty(0)
    rates = modes
    for done, ((before, early), (after, late)) in enumerate(pairwise(path), start=1):
        step, stride = after - before, len(early) // len(late)
        if len(rates) != len(late):
            values = np.ascontiguousarray(values[:, ::stride])
            modes, rates = dct(values), _heat_rates(len(late), operator.width)
        decay, first_weight, second_weight = _exponential_weights(rates, step)
        first = operator.stage(values, early[::stride], step)
        modes *= decay
        modes += first_weight * dct(first.astype(float), overwrite_x=True)
        second = first + operator.stage(idct(modes), late, step, less=2 * first)
        modes += second_weight * dct(second.astype(float), overwrite_x=True)
        operator.smooth(modes, step)
        values = idct(modes)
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

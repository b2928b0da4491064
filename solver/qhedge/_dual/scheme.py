"""The dual equation, by finite differences.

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
from typing import NamedTuple

import numpy as np
from scipy.fft import dct, idct, next_fast_len

from .._model import Model
from .._one_rate import capped_cost
from .._types import Array, Progress, part_of
from .frame import Frame
from .friction import Friction

_SECOND = [0.0, 1.0, 1 / 12, 1 / 90, 1 / 560, 1 / 3150]  # in powers of the second difference
_GRADING = 1.45  # steps are shorter near expiry
# How many nodes the standard deviation of a kink spans: at the start, and after dropping nodes
_FIRST_SPAN, _LATER_SPAN = 0.5, 1.4


@dataclass(frozen=True, slots=True)
class Grid:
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
        return np.linspace(self.start ** (1 / _GRADING), 1, 2 * self.steps + 1) ** _GRADING

    @property
    def splits(self) -> list[int]:
        """Into how many parts each step cuts the spacing."""
        spans = np.sqrt(self.times[:-1:2]) / self.spacing
        first = max(0, math.ceil(math.log2(_FIRST_SPAN / spans[0])))
        return [2 ** min(first, max(0, math.ceil(math.log2(_LATER_SPAN / span)))) for span in spans]

    @property
    def work(self) -> int:
        """Nodes times stages, which is proportional to the time that a solve takes."""
        return 6 * sum(self.splits) * self.size * len(self.levels)

    def nodes(self, split: int) -> Array:
        return self.spacing * (np.arange(self.size * split) / split - self.middle)


class Solution(NamedTuple):
    """Today's values, with a row for each level and a column for each node."""

    levels: Array
    nodes: Array
    phi: Array
    values: Array  # W
    slopes: Array  # Y
    exposures: Array  # the hedge's gain per unit of w, divided by q


def solve_grid(model: Model, frame: Frame, grid: Grid, progress: Progress) -> Solution:
    friction, splits = Friction(model, frame, grid.levels, grid.width), grid.splits
    # The payoff's kinks are narrower than any grid. Start from the closed form, just late enough.
    start, nodes = grid.start, grid.nodes(splits[0])
    values = capped_cost(frame.states, grid.levels[:, None], nodes, math.sqrt(start))
    if start < 1:
        # A time has the nodes of the step that ends there.
        path = [
            (time, frame.at(time, grid.nodes(splits[max(index - 1, 0) // 2]))[1])
            for index, time in enumerate(grid.times.tolist())
        ]
        # N falls as the kinks spread, so its mean until the start is above its value then.
        values += 1.05 * start * friction.stage(values, path[0][1], start)
        coarse = _march(friction, values, path[::2], part_of(progress, 0, 1 / 3))
        fine = _march(friction, values, path, part_of(progress, 1 / 3, 2 / 3))
        values, nodes = fine + (fine - coarse) / 3, grid.nodes(splits[-1])
    phi, tilts = frame.at(1.0, nodes)
    fields = nodes, phi, values, *friction.slopes_and_exposures(values, tilts)
    today = np.abs(nodes) < grid.half_width + 3 * grid.spacing
    return Solution(grid.levels, *(field[..., today] for field in fields))


def _march(
    friction: Friction, values: Array, path: list[tuple[float, Array]], progress: Progress
) -> Array:
    """Carry W along a path of times left, each with the frame's tilts then."""
    modes: Array = np.empty(0)
    rates = modes
    for done, ((before, early), (after, late)) in enumerate(pairwise(path), start=1):
        step, stride = after - before, len(early) // len(late)
        if len(rates) != len(late):
            values = np.ascontiguousarray(values[:, ::stride])
            modes, rates = dct(values), _heat_rates(len(late), friction.width)
        decay, first_weight, second_weight = _exponential_weights(rates, step)
        first = friction.stage(values, early[::stride], step)
        modes *= decay
        modes += first_weight * dct(first.astype(float), overwrite_x=True)
        second = first + friction.stage(idct(modes), late, step, less=2 * first)
        modes += second_weight * dct(second.astype(float), overwrite_x=True)
        friction.smooth(modes, step)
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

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
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.fft import dct, idct, next_fast_len
from scipy.linalg.lapack import dgtsv
from scipy.ndimage import correlate1d
from scipy.sparse import csr_array

from .._model import Model
from .._one_rate import capped_cost
from .._types import Array, Progress, part_of
from .frame import Frame
from .levels import Stencils, zigzag_filter

_SLOPE = np.array([-1.0, 9.0, -45.0, 0.0, 45.0, -9.0, 1.0]) / 60
_GRADING = 1.5  # steps are shorter near expiry


@dataclass(frozen=True, slots=True)
class Grid:
    """Nodes in w are `spacing` apart, and go `reach` beyond today's spots at +-half_width."""

    half_width: float
    reach: float
    spacing: float
    levels: Array
    steps: int


class Solution(NamedTuple):
    """Today's values, with a row for each level and a column for each node."""

    levels: Array
    nodes: Array
    phi: Array
    values: Array  # W
    slopes: Array  # Y
    exposures: Array  # the hedge's gain per unit of w, divided by q


def solve_grid(model: Model, frame: Frame, grid: Grid, progress: Progress) -> Solution:
    kept = math.ceil(grid.half_width / grid.spacing)
    half = kept + math.ceil(grid.reach / grid.spacing)
    nodes = grid.spacing * (np.arange(next_fast_len(2 * half, real=True)) - half)
    friction = _Friction(model, frame, grid)
    # The payoff's kinks are narrower than any grid. Start from the closed form, just late enough.
    start = 0.35 * grid.spacing**2 if model.friction else 1.0
    values = capped_cost(frame.states, grid.levels[:, None], nodes, math.sqrt(start))
    if model.friction:
        times = np.linspace(start ** (1 / _GRADING), 1, 2 * grid.steps + 1) ** _GRADING
        path = [(time, frame.at(time, nodes)[1]) for time in times.tolist()]
        # N falls as the kinks spread, so its mean until the start is above its value then.
        values += 1.1 * start * friction.stage(values, path[0][1], start)
        rates = _heat_rates(len(nodes), grid.spacing)
        coarse = _march(friction, rates, values, path[::2], part_of(progress, 0, 1 / 3))
        fine = _march(friction, rates, values, path, part_of(progress, 1 / 3, 2 / 3))
        values = fine + (fine - coarse) / 3
    phi, tilts = frame.at(1.0, nodes)
    fields = nodes, phi, values, *friction.slopes_and_exposures(values, tilts)
    today = slice(half - kept, half + kept + 1)
    return Solution(grid.levels, *(field[..., today] for field in fields))


def _march(
    friction: "_Friction",
    rates: Array,
    values: Array,
    path: list[tuple[float, Array]],
    progress: Progress,
) -> Array:
    """Carry W along a path of times left, each with the frame's tilts then."""
    modes = dct(values)
    for done, ((before, early), (after, late)) in enumerate(pairwise(path), start=1):
        step = after - before
        decay, first_weight, second_weight = _exponential_weights(rates, step)
        first = friction.stage(values, early, step)
        modes *= decay
        modes += first_weight * dct(first)
        first += friction.stage(idct(modes), late, step, less=2 * first)
        modes += second_weight * dct(first, overwrite_x=True)
        friction.smooth(modes, step)
        values = idct(modes)
        progress(done / (len(path) - 1))
    return values


def _heat_rates(size: int, spacing: float) -> Array:
    """Eigenvalues of a sixth-order W_ww / 2. The exact ones would ring far into the tails."""
    second = 4 * np.sin(np.pi / 2 * np.arange(size) / size) ** 2
    return np.asarray(-(second + second**2 / 12 + second**3 / 90) / (2 * spacing**2))


def _exponential_weights(rates: Array, step: float) -> tuple[Array, Array, Array]:
    """What a step makes of a mode, of a constant source, and of a source that grows linearly."""
    z = np.minimum(rates * step, -1e-7)
    constant = np.expm1(z) / z
    return np.exp(rates * step), step * constant, step * (constant - 1) / z


class _Friction:
    """The term N."""

    def __init__(self, model: Model, frame: Frame, grid: Grid) -> None:
        self._model, self._frame = model, frame
        self._stencils = Stencils(grid.levels)
        self._slope = _SLOPE / grid.spacing
        self._jacobian = np.ascontiguousarray(self._stencils.narrow.transpose(1, 2, 0)) * [1.0, 0.5]
        y, c = np.abs(self._stencils.narrow).sum(axis=2).max(axis=1)
        speed = model.largest_tilt + model.deviation
        self._levels = grid.levels
        self._crowding = (model.friction / np.gradient(grid.levels)[:, None]) ** 2
        self._stiffness = model.friction * (model.friction * c / 2 + speed * y)

    def stage(self, values: Array, tilts: Array, step: float, less: Array | None = None) -> Array:
        """(1 - step * J)^-1 (N - less), where J is the Jacobian of N along the levels.

        J uses each node's own optimal e. A constant bound on it is cheaper, but lets the gains
        beside a ridge leak into it, and prices then converge to the wrong limit.
        """
        gain, e, drift = self._optimise(*self._derivatives(values, tilts), tilts)
        if less is not None:
            gain -= less
        if step * self._stiffness < 1:
            return gain
        drift += tilts * e
        e *= e
        e += (0.15 * self._model.friction) ** 2  # damps the noise at nodes where e is 0
        bands = (self._jacobian * -step) @ np.stack([drift, e], axis=1)
        below, middle, above = bands.transpose(1, 2, 0).reshape(3, -1)
        middle += 1.0
        # The first and the last level have no neighbours, so all columns make one system.
        solved = dgtsv(below[1:], middle, above[:-1], gain.T.ravel(), 1, 1, 1, 1)[3]
        return np.ascontiguousarray(solved.reshape(gain.shape[::-1]).T)

    @cached_property
    def _filter(self) -> csr_array:
        return zigzag_filter(self._levels)

    def smooth(self, values: Array, step: float) -> None:
        """Remove zigzags, in place, where a step carries W across many levels.

        Left alone they pass for kinks, the optimal e steers clear of them, and gains are lost.
        """
        strength = np.minimum(1.0, 0.1 * step * self._crowding) ** 2
        if strength.max() > 0.05:
            values += strength * (self._filter @ values)

    def slopes_and_exposures(self, values: Array, tilts: Array) -> tuple[Array, Array]:
        y, c, x = self._derivatives(values, tilts)
        return y, -(x + self._optimise(y, c, x, tilts)[1] * c)

    def _derivatives(self, values: Array, tilts: Array) -> tuple[Array, Array, Array]:
        y, c = self._stencils.apply(values)
        x = correlate1d(y, self._slope, output=np.empty_like(y), mode="reflect")
        x += tilts * y
        return y, c, x

    def _optimise(self, y: Array, c: Array, x: Array, tilts: Array) -> tuple[Array, Array, Array]:
        """N, the e that attains it, and the discount in excess of the frame's."""
        model = self._model
        lend = model.lending_tilt - tilts
        excess = model.lending_discount - self._frame.discount(tilts)
        gain = e = None
        if model.lending_tilt > model.borrowing_tilt:
            gain, e = _best(x - model.deviation * y, c, model.borrowing_tilt - tilts, lend)
            gain += (excess + model.deviation * lend) * y
        if model.shorting_tilt > model.lending_tilt or gain is None or e is None:
            short_gain, short_e = _best(x, c, lend, model.shorting_tilt - tilts)
            short_gain += excess * y
            if gain is None or e is None:
                gain, e = short_gain, short_e
            else:
                e = np.where(short_gain > gain, short_e, e)
                np.maximum(gain, short_gain, out=gain)
        return gain, e, excess + model.deviation * np.maximum(lend - e, 0.0)


def _best(b: Array, c: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """The maximum of  e * b + e**2 * c / 2  over low <= e <= high, and that e.

    Where rounding makes c positive the better end wins. Forcing c <= 0 instead would leave the
    cross derivative without its diffusion, and prices would drift away as the grid is refined.
    """
    middle = (low + high) / 2
    e = middle * c
    e += b
    e /= np.maximum(-c, 1e-200)
    e += middle
    np.minimum(np.maximum(e, low, out=e), high, out=e)
    gain = e * c
    gain *= 0.5
    gain += b
    gain *= e
    return gain, e

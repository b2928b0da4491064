"""What the frictions add to the one-rate price of a claim, by a binomial lattice.

Let z be the Brownian motion of the base market. A corner whose tilt is larger by e, and whose
discount is larger by d, weighs a step of length h by  exp(-e * dz - e**2 * h / 2 - d * h)  times
the base's weight. Replication takes the dearest corner at each node.

The lattice follows the paths that make the claim's value: z = lean * t + x, where `lean` is the
mean of the final z under that weight, and x steps by +-sqrt(h). Dividing values by the likelihood
ratio of that drift leaves the base with weights of a half, and a corner with

    exp(-(e * lean + d) * h) * (1 -+ tanh(e * sqrt(h))) / 2.

The claim jumps at the edge of its set, and there the hedge changes sides. So towards expiry the
lattice is refined in stages, each with half the spacing. Its last two steps are taken in closed
form in the base market, and their share of the frictions falls to the step before. Then nothing
depends on where between two nodes a jump lies, and prices move smoothly when inputs are bumped. The
same lattice without the maximum is subtracted, and two lattices are extrapolated: the error goes
with h.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..._core.types import Array, Indices
from ..._models.flat_model import Model
from ..._models.one_rate.success_sets import REACH, Problems, Purchase
from ..._numerics import normal
from ..._numerics.arrays import clamp, ordered_sum

_EXACT_STEPS = 2
_HANDED_OVER = 4  # the last steps of a stage, which become 16 of the next
_STAGES = 3
_LEAST_STEPS, MOST_STEPS = 16, 128  # of the coarser lattice, in units of its first stage's
# A lattice's error goes with its step times the friction or the deviation. Up to these, 16 will do.
_EASY_FRICTION, _EASY_DEVIATION = 0.15, 1.0
_MAX_LEAN, _REACH = 15.0, 10.0  # these keep the likelihood ratio within floating-point range
# Two lattices can agree by chance. Their error is taken as at least this many steps' premium.
_LEAST_ERROR = 0.4


class Claims(NamedTuple):
    """`share` of each row of `parts`, worth `price` in the base market, which is theirs."""

    parts: Problems
    share: Array
    price: Array
    exposure: Array


class Deflator(NamedTuple):
    """The ratio of the replication's deflator to the base's, given the final state."""

    log_mean: Array  # at states `spacing` apart, the first of which is `start`
    variance: Array  # divided by the square of the mean
    start: Array
    spacing: float

    def at(self, w: Array) -> tuple[Array, Array]:
        """The mean and that variance, at states with a last axis for the trades."""
        place = clamp((w - self.start) / self.spacing, 0, len(self.log_mean) - 1.000001)
        below = place.astype(np.intp)
        flat, above = below * len(self.start) + np.arange(len(self.start)), place - below
        log_mean, variance = (
            table.take(flat) * (1 - above) + table.take(flat + len(self.start)) * above
            for table in self[:2]
        )
        return np.exp(log_mean), variance


class Premium(NamedTuple):
    price: Array
    exposure: Array
    price_error: Array
    exposure_error: Array
    deflator: Deflator | None


def steps_for(friction: Array, deviation: Array) -> Indices:
    hardness = np.maximum(np.maximum(friction / _EASY_FRICTION, deviation / _EASY_DEVIATION), 1.0)
    steps = np.minimum(_LEAST_STEPS * 2 ** np.ceil(np.log2(hardness)), MOST_STEPS)
    return np.asarray(steps, np.intp)


def hardness_of(model: Model) -> float:
    """About how many times the fewest steps `steps_for` gives, without the cost of arrays."""
    hardness = max(model.friction / _EASY_FRICTION, model.deviation / _EASY_DEVIATION, 1.0)
    return min(hardness, MOST_STEPS / _LEAST_STEPS)


def premium(
    claims: Claims, tilts: Array, discounts: Array, steps: int, *, with_deflator: bool = False
) -> Premium:
    """`tilts` and `discounts` have a row for each corner."""
    base = claims.parts
    lean = clamp(claims.exposure / (claims.price + 1e-300), -_MAX_LEAN, _MAX_LEAN)
    e = tilts - base.tilt
    decay = e * lean + (discounts - base.discount)
    coarse, fine = (_Lattice(claims, lean, e, decay, count) for count in (steps, 2 * steps))
    price = np.maximum(2 * fine.price - coarse.price, 0.0)
    exposure = 2 * fine.exposure - coarse.exposure
    return Premium(
        price,
        exposure,
        np.abs(fine.price - coarse.price) + _LEAST_ERROR * price / steps,
        np.abs(fine.exposure - coarse.exposure) + _LEAST_ERROR * np.abs(exposure) / steps,
        coarse.deflator(lean - base.tilt) if with_deflator else None,
    )


def hidden_premium(bought: Purchase, friction: Array, steps: Indices) -> Array:
    """The most that the finest stage can miss of a band of states that is narrower than itself.

    While a jump is sharp it costs the friction times its size. Smoothing a narrow band cancels its
    two jumps.
    """
    states, cheap, edge, dear, *_ = bought
    smoothed = (1 + _EXACT_STEPS) / (2 * steps * 4 ** (_STAGES - 1))
    width = np.minimum(np.abs(edge - cheap), np.abs(dear - edge))
    jumps = states.payment(edge) * normal.density(edge + states.tilt) * np.exp(-states.discount)
    narrowness = (width > 0) * smoothed / (smoothed + width * width / 2)
    return ordered_sum(friction * smoothed * jumps * narrowness)


class _Shape(NamedTuple):
    stages: list[tuple[float, int]]  # from today on: the length of a step, and how many there are
    x: Array  # the last nodes
    chances: Array  # of those, from each of the two nodes after the first step


@cache
def _shape(steps: int) -> _Shape:
    counts = [steps, *[4 * _HANDED_OVER] * (_STAGES - 1)]
    counts = [*(count - _HANDED_OVER for count in counts[:-1]), counts[-1] - _EXACT_STEPS]
    stages = [(1 / (steps * 4**stage), count) for stage, count in enumerate(counts)]
    chances: Array = np.eye(2)
    for stage, (_, count) in enumerate(stages):
        chances = _spread(chances) if stage else chances
        for _ in range(count - (not stage)):
            chances = (np.pad(chances, ((0, 1), (0, 0))) + np.pad(chances, ((1, 0), (0, 0)))) / 2
    x = np.arange(1 - len(chances), len(chances), 2)[:, None] * math.sqrt(stages[-1][0])
    return _Shape(stages, x, chances[:, :, None])


def _spread(nodes: Array) -> Array:
    """On a lattice of half the spacing, with nothing on the new nodes."""
    finer = np.zeros((2 * len(nodes) - 1, *nodes.shape[1:]))
    finer[::2] = nodes
    return finer


class _Lattice:
    def __init__(self, claims: Claims, lean: Array, e: Array, decay: Array, steps: int) -> None:
        self._shape = stages, x, chances = _shape(steps)
        values = _final_values(claims, lean, x, _EXACT_STEPS * stages[-1][0])
        down, up = ordered_sum(chances * values[:, None])
        self._stages: list[
            tuple[Array, list[Array]]
        ] = []  # the weights, and the levels they act on
        for h, count in reversed(stages):
            weights, levels = _weights(e, decay, h, 1), [values[::2] if self._stages else values]
            first = weights if self._stages else _weights(e, decay, h, 1 + _EXACT_STEPS)
            levels.append(_step(levels[0], first))
            for _ in range(count - 1):
                levels.append(_step(levels[-1], weights))
            values = levels.pop()
            self._stages.insert(0, (weights, levels[::-1]))
        self.price = values[0] - (down + up) / 2
        rise = levels[-1][1] - up - (levels[-1][0] - down)
        self.exposure = lean * self.price + rise * (math.sqrt(steps) / 2)

    def deflator(self, centre: Array) -> Deflator:
        """Carries the winners' weights, and their squares, forward. x = 0 is at `centre`."""
        moments: Array = np.ones((1, 2, len(centre)))
        for stage, (weights, levels) in enumerate(self._stages):
            downs, ups = (
                np.concatenate([v[:-1] for v in levels]),
                np.concatenate([v[1:] for v in levels]),
            )
            first, second, third = weights[0] * downs + weights[1] * ups
            chosen = np.where(first > second, weights[:, 0], weights[:, 1])
            chosen = np.where(third > np.maximum(first, second), weights[:, 2], chosen)
            factors = chosen[:, :, None].repeat(2, axis=2)  # by direction, node, moment
            factors[:, :, 1] *= 2 * chosen
            start, node = _spread(moments) if stage else moments, 0
            moments = np.zeros((len(levels[-1]), 2, len(centre)))
            moments[: len(start)] = start
            for size in range(len(start), len(moments)):
                down, up = factors[:, node : node + size] * moments[:size]
                moments[:size] = down
                moments[1 : size + 1] += up
                node += size
        _, x, chances = self._shape
        mean, square = (moments / chances.mean(axis=1, keepdims=True)).swapaxes(0, 1)
        variance = np.maximum(square / (mean * mean) - 1, 0.0)
        return Deflator(np.log(mean), variance, centre + x[0], float(x[1, 0] - x[0, 0]))


def _final_values(claims: Claims, lean: Array, x: Array, left: float) -> Array:
    """In today's money, with this much time left."""
    parts, spread, x = claims.parts, math.sqrt(left), clamp(x, -_REACH, _REACH)
    w = x + (lean * (1 - left) - parts.tilt)
    log_ratio = -lean * (x + lean * (1 - left) / 2) - parts.discount
    low, high = (parts.low[:, None] - w) / spread, (parts.high[:, None] - w) / spread
    shift = parts.deviation * spread
    cash = ordered_sum((claims.share * parts.intercept)[:, None] * (_step_up(high) - _step_up(low)))
    stock = ordered_sum(
        (claims.share * parts.weight)[:, None] * (_step_up(high - shift) - _step_up(low - shift))
    )
    growth = parts.deviation * w + shift**2 / 2
    return np.asarray(cash * np.exp(log_ratio) + stock * np.exp(log_ratio + growth))


def _step_up(z: Array) -> Array:
    """The normal distribution function, which most nodes are too far from a jump to need."""
    values, near = (z > 0).astype(float), np.abs(z) < REACH
    values[near] = ndtr(z[near])
    return values


def _weights(e: Array, decay: Array, h: float, spans: int) -> Array:
    """By direction (down, up), corner, node and trade; with the frictions of this many steps."""
    lean, size = np.tanh(e * (spans * math.sqrt(h))), np.exp(decay * (-spans * h)) / 2
    return np.array([size * (1 + lean), size * (1 - lean)])[:, :, None]


def _step(values: Array, weights: Array) -> Array:
    by_corner = weights[0] * values[:-1]
    by_corner += weights[1] * values[1:]
    return np.maximum.reduce(by_corner)  # type: ignore[no-any-return]

"""What the frictions add to the one-rate price of a claim, by a binomial lattice.

Time runs from 0 to 1. Let z be the Brownian motion under the reference market's pricing measure. A
corner market whose Sharpe ratio is larger by e, and whose interest is larger by d, weighs a step of
length h by  exp(-e * dz - e**2 * h / 2 - d * h)  times the reference's weight. Replication takes
the corner with the highest value at each node.

The lattice follows the paths that make the claim's value: z = drift * t + x, where `drift` is the
mean of the final z under that value, and x steps by +-sqrt(h). Dividing values by the likelihood
ratio of that drift leaves the reference with weights of a half, and a corner with

    exp(-(e * drift + d) * h) * (1 -+ tanh(e * sqrt(h))) / 2.

The claim jumps at the edge of its set, and there the hedge changes sides. So towards expiry the
lattice is refined in stages, each with half the spacing. Its last two steps are taken in closed
form in the reference market, and their share of the frictions falls to the step before. Then
nothing depends on where between two nodes a jump lies, and prices move smoothly when inputs are
bumped. The same lattice without the maximum is subtracted, and two lattices are extrapolated: the
error goes with h.

Values have the axes (node, trade).
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ...._core.types import Array, Indices
from ...._models.flat_model import FlatModel
from ...._models.one_rate.pieces import STATE_REACH, StatePieces
from ...._models.one_rate.success_sets import SuccessSet
from ...._numerics.arrays import clamp, ordered_sum
from ...._numerics.floating import TINY
from .book import OneRateMarkets

MOST_STEPS = 128  # of the coarser lattice, in units of its first stage's step
_LEAST_STEPS = 16  # for an easy trade
# A lattice's error goes with its step times the friction or the deviation. Up to these, 16 will do.
_EASY_FRICTION = 0.15
_EASY_DEVIATION = 1.0
_STAGES = 3  # each with half the spacing of the one before
_HANDED_OVER = 4  # the last steps of a stage, which become 16 of the next
_EXACT_STEPS = 2  # the last ones, which are taken in closed form
# These two keep the likelihood ratio within floating-point range.
_MAX_DRIFT = 15.0
_MAX_X = 10.0
# Two lattices can agree by chance. Their error is taken as at least this many steps' premium.
_LEAST_ERROR = 0.4
_INSIDE_LAST_CELL = 1.000001  # a place that far short of the node count has a node above it


class Claims(NamedTuple):
    """For each trade, `share` of each of its `pieces`, which carry the reference market."""

    pieces: StatePieces
    share: Array
    price: Array  # in that market, as is the next
    exposure: Array

    def columns(self, kept: Indices) -> "Claims":
        return Claims(
            pieces=self.pieces.columns(kept),
            share=self.share[:, kept],
            price=self.price[kept],
            exposure=self.exposure[kept],
        )


class Premium(NamedTuple):
    """What the frictions add to the price of a claim, and to that price's slope by today's w."""

    price: Array
    exposure: Array
    price_error: Array
    exposure_error: Array


class DeflatorRatio(NamedTuple):
    """The replication's deflator over the reference market's, given the final state.

    It depends on the path, so it has a mean and a variance. They are tabulated with the axes
    (node, trade), at states that are `spacing` apart from `start` on.
    """

    log_mean: Array
    relative_variance: Array  # the variance over the square of the mean
    start: Array
    spacing: float

    def at(self, w: Array) -> tuple[Array, Array]:
        """The mean and the relative variance, at states whose last axis is the trade."""
        nodes, trades = self.log_mean.shape
        place = clamp((w - self.start) / self.spacing, 0, nodes - _INSIDE_LAST_CELL)
        node = place.astype(np.intp)
        weight = place - node
        index = node * trades + np.arange(trades)

        def interpolated(table: Array) -> Array:
            return np.asarray(
                table.take(index) * (1 - weight) + table.take(index + trades) * weight
            )

        return np.exp(interpolated(self.log_mean)), interpolated(self.relative_variance)


def steps_for(friction: Array, deviation: Array) -> Indices:
    """For each trade, a power of two, so that a book needs only a few sizes of lattice."""
    hardness = np.maximum(np.maximum(friction / _EASY_FRICTION, deviation / _EASY_DEVIATION), 1.0)
    steps = np.minimum(_LEAST_STEPS * 2 ** np.ceil(np.log2(hardness)), MOST_STEPS)
    return np.asarray(steps, np.intp)


def hardness_of(model: FlatModel) -> float:
    """About how many times the fewest steps `steps_for` gives, without the cost of arrays."""
    hardness = max(model.friction / _EASY_FRICTION, model.deviation / _EASY_DEVIATION, 1.0)
    return min(hardness, MOST_STEPS / _LEAST_STEPS)


def missed_premium(success: SuccessSet, friction: Array, steps: Indices) -> Array:
    """An allowance for the premium that a lattice misses where an edge lies near a segment's end.

    A narrow band is then covered, or given up between two that are covered: either way the claim
    has two opposite jumps, close together.

    While a jump is sharp, it costs the friction times its size per unit of time. But the last steps
    smooth the claim over a time, and so a variance, of `smoothed`. If the band is narrower than
    that, its two jumps cancel. `cancelled` is not derived: it only passes smoothly from 1, for a
    narrow band, to 0.
    """
    pieces, cheap, costly = success.segments
    edge = success.edge
    finest_step = 1 / (2 * steps * 4 ** (_STAGES - 1))
    smoothed = (1 + _EXACT_STEPS) * finest_step
    width = np.minimum(np.abs(edge - cheap), np.abs(costly - edge))
    jump_value = pieces.payment(edge) * pieces.state_price(edge)
    cancelled = (width > 0) * smoothed / (smoothed + width * width / 2)
    return ordered_sum(friction * smoothed * jump_value * cancelled)


class LatticePair:
    """The claims on a lattice of `steps`, and on one of twice as many."""

    def __init__(self, claims: Claims, corners: OneRateMarkets, steps: int) -> None:
        reference = claims.pieces
        drift = clamp(claims.exposure / (claims.price + TINY), -_MAX_DRIFT, _MAX_DRIFT)
        sharpe_gap = corners.sharpe - reference.sharpe
        gaps = _Gaps(sharpe_gap, rate=sharpe_gap * drift + (corners.interest - reference.interest))
        self._steps = steps
        self._middle_state = drift - reference.sharpe  # the final w at x = 0
        self._coarse = _Lattice(claims, drift, gaps, steps)
        self._fine = _Lattice(claims, drift, gaps, 2 * steps)

    def premium(self) -> Premium:
        coarse = self._coarse
        fine = self._fine
        price = np.maximum(2 * fine.price - coarse.price, 0.0)
        exposure = 2 * fine.exposure - coarse.exposure
        least_error = _LEAST_ERROR / self._steps
        return Premium(
            price=price,
            exposure=exposure,
            price_error=np.abs(fine.price - coarse.price) + least_error * price,
            exposure_error=np.abs(fine.exposure - coarse.exposure) + least_error * np.abs(exposure),
        )

    def deflator_ratio(self) -> DeflatorRatio:
        return self._coarse.deflator_ratio(self._middle_state)


class _Gaps(NamedTuple):
    """How each corner differs from the reference, with the axes (corner, trade)."""

    sharpe: Array  # e
    rate: Array  # e * drift + d

    def weights(self, step: float, spans: int = 1) -> Array:
        """Those of a step, with the frictions of `spans` steps.

        They have the axes (down or up, corner, 1, trade), to multiply values.
        """
        bias = np.tanh(self.sharpe * (spans * math.sqrt(step)))
        half = np.exp(self.rate * (-spans * step)) / 2
        return np.array([half * (1 + bias), half * (1 - bias)])[:, :, None]


class _Stage(NamedTuple):
    length: float  # of each of its steps
    steps: int


class _Geometry(NamedTuple):
    stages: list[_Stage]  # from today on
    x: Array  # of the last nodes, as a column
    chances: Array  # of those, with the axes (last node, first move down or up, 1)


@cache
def _geometry(steps: int) -> _Geometry:
    """That of a lattice whose first stage has steps of 1 / steps."""
    stages = []
    for index in range(_STAGES):
        span = steps if index == 0 else 4 * _HANDED_OVER
        left_over = _EXACT_STEPS if index == _STAGES - 1 else _HANDED_OVER
        stages.append(_Stage(length=1 / (steps * 4**index), steps=span - left_over))

    chances: Array = np.eye(2)  # after the first step
    for index, stage in enumerate(stages):
        if index:
            chances = _on_finer_nodes(chances)
        for _ in range(stage.steps if index else stage.steps - 1):
            chances = (np.pad(chances, ((0, 1), (0, 0))) + np.pad(chances, ((1, 0), (0, 0)))) / 2
    x = np.arange(1 - len(chances), len(chances), 2) * math.sqrt(stages[-1].length)
    return _Geometry(stages=stages, x=x[:, None], chances=chances[:, :, None])


def _on_finer_nodes(weights: Array) -> Array:
    """On a lattice of half the spacing, with nothing on the new nodes."""
    finer = np.zeros((2 * len(weights) - 1, *weights.shape[1:]))
    finer[::2] = weights
    return finer


class _SolvedStage(NamedTuple):
    weights: Array
    successors: list[Array]  # for each step from the earliest on, the values after it


class _Lattice:
    """One lattice. `price` and `exposure` are what the frictions add on it."""

    def __init__(self, claims: Claims, drift: Array, gaps: _Gaps, steps: int) -> None:
        self._geometry = _geometry(steps)
        stages, x, chances = self._geometry
        values = _last_values(claims, drift, x, time_left=_EXACT_STEPS * stages[-1].length)
        plain_down, plain_up = ordered_sum(chances * values[:, None])  # without frictions

        self._stages: list[_SolvedStage] = []
        for stage in reversed(stages):
            weights = gaps.weights(stage.length)
            if stage is stages[-1]:
                last_weights = gaps.weights(stage.length, spans=1 + _EXACT_STEPS)
            else:
                last_weights = weights
                values = values[::2]
            successors = []
            for done in range(stage.steps):
                successors.append(values)
                values = _step_back(values, weights if done else last_weights)
            self._stages.insert(0, _SolvedStage(weights, successors[::-1]))

        down, up = self._stages[0].successors[0]
        self.price = values[0] - (plain_down + plain_up) / 2
        slope_by_x = (up - plain_up - (down - plain_down)) * (math.sqrt(steps) / 2)
        self.exposure = drift * self.price + slope_by_x  # the first term is the likelihood ratio's

    def deflator_ratio(self, middle_state: Array) -> DeflatorRatio:
        """A path's ratio is the product of twice the weights that won along it.

        So carrying those weights forward gives, at each last node, its chance times the ratio's
        mean. Carrying twice their squares gives the like for the ratio's square.
        """
        moments: Array = np.ones((1, 2, len(middle_state)))  # by node, moment and trade
        for index, stage in enumerate(self._stages):
            moments = _carried_forward(_on_finer_nodes(moments) if index else moments, stage)
        _, x, chances = self._geometry
        mean, mean_square = (moments / chances.mean(axis=1, keepdims=True)).swapaxes(0, 1)
        return DeflatorRatio(
            log_mean=np.log(mean),
            relative_variance=np.maximum(mean_square / (mean * mean) - 1, 0.0),
            start=middle_state + x[0],
            spacing=float(x[1, 0] - x[0, 0]),
        )


def _carried_forward(start: Array, stage: _SolvedStage) -> Array:
    """The two moments at a stage's end, from those at its start."""
    # The winning corner at every node of the stage, with one step's nodes after another's
    downs = np.concatenate([values[:-1] for values in stage.successors])
    ups = np.concatenate([values[1:] for values in stage.successors])
    weights = stage.weights
    borrowing, lending, shorting = weights[0] * downs + weights[1] * ups
    winners = np.where(borrowing > lending, weights[:, 0], weights[:, 1])
    winners = np.where(shorting > np.maximum(borrowing, lending), weights[:, 2], winners)
    factors = winners[:, :, None].repeat(2, axis=2)  # by down or up, node, moment and trade
    factors[:, :, 1] *= 2 * winners

    moments = np.zeros((len(stage.successors[-1]), *start.shape[1:]))
    moments[: len(start)] = start
    first = 0
    for nodes in range(len(start), len(moments)):
        down, up = factors[:, first : first + nodes] * moments[:nodes]
        moments[:nodes] = down
        moments[1 : nodes + 1] += up
        first += nodes
    return moments


def _last_values(claims: Claims, drift: Array, x: Array, time_left: float) -> Array:
    """The claims' Black-Scholes values at the last nodes, in today's money, over the likelihood."""
    pieces = claims.pieces
    x = clamp(x, -_MAX_X, _MAX_X)
    drifted = drift * (1 - time_left)
    mean = x + (drifted - pieces.sharpe)  # of the final w
    spread = math.sqrt(time_left)
    low = (pieces.low[:, None] - mean) / spread  # by piece, node and trade
    high = (pieces.high[:, None] - mean) / spread
    stock_spread = pieces.deviation * spread

    cash_masses = _sparse_cdf(high) - _sparse_cdf(low)
    stock_masses = _sparse_cdf(high - stock_spread) - _sparse_cdf(low - stock_spread)
    cash = ordered_sum((claims.share * pieces.intercept)[:, None] * cash_masses)
    stock = ordered_sum((claims.share * pieces.weight)[:, None] * stock_masses)
    log_weight = -drift * (x + drifted / 2) - pieces.interest
    log_growth = pieces.deviation * mean + stock_spread**2 / 2
    return np.asarray(cash * np.exp(log_weight) + stock * np.exp(log_weight + log_growth))


def _sparse_cdf(z: Array) -> Array:
    """The normal distribution function, for points that are mostly too far out to need it."""
    values = (z > 0).astype(float)
    is_near = np.abs(z) < STATE_REACH
    values[is_near] = ndtr(z[is_near])
    return values


def _step_back(values: Array, weights: Array) -> Array:
    by_corner = weights[0] * values[:-1]
    by_corner += weights[1] * values[1:]
    return np.maximum.reduce(by_corner)  # type: ignore[no-any-return]

"""A cohort's quotes: one life's at each layer's probability, added up.

Every figure comes from the method's own quotes. So the price is that of a hedge which keeps its
promise, however well the layers' probabilities were chosen.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._core.types import Array, Indices, Point
from ..._instruments.cohort import Cohort
from ..._numerics.arrays import clamp
from ..._numerics.floating import BELOW_ONE, TINY
from ..._results.quote import Quote
from ..._results.quote_arrays import as_floats, gathered
from ..._results.surface.slices import Slice
from .curve import Curve, sample_count
from .layers import Layers, layers_of
from .split import Split, split_for_budget, split_for_probability, split_of_one_layer

_BLOCK = 1024  # points at once: each has some dozens of samples and of layers
# A curve is taken to have a kink if its error passes this many times the tolerance, as a share of
# the first layer's full price. A smooth curve seldom errs by as much.
_KINK = 3
_REFINEMENT = 64  # a curve with a kink is sampled again, this many times as densely


class Resolution(NamedTuple):
    tolerance: float  # the share of the price that merging layers may add
    step: float  # between the curve's samples, in their normal scores


FINE = Resolution(tolerance=2e-5, step=0.2)
COARSE = Resolution(tolerance=2e-4, step=0.6)
"""For a method each of whose quotes takes a solve, and errs by about as much."""


def most_reads(cohort: Cohort, resolution: Resolution) -> tuple[int, int]:
    """Of one life's quotes: for a spot's curve, and then for each of the cohort's quotes there."""
    layers = len(layers_of(cohort, resolution.tolerance).lives)
    return (0, 1) if layers == 1 else (sample_count(resolution.step) + 2, layers + 1)


class CohortSlice:
    """A Slice for a cohort, around the Slice of one life."""

    def __init__(self, life: Slice, cohort: Cohort, resolution: Resolution = FINE) -> None:
        self._life = life
        self._resolution = resolution
        self.layers = layers_of(cohort, resolution.tolerance)

    def price(self, spot: Point, probability: Point) -> Quote[Point]:
        return self._in_blocks(spot, probability, is_budget=False)

    def probability(self, spot: Point, budget: Point) -> Quote[Point]:
        return self._in_blocks(spot, budget, is_budget=True)

    def split(self, spots: Array, targets: Array, *, is_budget: bool, denser: int = 1) -> Split:
        """`targets` are the budgets, or else the probabilities."""
        if len(self.layers.lives) == 1:
            return split_of_one_layer(self._life, self.layers, spots, targets, is_budget=is_budget)
        curve = Curve(self._life, spots, self._resolution.step / denser)
        split_for = split_for_budget if is_budget else split_for_probability
        return split_for(curve, self.layers, targets)

    def _in_blocks(self, spot: Point, target: Point, *, is_budget: bool) -> Quote[Point]:
        if not isinstance(spot, np.ndarray):
            return as_floats(self._refined(np.array([spot]), np.array([target]), is_budget))
        if not len(spot):
            return self._life.price(spot, spot)
        blocks = _blocks(np.arange(len(spot)), _BLOCK)
        parts = [(block, self._refined(spot[block], target[block], is_budget)) for block in blocks]
        return gathered(len(spot), parts)

    def _refined(self, spots: Array, targets: Array, is_budget: bool) -> Quote[Array]:
        """Where the curve is the largest source of error, once more on a denser one.

        That happens at a kink, where the error falls only in proportion to the samples' step. The
        first estimate, scaled down by as much, is added to the second.
        """
        total = self._total(spots, targets, is_budget, denser=1)
        first_share = self.layers.lives[0] / max(self.layers.lives.sum(), 1.0)
        if_smooth = _KINK * self._resolution.tolerance * first_share * total.quote.full_hedge_price
        allowed = np.maximum(if_smooth, total.method_error)  # the most curve error that is accepted
        parts = [(np.arange(len(spots)), total.quote)]
        for again in _blocks(np.flatnonzero(total.curve_error > allowed), _BLOCK // _REFINEMENT):
            better = self._total(spots[again], targets[again], is_budget, denser=_REFINEMENT).quote
            error = better.error_estimate + total.curve_error[again] / _REFINEMENT
            parts.append((again, replace(better, error_estimate=error)))
        return gathered(len(spots), parts)

    def _total(self, spots: Array, targets: Array, is_budget: bool, denser: int) -> "_Total":
        split = self.split(spots, targets, is_budget=is_budget, denser=denser)
        by_layer = _layer_quotes(self._life, spots, split)
        total = _added_up(by_layer, self.layers, split, spots, self._resolution.tolerance)
        settled = _at_budget if is_budget else _at_probability
        return total._replace(quote=settled(total.quote, targets))


def _blocks(indices: Indices, size: int) -> list[Indices]:
    return [indices[start : start + size] for start in range(0, len(indices), size)]


class _Total(NamedTuple):
    quote: Quote[Array]
    method_error: Array  # the part of its error estimate that one life's quotes bring
    curve_error: Array  # the part that comes from choosing the p_k on a sampled curve


def _layer_quotes(life: Slice, spots: Array, split: Split) -> Quote[Array]:
    """One life's quote at each layer's probability, with the axes (point, layer).

    A layer that is not hedged is not quoted, and has figures of 0. The first layer is always
    quoted, since it supplies the full price and the free probability. A layer whose probability is
    below the anchor gets the anchor's delta in place of its own, as Sensitivities explains.
    """
    is_read = split.is_hedged.copy()
    is_read[:, 0] = True
    points, layers = np.nonzero(is_read)
    at_anchor = split.sensitivities.probabilities > split.probabilities
    # The p_k fall from layer to layer, so a point needs its anchor only if its last layer does.
    anchored = np.flatnonzero(at_anchor[:, -1])
    anchors = split.sensitivities.probabilities[anchored, -1]
    # One call quotes the layers, and after them the anchors.
    read = life.price(
        np.concatenate([spots[points], spots[anchored]]),
        np.concatenate([(split.probabilities * split.is_hedged)[points, layers], anchors]),
    )

    figures = {}
    for name, values in read.to_dict().items():
        figures[name] = np.zeros(is_read.shape)
        figures[name][points, layers] = values[: len(points)]
    anchor_deltas = np.zeros((len(spots), 1))
    anchor_deltas[anchored, 0] = read.delta[len(points) :]
    figures["delta"] = np.where(at_anchor, anchor_deltas, figures["delta"])
    return Quote(**figures)


def _added_up(
    by_layer: Quote[Array], layers: Layers, split: Split, spots: Array, tolerance: float
) -> _Total:
    price = by_layer.price @ layers.lives
    shares = by_layer.shares @ layers.lives
    life_pays = 1 - by_layer.free_probability[:, 0]

    method_error = by_layer.error_estimate @ layers.lives
    merging_error = layers.excess_lives * by_layer.price[:, 0]
    marginal_price = _marginal_price(by_layer.marginal_price, layers, split.rises)
    wanted_marginals = marginal_price[:, None] * np.exp(layers.log_worths)
    curve_error = split.excess_prices(by_layer, wanted_marginals) @ layers.lives

    # The price is at a minimum over the p_k, so a relative error e in it goes with one of about
    # sqrt(e) in the hedge. That is added to the method's own error in each layer's shares. With
    # several layers, e is taken to be at least the tolerance.
    shares_error = None
    if by_layer.hedge_error_estimate is not None:
        least = tolerance if len(layers.lives) > 1 else 0.0
        relative_error = np.sqrt(clamp((merging_error + curve_error) / (price + TINY), least, 1.0))
        # The shares or the delta may happen to be near 0, so the larger gives the hedge's size.
        sizes = np.fmax(np.abs(by_layer.shares), np.abs(by_layer.delta))
        by_life = by_layer.hedge_error_estimate + relative_error[:, None] * sizes
        shares_error = by_life @ layers.lives

    quote = Quote(
        price=price,
        probability=1 - (1 - split.probabilities) @ layers.chances,
        full_hedge_price=by_layer.full_hedge_price[:, 0] * layers.lives.sum(),
        free_probability=1 - life_pays * min(layers.chances.sum(), 1.0),
        shares=shares + 0.0,
        cash=price - shares * spots,
        delta=(by_layer.delta * split.sensitivities.weights).sum(axis=1) + 0.0,
        marginal_price=marginal_price,
        error_estimate=method_error + merging_error + curve_error,
        hedge_error_estimate=shares_error,
    )
    return _Total(quote=quote, method_error=method_error, curve_error=curve_error)


def _marginal_price(by_layer: Array, layers: Layers, rises: Array) -> Array:
    """The cohort's  d price / dp = sum of L_k * v'(p_k) * r_k / sum of c_k * r_k.

    `by_layer` holds one life's marginal prices v'(p_k), and `rises` the r_k, which are in
    proportion to dp_k / dp. Layers whose v' is infinite are left out. If no layer is left that
    moves, the result is infinite where the first layer's v' is, and else 0.
    """
    moving = np.where(np.isfinite(by_layer), rises, 0.0)
    price_rise = (np.where(moving > 0, by_layer, 0.0) * moving) @ layers.lives
    probability_rise = moving @ layers.chances
    marginal = np.where(np.isinf(by_layer[:, 0]) & (layers.lives[0] > 0), math.inf, 0.0)
    np.divide(price_rise, probability_rise, out=marginal, where=probability_rise > TINY)
    return marginal


def _at_probability(quote: Quote[Array], probabilities: Array) -> Quote[Array]:
    """The layers make up that probability but for rounding, or more if it is free."""
    price = np.where(probabilities >= 1, quote.full_hedge_price, quote.price)
    return replace(quote, price=price, probability=probabilities)


def _at_budget(quote: Quote[Array], budgets: Array) -> Quote[Array]:
    """The layers cost the budget but for the curve's error, which one step of Newton's removes."""
    buys_all = budgets >= quote.full_hedge_price
    price = np.minimum(budgets, quote.full_hedge_price)
    unspent = price - quote.price
    marginal = quote.marginal_price
    step = np.divide(unspent, marginal, out=np.zeros_like(unspent), where=marginal > TINY)
    bought = clamp(quote.probability + step, quote.free_probability, BELOW_ONE)
    return replace(
        quote, price=price, cash=quote.cash + unspent, probability=np.where(buys_all, 1.0, bought)
    )

"""How a cohort's probability or budget is shared among its layers.

Arrays have the axes (point, layer). `curve` says what a miss is.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._core.types import Array, Mask
from ..._numerics.arrays import clamp
from ..._numerics.floating import TINY
from ..._results.quote import Quote
from ..._results.surface.slices import Slice
from .curve import Curve
from .layers import Layers

_HALVINGS = 14  # of a range of about 50 in log q. A straight line serves within what is left.
# Of the outcomes that the first layer covers. With less, a greek's bump would move p0 past it.
_ANCHOR_SHARE = 0.02


class Sensitivities(NamedTuple):
    """A derivative of the cohort's price, at a fixed p, is the sum of weight * that of one life.

    The p_k make a minimum, so their own moves do not count, and the weights are the layers' lives.
    The exception is a layer that is all but given up, whose p_k sits on p0. When an input x raises
    p0, that layer gains chance for free, which spares the cohort  q * c_k * dp0/dx.

    Quotes do not tell dp0/dx. But just above p0, one life's price is about  m * (p - p0),  with m
    the marginal price, and so its derivative is  -m * dp0/dx.  Such layers are therefore all read
    at one "anchor" there, each with the weight  q * c_k / m.
    """

    probabilities: Array
    weights: Array


class Split(NamedTuple):
    probabilities: Array  # the p_k
    is_hedged: Mask  # false where p_k is known to be the free probability, so the layer is free
    rises: Array  # in proportion to how fast each p_k rises with the cohort's p
    sensitivities: Sensitivities
    excess_prices: Callable[[Quote[Array], Array], Array]  # as in Curve, for the misses chosen


def split_of_one_layer(
    life: Slice, layers: Layers, spots: Array, targets: Array, *, is_budget: bool
) -> Split:
    """There is nothing to choose, so no curve is needed."""
    if is_budget:
        own = life.probability(spots, targets / max(layers.lives.item(), 1.0)).probability
    else:
        own = np.maximum(1 - (1 - targets) / (layers.chances.item() + TINY), 0.0)
    probabilities = own[:, None]
    ones = np.ones_like(probabilities)
    return Split(
        probabilities=probabilities,
        is_hedged=ones > 0,
        rises=ones,
        sensitivities=Sensitivities(probabilities=probabilities, weights=ones * layers.lives),
        excess_prices=lambda _read, _wanted: 0 * ones,
    )


def split_for_probability(curve: Curve, layers: Layers, probabilities: Array) -> Split:
    """The cohort fails with the chance  1 - p = (1 - p0) * sum of c_k * miss_k."""
    failure = (1 - probabilities) / (curve.paying + TINY)
    return _split(curve, layers, lambda misses: failure - misses @ layers.chances)


def split_for_budget(curve: Curve, layers: Layers, budgets: Array) -> Split:
    return _split(curve, layers, lambda misses: curve.prices_at(misses) @ layers.lives - budgets)


def _split(curve: Curve, layers: Layers, surplus_at: Callable[[Array], Array]) -> Split:
    """Where the surplus is 0. It is a function of the layers' misses, and rises with q.

    Two values of q bracket that, and the misses are a blend of theirs. So the probability is met
    exactly, even where the curve is straight and a layer's miss jumps with q.
    """
    log_worths = layers.log_worths
    low = curve.lowest_log_slope[:, 0] - log_worths[0] - 1  # where no layer is hedged
    high = curve.highest_log_slope[:, 0] - log_worths[-1] + 1  # where all are hedged in full

    def misses_at(log_q: Array) -> Array:
        return curve.misses_at(log_q[:, None] + log_worths)

    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_short = surplus_at(misses_at(middle)) < 0
        low = np.where(is_short, middle, low)
        high = np.where(is_short, high, middle)

    short_misses = misses_at(low)
    ample_misses = misses_at(high)
    lacking = np.maximum(-surplus_at(short_misses), 0.0)
    spare = np.maximum(surplus_at(ample_misses), 0.0)
    blend = lacking / np.maximum(lacking + spare, TINY)
    rises = short_misses - ample_misses
    misses = ample_misses + (1 - blend[:, None]) * rises
    log_slopes = (low + blend * (high - low))[:, None] + log_worths
    return Split(
        probabilities=1 - curve.paying[:, None] * misses,
        is_hedged=misses < 1,
        rises=rises,
        sensitivities=_sensitivities(curve, layers, misses, log_slopes),
        excess_prices=partial(curve.excess_prices, misses),
    )


def _sensitivities(curve: Curve, layers: Layers, misses: Array, log_slopes: Array) -> Sensitivities:
    """Where each layer's derivatives are read, and their weights, as Sensitivities explains.

    `log_slopes` are the logs of the curve's slope that each layer wants, from  q * c_k / L_k.

    The anchor covers about _ANCHOR_SHARE of what the first layer covers. Its error grows with its
    distance from p0, and a bump moves a small p0 only in proportion to its size, so that share is
    scaled by the odds p0 / (1 - p0) where they are below 1. The anchor is then moved to the middle
    of its cell of the curve, where the slope m is known, but never above the first layer's p_k.
    """
    free_odds = (1 - curve.paying) / (curve.paying + TINY)
    share = _ANCHOR_SHARE * np.minimum(free_odds, 1.0)[:, None]
    first_misses = misses[:, :1]
    chord_miss, chord_log_slope = curve.chords_near(1 - share * (1 - first_misses))
    anchor_miss = np.maximum(chord_miss, first_misses)
    anchor_log_slope = np.minimum(chord_log_slope, log_slopes[:, :1])
    # A layer below the anchor has the weight  q * c_k / m:  L_k times its own slope over m.
    slope_ratios = np.exp(clamp(log_slopes - anchor_log_slope, -np.inf, 0.0))
    return Sensitivities(
        probabilities=1 - curve.paying[:, None] * np.minimum(misses, anchor_miss),
        weights=layers.lives * np.where(misses > anchor_miss, slope_ratios, 1.0),
    )

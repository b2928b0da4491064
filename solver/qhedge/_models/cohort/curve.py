"""One life's price against the probability, sampled at each of some spots.

With p0 the free probability, a "miss" is the share of the paying outcomes that is given up:
(1 - p) / (1 - p0). The samples lie at even steps in its normal "score" z, where miss = Phi(-z). In
a lognormal market the log of the marginal price is nearly straight in z, so few samples do.

The curve only chooses each layer's probability. That is a minimum, so an error here costs its
square. Arrays have the axes (point, layer), and several points may share a spot.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from ..._core.types import Array
from ..._numerics import normal
from ..._numerics.arrays import clamp
from ..._numerics.floating import BELOW_ONE, TINY
from ..._results.quote import Quote
from ..._results.surface.slices import Slice

# From where 3e-5 of the paying outcomes is covered, to where 1e-8 of them is given up
_LOWEST_SCORE = -4.0
_HIGHEST_SCORE = 5.6
_NO_END = 40.0  # a score at which the miss is exactly 0 or 1
_LOG_SLOPE_LIMIT = 100.0  # on either side of the full price: far beyond all that a float can buy
_LEAST_RISE = 1e-6  # of the log slope by sample, so that it inverts where all outcomes cost alike
_ROW_OFFSET = 4 * _LOG_SLOPE_LIMIT  # lays the spots' curves end to end, for a single search


def sample_count(step: float) -> int:
    return round((_HIGHEST_SCORE - _LOWEST_SCORE) / step) + 1


class Curve:
    """`step` is that between the samples' scores. A slope is d price / d(1 - miss), over V.

    Attributes:
        paying: 1 - p0, for each point.
        full_price: V, likewise.
    """

    def __init__(self, life: Slice, spots: Array, step: float) -> None:
        distinct, self._rows = np.unique(spots, return_inverse=True)
        self._step = step
        self._scores = _LOWEST_SCORE + step * np.arange(sample_count(step))
        misses = np.append(ndtr(-self._scores), 0.0)

        paying = 1 - _free_probabilities(life, distinct)
        probabilities = 1 - np.outer(paying, misses)
        quote = life.price(np.repeat(distinct, len(misses)), probabilities.ravel())
        prices = quote.price.reshape(probabilities.shape)
        full_prices = prices[:, -1]
        ratios = prices / (full_prices[:, None] + TINY)

        self.paying: Array = paying[self._rows]
        self.full_price: Array = full_prices[self._rows]
        self._log_ratios = np.log(np.maximum(ratios[:, :-1], TINY))
        self._log_slopes = _log_chord_slopes(ratios, misses)
        # Cell i ends at sample i. The first starts at p0, and one more leads to p = 1. The slope of
        # a cell's chord is the curve's in the middle of that cell.
        self._chord_scores = np.append(self._scores - step / 2, self._scores[-1] + step / 2)
        # `misses_at` interpolates the score against the log slope, between these knots. One more
        # knot at each end takes any lower slope to a miss of 1, and any higher one to a miss of 0.
        self._knots = np.column_stack(
            [
                self._log_slopes[:, 0] - _LEAST_RISE,
                self._log_slopes,
                self._log_slopes[:, -1] + _LEAST_RISE,
            ]
        )
        # An offset for each spot makes all their knots one rising row, for a single np.interp.
        self._all_knots = (self._knots + _ROW_OFFSET * np.arange(len(distinct))[:, None]).ravel()
        self._all_scores = np.tile([-_NO_END, *self._chord_scores, _NO_END], len(distinct))
        self.lowest_log_slope: Array = self._knots[self._rows, :1]
        self.highest_log_slope: Array = self._knots[self._rows, -1:]

    def misses_at(self, log_slopes: Array) -> Array:
        """Where the curve has these slopes."""
        within = clamp(log_slopes, self.lowest_log_slope, self.highest_log_slope)
        places = within + _ROW_OFFSET * self._rows[:, None]
        return np.asarray(ndtr(-np.interp(places, self._all_knots, self._all_scores)))

    def chords_near(self, misses: Array) -> tuple[Array, Array]:
        """The miss in the middle of the cell that holds each of these, and the log slope there."""
        cells = np.searchsorted(self._scores, -ndtri(misses))
        return ndtr(-self._chord_scores[cells]), self._log_slopes[self._rows[:, None], cells]

    def prices_at(self, misses: Array) -> Array:
        """Between the samples, a cubic in the logs. Beyond them, straight lines to 0 and to V."""
        first_miss, last_miss = ndtr(-self._scores[[0, -1]])
        scores = -ndtri(clamp(misses, last_miss, first_miss))
        ratios = np.exp(self._log_ratios_at((scores - _LOWEST_SCORE) / self._step))
        ratios *= np.minimum((1 - misses) / (1 - first_miss), 1.0)
        ratios += (1 - ratios) * np.maximum(1 - misses / last_miss, 0.0)
        return np.asarray(ratios * self.full_price[:, None])

    def excess_prices(self, misses: Array, read: Quote[Array], wanted_marginals: Array) -> Array:
        """How much one life may overpay because these misses were chosen on the sampled curve.

        `read` are the method's own quotes at the misses, and `wanted_marginals` the marginal prices
        that the layers should have there. The result is the larger of two estimates, since a kink
        can hide from either:

        - If the curve's price is off by e, its optimum costs at most 2 * e more than the true one.
        - If the method's marginal price is off by s from that wanted, and the best probability is a
          distance d away, the excess is at most s * d. For d we take twice the distance between the
          probabilities at which the curve has those two marginal prices, but at most one cell.
        """
        by_price = 2 * np.abs(read.price - self.prices_at(misses))

        is_inside = (
            (misses > 0) & (misses < 1) & np.isfinite(read.marginal_price + wanted_marginals)
        )
        own, wanted = np.where(is_inside, [read.marginal_price, wanted_marginals], 0.0)
        miss_gaps = np.abs(self._misses_at_marginals(own) - self._misses_at_marginals(wanted))
        cell_widths = self._step * normal.density(ndtri(clamp(misses, TINY, BELOW_ONE)))
        distances = self.paying[:, None] * np.minimum(2 * miss_gaps, cell_widths)
        return np.asarray(np.maximum(by_price, np.abs(own - wanted) * distances))

    def _misses_at_marginals(self, marginal_prices: Array) -> Array:
        slopes = marginal_prices * (self.paying / (self.full_price + TINY))[:, None]
        return self.misses_at(np.log(slopes + TINY))

    def _log_ratios_at(self, places: Array) -> Array:
        """Lagrange's cubic through the four nearest samples. `places` count samples."""
        samples = self._log_ratios.shape[1]
        rows = self._rows[:, None]
        cell = np.minimum(places.astype(np.intp), samples - 2)
        first = np.clip(cell - 1, 0, samples - 4)
        a, b, c, d = (self._log_ratios[rows, first + offset] for offset in range(4))
        x = places - first
        cubic = a + x * (
            b - a + (x - 1) / 2 * (c - 2 * b + a + (x - 2) / 3 * (d - 3 * (c - b) - a))
        )
        return clamp(cubic, self._log_ratios[rows, cell], self._log_ratios[rows, cell + 1])


def _free_probabilities(life: Slice, spots: Array) -> Array:
    if len(spots) == 1:  # a single quote has a quicker way than arrays
        return np.array([life.price(spots.item(), 0.0).free_probability])
    return life.price(spots, np.zeros_like(spots)).free_probability


def _log_chord_slopes(ratios: Array, misses: Array) -> Array:
    """Of each cell from p0 to 1, made to rise as a convex curve's do.

    That is done outwards from the widest cell, since a method's noise is worst in narrow ones.
    """
    widths = -np.diff(misses, prepend=1.0)
    slopes = np.maximum(np.diff(ratios, prepend=0.0) / widths, TINY)
    logs = clamp(np.log(slopes), -_LOG_SLOPE_LIMIT, _LOG_SLOPE_LIMIT)
    widest = widths.argmax()
    logs[:, widest:] = np.maximum.accumulate(logs[:, widest:], axis=1)
    logs[:, widest::-1] = np.minimum.accumulate(logs[:, widest::-1], axis=1)
    return logs + _LEAST_RISE * np.arange(len(widths))

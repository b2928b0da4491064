"""All quotes at one rate: sort states by what their probability costs, and cover the cheapest.

A state's log cost, per unit of real-world probability, is that of its discounted payoff less its
log likelihood ratio. The hedge comes from the same points: the slope of a price by a factor's mean
is  E[covered payoff * z],  and the inverse loadings turn those slopes into money in each asset.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from ..._core.progress import Progress, no_progress
from ..._core.types import Array, Indices
from .factors import Factors
from .sampling import SCRAMBLINGS, Mixture, normal_points, sampling_error

FRACTIONS = np.array([0.0, *expit(np.linspace(-12, 12, 1023)), 1.0])
"""Of the paying outcomes. Between these, the convex price is linear to 2e-5 of the full price."""
_MOST_HELD = 2**24  # normal numbers, 134 MB: more are drawn a second time, to save memory
_LEAST_LOG2_POINTS = 9  # around each centre of the mixture
_SLOPE_ROWS = 8  # on either side of a fraction
_LEAST_RISE = 1e-9  # of the log threshold, where states tie
_SUM_ROUNDING = 1e-9  # of a price, from adding up a million terms in order


class CurveReading(NamedTuple):
    price: float
    holdings: Array
    error: float
    holding_errors: Array
    log_threshold: float


class PriceCurve(NamedTuple):
    """The means over the scramblings. Arrays have a row for each of FRACTIONS.

    The service stores it as a list, so the order of its fields must stay.
    """

    paying: float  # the probability that anything is due
    prices: Array
    holdings: Array  # the money in each asset
    errors: Array
    holding_errors: Array
    log_thresholds: Array  # the log cost of the costliest state covered

    @property
    def full_price(self) -> float:
        return float(self.prices[-1])

    def fraction(self, probability: float) -> float:
        """How much of the paying outcomes this probability must cover."""
        if probability >= 1:
            return 1.0
        return max(1 - (1 - probability) / self.paying, 0.0) if self.paying else 0.0

    def at(self, probability: float) -> CurveReading:
        place = np.interp(self.fraction(probability), FRACTIONS, np.arange(len(FRACTIONS)))
        below = min(int(place), len(FRACTIONS) - 2)

        def interpolated(values: Array) -> Any:
            return values[below] + (place - below) * (values[below + 1] - values[below])

        return CurveReading(
            price=interpolated(self.prices),
            holdings=interpolated(self.holdings),
            error=interpolated(self.errors),
            holding_errors=interpolated(self.holding_errors),
            log_threshold=interpolated(self.log_thresholds),
        )

    def edge_mass(self, probability: float) -> float:
        """The price's slope by the log threshold, over enough rows that sampling makes no noise."""
        middle = int(FRACTIONS.searchsorted(self.fraction(probability)))
        rows = np.clip([middle - _SLOPE_ROWS, middle + _SLOPE_ROWS], 1, len(FRACTIONS) - 2)
        (price_rise,) = np.diff(self.prices[rows])
        (threshold_rise,) = np.diff(self.log_thresholds[rows])
        return float(price_rise / max(threshold_rise, _LEAST_RISE))

    def probability_for(self, budget: float) -> float:
        if budget >= self.full_price:
            return 1.0
        fraction = np.interp(budget, self.prices, FRACTIONS) if budget > 0 else 0.0
        return float(1 - self.paying * (1 - fraction))


def price_curve(
    factors: Factors,
    log2_points: int,
    scramblings: int = SCRAMBLINGS,
    progress: Progress = no_progress,
) -> PriceCurve:
    """On about 2**log2_points points in each scrambling, and twice as many from a mixture."""
    mixture = Mixture(factors)
    if (centres := len(mixture.centres)) > 1:
        log2_points -= round(math.log2(centres)) - 1
    log2_points = max(log2_points, _LEAST_LOG2_POINTS)
    draw: Callable[[int], Array] = partial(normal_points, factors.count, log2_points)
    if scramblings * factors.count * 2**log2_points <= _MOST_HELD:
        draw = cache(draw)

    rankings = []
    for scrambling in range(scramblings):
        rankings.append(_ranked(factors, mixture, mixture.points(draw(scrambling))))
        progress((scrambling + 1) / (scramblings + 1))
    paying = min(float(np.mean([ranking.failures[0] for ranking in rankings])), 1.0)

    # With the axes (scrambling, figure, fraction)
    curves = np.array(
        [
            _at_fractions(ranking, mixture.points(draw(scrambling)), paying)
            for scrambling, ranking in enumerate(rankings)
        ]
    )
    prices = curves[:, 0]
    holdings = curves[:, 1:-1].swapaxes(1, 2) @ factors.inverse
    mean_prices = prices.mean(axis=0)
    return PriceCurve(
        paying=paying,
        prices=mean_prices,
        holdings=holdings.mean(axis=0),
        errors=sampling_error(prices) + _chord_errors(mean_prices) + _SUM_ROUNDING * mean_prices,
        holding_errors=sampling_error(holdings),
        log_thresholds=curves[:, -1].mean(axis=0),
    )


class _Ranking(NamedTuple):
    """The points at which anything is due, from the cheapest probability to the costliest."""

    points: Indices
    prices: Array  # each one's share of the full price
    log_costs: Array
    failures: Array  # the probability of failing: before the first is covered, and after each


def _ranked(factors: Factors, mixture: Mixture, z: Array) -> _Ranking:
    payoffs = factors.discounted_payoffs(z)
    paying = np.flatnonzero(payoffs)
    if not len(paying):
        return _Ranking(paying, prices=np.zeros(0), log_costs=np.zeros(0), failures=np.zeros(2))
    log_likelihoods = factors.log_likelihood_ratio(z)[paying]
    log_costs = np.log(payoffs[paying]) - log_likelihoods
    order = log_costs.argsort()
    points = paying[order]
    log_weights = mixture.log_weights(z, points)
    probabilities = np.exp(log_likelihoods[order] + log_weights)
    return _Ranking(
        points=points,
        prices=payoffs[points] * np.exp(log_weights),
        log_costs=log_costs[order],
        failures=np.append(probabilities[::-1].cumsum()[::-1], 0.0),
    )


def _at_fractions(ranking: _Ranking, z: Array, paying: float) -> Array:
    """One scrambling's `_running_sums` at each of FRACTIONS.

    Its own probability of paying is a little off `paying`, the mean of all. Near certainty it is
    the probability of failing that must be right, and near 0 that of success. So the one blends
    into the other.
    """
    failures = ranking.failures
    wanted_failures = (1 - FRACTIONS) * (failures[0] + FRACTIONS * (paying - failures[0]))
    places = np.interp(-wanted_failures, -failures, np.arange(len(failures)))
    places[0] = 0
    places[-1] = len(failures) - 1
    below = np.minimum(places.astype(np.intp), len(failures) - 2)
    sums = _running_sums(ranking, z)
    return np.asarray(sums[:, below] + (places - below) * (sums[:, below + 1] - sums[:, below]))


def _running_sums(ranking: _Ranking, z: Array) -> Array:
    """A column for each of its `failures`, which covers the points up to there.

    z has the axes (factor, point). The first row is the price, and the next ones are its slopes by
    each factor. The last is no sum, but the log threshold: the log cost of the last point covered.
    """
    sums = np.zeros((len(z) + 2, len(ranking.failures)))
    if not len(ranking.points):
        return sums
    sums[0, 1:] = ranking.prices
    np.multiply(z.take(ranking.points, axis=1), ranking.prices, out=sums[1:-1, 1:])
    np.cumsum(sums[:-1], axis=1, out=sums[:-1])
    sums[-1, 0] = ranking.log_costs[0]
    sums[-1, 1:] = ranking.log_costs
    return sums


def _chord_errors(prices: Array) -> Array:
    """A chord misses a convex curve by at most a quarter of its width times the change in slope."""
    slopes = np.diff(prices) / np.diff(FRACTIONS)
    return np.asarray(np.pad(np.abs(np.diff(slopes)), 1) * np.gradient(FRACTIONS) / 4)

"""The cheapest outcomes in a one-rate market, and what covering them costs.

An outcome costs G * payoff per unit of probability, and the hedge covers it if that is below a
threshold q. Given the final spot, let the log of that cost be normal with the deviation s, and let
c be the cost's mean. With  d = log(q / c) / s + s / 2,  sums over the final spots give

    failing = sum of chance * Phi(-d),      price = sum of chance * c * Phi(d - s).

Phi and phi are the standard normal's distribution function and density.

Where s is small, the edge between two points of the sum would make noise, so s is widened to about
their distance. An Edgeworth term takes that back, and adds the law's skew. It changes the dual
function  u = price + q * failing  by

    sum of chance * q * phi(d) / s * ((s**2 - variance) / 2 + skew * (1/2 - d / s)).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ...._core.types import Array, Mask
from ...._numerics import normal
from ...._numerics.arrays import clamp
from ...._numerics.floating import MAX_FACTOR_EXPONENT, TINY
from ...._numerics.roots import Probe, newton_in_brackets
from .law import Deflator, Slopes

# Of the distance between points. Their noise is then exp(-2 * pi**2 * 0.7**2), or 6e-5.
_WIDENING = 0.7
_LEAST_DEVIATION = 1e-6  # where all outcomes cost the same
_MOST_SKEW = 0.5  # of the cubed deviation: a skewness of 3, beyond which the expansion fails
_NOISY_VARIANCE = 1e-3  # of log G: a smaller one's slope by the spot is mostly the grid's noise
_TAILS = 8.0  # deviations: a threshold this far beyond all costs covers all or nothing
_SETTLED = 1e-4  # of the chance sought: one more step follows, and the price is stationary in it
_LONGEST_STEP = 0.5  # of that last one, in the log threshold
_ROUNDING = 1e-14  # of a sum of weights
_MAX_ROUNDS = 60


class Covered(NamedTuple):
    """At some thresholds."""

    price: Array
    failing: Array  # the chance that something is due and not covered
    density: Array  # of the log cost there
    skew_gain: Array  # how much of the price is owed to the skew
    variance: Array  # of log G given the final spot, around the edge of what is covered


class SpotSlopes(NamedTuple):
    """Of a price, by today's log spot."""

    holding: Array  # along the running hedge, whose chance of success moves: the money in stock
    at_probability: Array


class _Points(NamedTuple):
    """The terms of those sums, with the Edgeworth term's part in them."""

    d: Array
    densities: Array
    prices: Array
    failing: Array
    skew_gains: Array


class Cover:
    """For outcomes with any leading axes. Its figures have those, and the axis of trades."""

    def __init__(self, chances: Array, payments: Array, deflator: Deflator) -> None:
        log_of_mean, variance, skew = deflator
        log_costs: Array = np.minimum(np.log(payments + TINY) + log_of_mean, MAX_FACTOR_EXPONENT)
        gaps = np.square(log_costs[..., 1:] - log_costs[..., :-1])
        squared_gaps = np.concatenate([gaps[..., :1], gaps], axis=-1)
        squared_gaps += np.concatenate([gaps, gaps[..., -1:]], axis=-1)
        widened = _widened_variance(variance, squared_gaps / 2)
        deviations = np.sqrt(widened)
        most_skew = _MOST_SKEW * widened * deviations

        self._chances = _by_point(chances + np.zeros_like(log_costs))
        self._values = _by_point(chances * np.exp(log_costs))
        self._medians = _by_point(log_costs - widened / 2)
        self._deviations = _by_point(deviations)
        self._variances = _by_point(variance)
        self._widening = _by_point((widened - variance) / 2)
        self._skews = _by_point(clamp(skew, -most_skew, most_skew))
        self.paying: Array = self._chances.sum(axis=-1)
        self.full_price: Array = self._values.sum(axis=-1)

    def roughly(self, fraction: Array) -> tuple[Array, Array]:
        """Estimates of the log threshold that covers this share of what pays, and of the price.

        They need no search: the threshold is a quantile of the final spots' median costs.
        """
        failing = (1 - fraction) * self.paying
        log_threshold = _quantile(self._chances, self._medians, failing)
        return log_threshold, self._price_at(log_threshold, self.at(log_threshold), fraction)

    def at_fraction(self, fraction: Array, guess: Array) -> tuple[Array, Covered]:
        """The log threshold that covers this share of what pays, and the figures there.

        A search from `guess` leaves out the Edgeworth term. One Newton step then allows for it.
        """
        failing = (1 - fraction) * self.paying
        rough = self._leaving(self._chances, self._medians, failing, guess)
        first = self.at(rough)
        step = (first.failing - failing) / (first.density + TINY)
        most = _LONGEST_STEP * np.minimum(1.0, self.paying / (first.density + TINY))
        log_threshold = rough + clamp(step, -most, most)

        covered = self.at(log_threshold)
        price = self._price_at(log_threshold, covered, fraction)
        return log_threshold, covered._replace(price=price, failing=failing)

    def fraction_for(self, price: Array) -> Array:
        """About what share of the paying outcomes this much money covers."""
        centres = self._medians + self._deviations**2
        left = clamp(self.full_price - price, 0.0, self.full_price)
        guess = _quantile(self._values, centres, left)
        failing = self.at(self._leaving(self._values, centres, left, guess)).failing
        return clamp(1 - failing / (self.paying + TINY), 0.0, 1.0)

    def at(self, log_threshold: Array) -> Covered:
        points = self._points_at(log_threshold)
        density = points.densities.sum(axis=-1)
        return Covered(
            price=points.prices.sum(axis=-1),
            failing=points.failing.sum(axis=-1),
            density=density,
            skew_gain=points.skew_gains.sum(axis=-1),
            variance=(points.densities * self._variances).sum(axis=-1) / (density + TINY),
        )

    def spot_slopes(
        self, law: int, log_thresholds: Array, slopes: Slopes, threshold_slope: Array, noise: float
    ) -> SpotSlopes:
        """The derivatives of one law's price by today's log spot, as sums over the final spots.

        Let ' mark that derivative at a fixed final spot. The symbols are the module's, and a final
        spot's density is  chance * phi(d) / s.  Then

            of_claim = sum of price * (log(chance)' + log(c)'),
            at_probability = of_claim + q * sum of (failing * log(chance)' - density * variance'/2),
            holding = of_claim + q * lead * sum of density.

        A running hedge keeps the same paths covered, so its log q moves by `threshold_slope`. The
        "lead" is how far that exceeds the move of the log costs at the threshold, which is the mean
        of  log(c)' + d / s * variance' / 2,  weighted by density.

        Where G depends on the final spot alone the lead is 0, but a grid leaves some `noise` in it,
        which the high density at a peak of the costs would magnify. So the lead is multiplied by
        lead**2 / (lead**2 + noise**2).
        """
        points = _Points._make(values[law] for values in self._points_at(log_thresholds))
        log_chance_slope, log_mean_slope, variance_slope = map(_by_point, slopes)
        threshold = np.exp(log_thresholds[law])
        variance = np.abs(self._variances[law])
        variance_slope = variance_slope * variance / (variance + _NOISY_VARIANCE)

        of_claim = (points.prices * (log_chance_slope + log_mean_slope)).sum(axis=-1)
        # At a fixed probability, what the move gives up must be bought back at the threshold.
        given_up = (points.failing * log_chance_slope).sum(axis=-1)
        from_variance = (points.densities * variance_slope).sum(axis=-1) / 2

        density = points.densities.sum(axis=-1)
        cost_slopes = log_mean_slope + points.d / self._deviations[law] * variance_slope / 2
        lead = threshold_slope - (points.densities * cost_slopes).sum(axis=-1) / (density + TINY)
        return SpotSlopes(
            holding=of_claim + threshold * density * lead**3 / (lead**2 + noise**2),
            at_probability=of_claim + threshold * (given_up - from_variance),
        )

    def _points_at(self, log_threshold: Array) -> _Points:
        s = self._deviations
        d = (log_threshold[..., None] - self._medians) / s
        densities = self._chances * normal.density(d) / s
        of_skew = self._skews * (0.5 - d / s)
        gains = self._widening + of_skew  # those of u, over q * density
        # The failing chance is the slope of u by q.
        more_failing = densities * (gains * (1 - d / s) - self._skews / (s * s))
        threshold = np.exp(log_threshold)[..., None]
        return _Points(
            d=d,
            densities=densities,
            prices=self._values * ndtr(d - s) + threshold * (densities * gains - more_failing),
            failing=self._chances * ndtr(-d) + more_failing,
            skew_gains=threshold * densities * of_skew,
        )

    def _price_at(self, log_threshold: Array, covered: Covered, fraction: Array) -> Array:
        """Of this fraction, from a threshold near its own: what is missing costs the threshold."""
        missing = covered.failing - (1 - fraction) * self.paying
        price = covered.price + np.exp(log_threshold) * missing
        return clamp(price, 0.0, fraction * self.full_price)

    def _leaving(self, weights: Array, centres: Array, left: Array, guess: Array) -> Array:
        """The log q that solves  sum of weights * Phi((centres - log q) / s) = left.

        With chances as the weights, `left` is the chance of failing. With the final spots' values,
        it is the part of the full price that is not spent. The Edgeworth term is left out.
        """
        s = self._deviations
        tolerance = _SETTLED * np.minimum(left, weights.sum(axis=-1) - left)
        low = (centres - _TAILS * s).min(axis=-1)
        high = np.minimum((centres + _TAILS * s).max(axis=-1), MAX_FACTOR_EXPONENT)

        def probe(log_threshold: Array, active: Mask) -> Probe:
            d = (log_threshold[..., None] - centres) / s
            excess = (weights * ndtr(-d)).sum(axis=-1) - left
            density = (weights * normal.density(d) / s).sum(axis=-1)
            is_settled = np.abs(excess) <= tolerance + _ROUNDING * left + TINY
            return Probe((excess > 0) | is_settled, excess / (density + TINY), is_settled)

        start = clamp(guess, low, high)
        active = np.ones(left.shape, bool)
        return newton_in_brackets(
            probe, start=start, low=low, high=high, active=active, max_rounds=_MAX_ROUNDS
        )


def _by_point(values: Array) -> Array:
    """With the points of all pieces in one row."""
    return values.reshape(*values.shape[:-2], -1)


def _quantile(weights: Array, centres: Array, above: Array) -> Array:
    """The centre above which this much of the weights lies."""
    falling = np.argsort(-centres, axis=-1)
    so_far = np.cumsum(np.take_along_axis(weights, falling, axis=-1), axis=-1)
    rank = (so_far[..., :-1] < above[..., None]).sum(axis=-1, keepdims=True)
    return np.take_along_axis(centres, np.take_along_axis(falling, rank, -1), -1)[..., 0]


def _widened_variance(variance: Array, squared_gaps: Array) -> Array:
    """It passes smoothly from the points' own width to the variance, which may be noise below 0."""
    return np.asarray(np.hypot(variance, _WIDENING**2 * squared_gaps + _LEAST_DEVIATION**2))


def covered_payments(
    payments: Array, log_cost_gaps: Array, deflator: Deflator, log_threshold: Array
) -> Array:
    """The claim on the final spot that is worth as much as the cover:  payoff * Phi(d - s)."""
    widened = _widened_variance(deflator.variance, log_cost_gaps**2)
    log_costs = np.log(payments + TINY) + deflator.log_of_mean
    return np.asarray(payments * ndtr((log_threshold - log_costs - widened / 2) / np.sqrt(widened)))

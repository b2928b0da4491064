"""The quotes of one expiry's trades: one-rate prices plus the frictions' premium.

Each trade is priced under four laws: on the coarser grid from each of the three near spots, and on
the finer grid from today's. Today's two prices are extrapolated, and the other two give slopes.
"""

import math
from typing import NamedTuple

import numpy as np

from ...._core.types import Array, Indices, Mask
from ...._instruments.contract import check_budget_covers_guarantee
from ...._markets.dynamics import ANY_SPOT
from ...._numerics.arrays import clamp
from ...._numerics.floating import BELOW_ONE, TINY
from ...._results.quote import Quote
from ..budgets import Trial, affordable_probabilities
from .cover import Cover, Covered
from .errors import Evidence, TwoGrids, errors_of
from .grid import Grids
from .law import Laws, Swept
from .life import Life
from .one_rate import OneRate, fraction_at
from .payoffs import Claims
from .premium import Replicator

# Among the laws. The first three are also the indices of the near spots.
_BELOW, _TODAY, _ABOVE, _FINE = range(4)
_NEAR = slice(_BELOW, _FINE)
_SLOPE_NOISE = 0.004  # per deviation: the coarser grid's error in the slope of log G


class Expiry:
    """What all trades of one expiry share."""

    def __init__(self, grids: Grids, maturity: float, coarse: Swept, fine: Swept) -> None:
        self.life = Life.of(grids.coarse, maturity)
        self.laws = Laws(coarse.laws + fine.laws)
        self.corners = np.array(grids.corners)
        self.coarse = Replicator(grids.coarse, self.life)
        self.fine = Replicator(grids.fine, self.life)
        self.near_log_spots: Array = grids.coarse.near_weights @ grids.coarse.x
        self.slopes = coarse.slopes / (self.near_log_spots[_ABOVE] - self.near_log_spots[_BELOW])
        now = grids.dynamics.in_period(0, ANY_SPOT)
        # By how much the log of G falls as the log spot rises, just now, in each corner
        self.threshold_slopes = np.array(now.risk_premiums)[:, 0] / now.volatility**2


class Choices(NamedTuple):
    """What is chosen by a comparison. Bumped markets keep it, or their prices would jump."""

    corner: Indices  # the reference market, among the corners that were swept
    full_corner: Indices  # that of the full hedge
    is_even: Mask  # whether the hedge is one share of the full hedge
    log_threshold: Array  # from which their searches start


class Quoted(NamedTuple):
    quote: Quote[Array]
    choices: Choices
    gamma: Array


class _Values(NamedTuple):
    """A hedge's price today, and two figures with the axes (near spot, trade)."""

    price: Array
    at_probability: Array  # the price from there, which gives the delta and gamma
    wealth: Array  # of today's hedge if the spot moved there at once, which gives its shares

    def times(self, shares: Array) -> "_Values":
        """Of a share of this hedge. From each near spot, the probability takes another share."""
        return _Values(
            price=shares[_TODAY] * self.price,
            at_probability=shares * self.at_probability,
            wealth=shares[_TODAY] * self.wealth,
        )


class Book:
    def __init__(self, expiry: Expiry, claims: Claims, spot: float) -> None:
        self._expiry = expiry
        self._claims = claims
        self._spot = spot
        self._one_rate = one_rate = OneRate(expiry.laws, claims, expiry.life.reach)
        self._paying = clamp(_today(one_rate.paying).extrapolated, 0.0, 1.0)
        self._full_corner = one_rate.full_prices[:, _FINE].argmax(axis=0)

    def quote(self, probability: Array) -> Quoted:
        """The cheaper of two hedges: that of the cheapest outcomes, and a share of the full hedge.

        The second can win where many outcomes cost about the same. At a probability of 1 it is the
        full hedge.
        """
        one_rate = self._one_rate
        fractions = self._fractions(probability)
        corner, guess = one_rate.costliest(_TODAY, fractions[_TODAY])
        cover = one_rate.cover(corner)
        log_thresholds, covered = cover.at_fraction(fractions, guess)
        prices = covered.price + one_rate.in_corners(one_rate.guarantees, corner)
        full_prices = one_rate.in_corners(one_rate.full_prices, self._full_corner)

        by_law, own, of_full = self._premiums(corner, log_thresholds)
        partial = _Values(
            price=_with_premium(_today(prices), own),
            at_probability=prices[_NEAR] + by_law,
            wealth=prices[_NEAR] + self._gains(cover, corner, log_thresholds) + own.extrapolated,
        )
        full_near = full_prices[_NEAR] + of_full.extrapolated
        full_price = _with_premium(_today(full_prices), of_full)
        full = _Values(price=full_price, at_probability=full_near, wealth=full_near)

        is_certain = probability >= 1
        even = full.times(np.where(is_certain, 1.0, fractions[_NEAR]))
        is_even = (
            is_certain if self._claims.guaranteed else is_certain | (even.price <= partial.price)
        )
        values = _Values._make(np.where(is_even, *both) for both in zip(even, partial, strict=True))

        evidence = Evidence(
            size=self._claims.size,
            fraction=np.where(is_certain, 1.0, fractions[_TODAY]),
            full_price=_today(full_prices),
            full_premium=of_full.at(_TODAY),
            price=_today(prices),
            premium=own.at(_TODAY),
            threshold=np.exp(_today(log_thresholds).extrapolated),
            covered=Covered._make(figure[_FINE] for figure in covered),
        )
        choices = Choices(corner, self._full_corner, is_even, log_thresholds[_FINE])
        return self._quoted(probability, values, full.price, choices, evidence)

    def probabilities_for(self, budgets: Array) -> Array:
        """For each trade, the highest probability whose price is within the budget."""
        least = self.quote(np.zeros(len(budgets))).quote
        check_budget_covers_guarantee(budgets, least.price)
        probabilities = np.where(budgets >= least.full_hedge_price, 1.0, least.free_probability)
        sought = np.flatnonzero((least.price < budgets) & (budgets < least.full_hedge_price))
        if not len(sought):
            return probabilities

        def price_at(trades: Indices, trials: Array) -> Trial:
            book = Book(self._expiry, self._claims.rows(sought[trades]), self._spot)
            quote = book.quote(trials).quote
            return Trial(quote.price, quote.marginal_price, quote.full_hedge_price)

        guesses = 1 - self._paying * (1 - self._one_rate.least_fraction(_FINE, budgets))
        probabilities[sought] = affordable_probabilities(
            price_at,
            budgets[sought],
            start=np.minimum(guesses[sought], BELOW_ONE),
            low=probabilities[sought],
            high=np.ones(len(sought)),
        )
        return probabilities

    def _fractions(self, probability: Array) -> Array:
        """Under each law. A grid's chance of paying is first scaled to today's true one."""
        paying = self._one_rate.paying
        scaled = self._paying * (paying / (paying[[_TODAY, _TODAY, _TODAY, _FINE]] + TINY))
        return fraction_at(probability, scaled)

    def _gains(self, cover: Cover, corner: Indices, log_thresholds: Array) -> Array:
        """What today's hedge is worth at each near spot, beyond the price from there.

        A move of the spot changes the hedge's chance of success, which is worth the threshold.
        """
        expiry = self._expiry
        slope = cover.probability_slope(
            _TODAY,
            log_thresholds,
            slopes=self._one_rate.slopes(_TODAY, expiry.slopes, corner),
            threshold_slope=expiry.threshold_slopes[expiry.corners[corner]],
            noise=_SLOPE_NOISE / expiry.life.deviation,
        )
        return np.outer(expiry.near_log_spots, slope * np.exp(log_thresholds[_TODAY]))

    def _premiums(self, corner: Indices, log_thresholds: Array) -> tuple[Array, TwoGrids, TwoGrids]:
        """At each near spot: of the hedge from there; of today's hedge; and of the full one."""
        expiry = self._expiry
        references = expiry.corners[corner], self._claims, expiry.corners[self._full_corner]
        paid = self._one_rate.paid(_NEAR, expiry.coarse.edges, corner, log_thresholds)
        coarse = expiry.coarse.premiums(paid, *references)
        paid = self._one_rate.paid(slice(_FINE, None), expiry.fine.edges, corner, log_thresholds)
        fine = expiry.fine.premiums(paid, *references)
        return (
            np.diagonal(coarse.of_hedges).T,
            TwoGrids(fine=fine.of_hedges[0], coarse=coarse.of_hedges[_TODAY]),
            TwoGrids(fine=fine.of_full_hedges, coarse=coarse.of_full_hedges),
        )

    def _quoted(
        self,
        probability: Array,
        values: _Values,
        full_price: Array,
        choices: Choices,
        evidence: Evidence,
    ) -> Quoted:
        """With x the log spot,  delta = v_x / spot  and  gamma = (v_xx - v_x) / spot**2."""
        spot = self._spot
        costs_anything = values.price > 0
        by_x, by_x_twice = self._slopes(values.at_probability * costs_anything)
        holding, _ = self._slopes(values.wealth * costs_anything)
        errors = errors_of(evidence, holding, self._expiry.life)

        marginal = np.where(choices.is_even, full_price / (self._paying + TINY), evidence.threshold)
        marginal = np.where(probability >= 1, math.inf, marginal)
        quote = Quote(
            price=values.price,
            probability=probability,
            full_hedge_price=np.maximum(full_price, values.price),
            free_probability=1 - self._paying,
            shares=holding / spot + 0.0,
            cash=values.price - holding,
            delta=by_x / spot + 0.0,
            marginal_price=np.where(probability > 1 - self._paying, marginal, 0.0),
            error_estimate=errors.price,
            hedge_error_estimate=errors.holding / spot,
        )
        return Quoted(quote=quote, choices=choices, gamma=(by_x_twice - by_x) / spot**2)

    def _slopes(self, near: Array) -> tuple[Array, Array]:
        """The first and the second derivative by the log spot, of the parabola through these."""
        below, _, above = self._expiry.near_log_spots
        lower_slope = (near[_BELOW] - near[_TODAY]) / below
        upper_slope = (near[_ABOVE] - near[_TODAY]) / above
        second = 2 * (upper_slope - lower_slope) / (above - below)
        return upper_slope - above * second / 2, second


def _today(by_law: Array) -> TwoGrids:
    return TwoGrids(fine=by_law[_FINE], coarse=by_law[_TODAY])


def _with_premium(price: TwoGrids, near_premiums: TwoGrids) -> Array:
    premium = near_premiums.at(_TODAY).extrapolated
    return np.asarray(np.maximum(price.extrapolated, 0.0) + np.maximum(premium, 0.0))

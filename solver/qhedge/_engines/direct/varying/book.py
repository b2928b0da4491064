"""The quotes of one expiry's trades: one-rate prices plus the frictions' premium."""

import math
from typing import NamedTuple

import numpy as np

from ...._core.types import Array, Indices, Mask
from ...._instruments.contract import check_budget_covers_guarantee
from ...._numerics.arrays import clamp
from ...._numerics.floating import BELOW_ONE, TINY
from ...._results.quote import Quote
from ..budgets import Trial, affordable_probabilities
from .cover import Cover, Covered, SpotSlopes
from .errors import Evidence, TwoGrids, errors_of
from .expiry import FINE, NEAR, TODAY, Expiry
from .one_rate import OneRate, fraction_at
from .payoffs import Claims

_LEAST_PAYING = 1e-30  # to divide by, where nothing is at risk
_BLENDED_FRACTIONS = 0.25, 0.75  # between which two ways to a slope take over from each other
_SLOPE_NOISE = 0.004  # per deviation: the coarser grid's error in the slope of log G


class Choices(NamedTuple):
    """What is chosen by a comparison. Bumped markets keep it, or their prices would jump."""

    corner: Indices  # the reference market, among the corners that were swept
    full_corner: Indices  # that of the full hedge
    is_even: Mask  # whether the hedge covers the same fraction of every outcome
    log_threshold: Array  # from which their searches start


class Quoted(NamedTuple):
    quote: Quote[Array]
    choices: Choices
    gamma: Array


class _Values(NamedTuple):
    """A hedge's price today, and its derivatives by the log spot."""

    price: Array
    # The money in stock. It is the first derivative along the running hedge, whose chance of
    # success moves with the spot.
    holding: Array
    slope: Array  # the first derivative at a fixed probability, which gives delta
    curvature: Array  # the second derivative at a fixed probability, which gives gamma


class Book:
    def __init__(self, expiry: Expiry, claims: Claims, spot: float) -> None:
        self._expiry = expiry
        self._claims = claims
        self._spot = spot
        self._one_rate = one_rate = OneRate(expiry.laws, claims, expiry.reach)
        self._paying = clamp(_today(one_rate.paying).extrapolated, 0.0, 1.0)
        self._full_corner = one_rate.full_prices[:, FINE].argmax(axis=0)

    def quote(self, probability: Array) -> Quoted:
        """The cheaper of two hedges: that of the cheapest outcomes, and a part of the full hedge.

        The second can win where many outcomes cost about the same. At a probability of 1 it is the
        full hedge.
        """
        one_rate = self._one_rate
        fractions = self._fractions(probability)
        corner, guess = one_rate.costliest(TODAY, fractions[TODAY])
        cover = one_rate.cover(corner)
        log_thresholds, covered = cover.at_fraction(fractions, guess)
        guarantees = one_rate.in_corners(one_rate.guarantees, corner)
        prices = covered.price + guarantees
        full_prices = one_rate.in_corners(one_rate.full_prices, self._full_corner)
        from_near_spots, own, of_full = self._premiums(corner, log_thresholds)

        at_risk = self._spot_slopes(cover, corner, log_thresholds, covered.price, fractions[TODAY])
        partial = _Values(
            price=_with_premium(_today(prices), own),
            holding=at_risk.holding + self._expiry.slope(guarantees[NEAR] + own.extrapolated),
            slope=at_risk.at_probability + self._expiry.slope(guarantees[NEAR] + from_near_spots),
            curvature=self._expiry.curvature(prices[NEAR] + from_near_spots),
        )
        is_certain = probability >= 1
        full_price = _with_premium(_today(full_prices), of_full)
        near_full_prices = full_prices[NEAR] + of_full.extrapolated
        even = self._part_of_full(probability, full_price, near_full_prices)
        is_even = is_certain
        if not self._claims.guaranteed:  # or a part of the full hedge would break the cap
            is_even = is_certain | (even.price <= partial.price)
        values = _Values._make(np.where(is_even, *both) for both in zip(even, partial, strict=True))

        evidence = Evidence(
            size=self._claims.size,
            quadrature_error=self._expiry.quadrature_error,
            fraction=np.where(is_certain, 1.0, fractions[TODAY]),
            full_price=_today(full_prices),
            full_premium=of_full.at(TODAY),
            price=_today(prices),
            premium=own.at(TODAY),
            threshold=np.exp(_today(log_thresholds).extrapolated),
            covered=Covered._make(figure[FINE] for figure in covered),
        )
        choices = Choices(corner, self._full_corner, is_even, log_thresholds[FINE])
        return self._quoted(probability, values, full_price, choices, evidence)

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

        guesses = 1 - self._paying * (1 - self._one_rate.least_fraction(FINE, budgets))
        probabilities[sought] = affordable_probabilities(
            price_at,
            budgets[sought],
            start=np.minimum(guesses[sought], BELOW_ONE),
            low=probabilities[sought],
            high=np.ones(len(sought)),
        )
        return probabilities

    def _fractions(self, probability: Array) -> Array:
        """The share of the paying outcomes to cover, under each of the expiry's four laws.

        Each grid errs a little in the chance that anything is due. So its chances are first scaled
        by one factor, which makes that from today's spot equal the value extrapolated from both.
        """
        paying = self._one_rate.paying
        scaled = self._paying * (paying / (paying[[TODAY, TODAY, TODAY, FINE]] + TINY))
        return fraction_at(probability, scaled)

    def _part_of_full(self, probability: Array, full_price: Array, near: Array) -> _Values:
        """The hedge of one fraction of all that pays. `near` are the near full prices."""
        paying = self._one_rate.paying[NEAR]
        scaled = self._paying * (paying / (paying[TODAY] + TINY))
        # Not cut off at 0, so that there is no kink between the near spots
        fractions = 1 - (1 - probability) / np.maximum(scaled, (1 - probability) / 2 + TINY)
        return _Values(
            price=np.maximum(fractions[TODAY], 0.0) * full_price,
            holding=fractions[TODAY] * self._expiry.slope(near),
            slope=self._expiry.slope(fractions * near),
            curvature=self._expiry.curvature(fractions * near),
        )

    def _spot_slopes(
        self, cover: Cover, corner: Indices, log_thresholds: Array, prices: Array, fraction: Array
    ) -> SpotSlopes:
        """Of the part at risk, in the reference market.

        A sum over outcomes gives both, but errs at a peak of the costs. The near prices give the
        slope at a probability too, but err where little is covered, since the price has a kink at
        nothing. So they correct the sum the more, the more is covered.
        """
        expiry = self._expiry
        summed = cover.spot_slopes(
            TODAY,
            log_thresholds,
            slopes=self._one_rate.slopes(TODAY, expiry.slopes, corner),
            threshold_slope=expiry.threshold_slopes[expiry.corners[corner]],
            noise=_SLOPE_NOISE / expiry.life.deviation,
        )
        weight = np.interp(fraction, _BLENDED_FRACTIONS, [0.0, 1.0])
        correction = weight * (self._expiry.slope(prices[NEAR]) - summed.at_probability)
        return SpotSlopes._make(slope + correction for slope in summed)

    def _premiums(self, corner: Indices, log_thresholds: Array) -> tuple[Array, TwoGrids, TwoGrids]:
        """What the frictions add to the prices of three hedges, with the axes (near spot, trade).

        The first is the hedge that would be set up anew at each near spot, on the coarser grid. It
        gives delta and gamma. The second is today's hedge, valued at each near spot, which gives
        the price and the holding. The third is the full hedge.
        """
        expiry = self._expiry
        references = expiry.corners[corner], self._claims, expiry.corners[self._full_corner]
        paid = self._one_rate.paid(NEAR, expiry.coarse.edges, corner, log_thresholds)
        coarse = expiry.coarse.premiums(paid, *references)
        paid = self._one_rate.paid(slice(FINE, None), expiry.fine.edges, corner, log_thresholds)
        fine = expiry.fine.premiums(paid, *references)
        return (
            np.diagonal(coarse.of_hedges).T,  # each law's hedge, at the spot where that law starts
            TwoGrids(fine=fine.of_hedges[0], coarse=coarse.of_hedges[TODAY]),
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
        _, holding, by_x, by_x_twice = np.where(values.price > 0, values, 0.0)
        errors = errors_of(evidence, holding, self._expiry.life)

        per_probability = full_price / np.maximum(self._paying, _LEAST_PAYING)
        marginal = np.where(choices.is_even, per_probability, evidence.threshold)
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


def _today(by_law: Array) -> TwoGrids:
    return TwoGrids(fine=by_law[FINE], coarse=by_law[TODAY])


def _with_premium(price: TwoGrids, near_premiums: TwoGrids) -> Array:
    premium = near_premiums.at(TODAY).extrapolated
    return np.asarray(np.maximum(price.extrapolated, 0.0) + np.maximum(premium, 0.0))

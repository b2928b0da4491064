"""The quotes of one expiry's trades: one-rate prices from two grids, plus the frictions' premium.

Slopes by the spot come from the coarser grid, which is also swept from a spot on either side of
today's. Arrays of those three spots have the axes (spot, trade).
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
from .errors import Evidence, check_trusted, errors_of
from .expiry import Expiry
from .hedges import Costs, OneRateHedge, fraction_at
from .law import Law
from .payoffs import Claims

_TODAY = 1  # among the three spots


class Swept(NamedTuple):
    """What the sweeps found for one expiry."""

    corners: Indices  # those of Corners that were swept
    fine: Expiry
    fine_law: Law
    coarse: Expiry
    coarse_laws: list[Law]  # from the three spots


class Choices(NamedTuple):
    """What is chosen by a comparison. Bumped markets keep it, or their prices would jump."""

    corner: Indices  # the reference market, as an index into Corners
    full_corner: Indices  # that of the full hedge
    is_even: Mask  # whether the hedge is a share of the full hedge
    log_threshold: Array  # from which their searches start


class Quoted(NamedTuple):
    quote: Quote[Array]
    choices: Choices
    gamma: Array


class _Values(NamedTuple):
    """A hedge's price today, and two figures at each of the three spots."""

    price: Array
    at_probability: Array  # the price, which gives the delta and gamma
    wealth: Array  # of today's hedge if the spot moved there at once, which gives its shares


class Book:
    def __init__(self, swept: Swept, claims: Claims, spot: float) -> None:
        self._swept = swept
        self._claims = claims
        self._spot = spot
        reach = swept.fine.life.reach
        self._fine = Costs(swept.fine_law, claims, reach)
        self._near = [Costs(law, claims, reach) for law in swept.coarse_laws]
        self._coarse = self._near[_TODAY]
        self._paying = clamp(extrapolated(self._fine.paying, self._coarse.paying), 0.0, 1.0)
        self._full_corner = self._fine.full_prices.argmax(axis=0)

    def quote(self, probability: Array) -> Quoted:
        """The cheaper of two hedges: that of the cheapest outcomes, and a share of the full hedge.

        The second can win where many outcomes cost about the same. At a probability of 1 it is the
        full hedge.
        """
        swept = self._swept.corners
        # The coarser grid's chances of paying are scaled to the true one.
        scale = self._paying / (self._coarse.paying + TINY)
        fractions = np.array([fraction_at(probability, scale * one.paying) for one in self._near])
        corner, coarse = self._coarse.costliest(fractions[_TODAY])
        fine = self._fine.hedge(self._fine.cover(corner), corner, coarse.fraction, coarse.log_threshold)
        hedges, wealths = self._around(corner, coarse, fractions)

        choices = swept[corner], self._claims, swept[self._full_corner]
        paid = [
            costs.claims_on(self._swept.coarse.edges, corner, hedge.log_threshold)
            for costs, hedge in zip(self._near, hedges, strict=True)
        ]
        premiums = self._swept.coarse.premiums(np.array(paid), *choices)
        paid = [self._fine.claims_on(self._swept.fine.edges, corner, fine.log_threshold)]
        fine_premiums = self._swept.fine.premiums(np.array(paid), *choices)
        own = _extrapolated_around(fine_premiums.of_claims[0], premiums.of_claims[_TODAY])
        full_premiums = _extrapolated_around(fine_premiums.of_full_hedges, premiums.of_full_hedges)
        premium = np.maximum(own[_TODAY], 0.0)
        partial = _Values(
            price=np.maximum(extrapolated(fine.price, coarse.price), 0.0) + premium,
            at_probability=[one.price for one in hedges] + np.diagonal(premiums.of_claims, 0, 0, 2).T,
            wealth=wealths + own,
        )
        full, full_change = self._full_hedge(full_premiums)

        is_certain = probability >= 1
        shares = np.where(is_certain, 1.0, fractions)
        is_even = is_certain
        if not self._claims.guaranteed:
            is_even = is_certain | (shares[_TODAY] * full.price <= partial.price)
        even = _Values(
            price=shares[_TODAY] * full.price,
            at_probability=shares * full.at_probability,
            wealth=shares[_TODAY] * full.wealth,
        )
        values = _Values._make(np.where(is_even, *both) for both in zip(even, partial, strict=True))

        evidence = Evidence(
            full_price=full.price,
            full_change=full_change,
            full_premium=full_premiums[_TODAY],
 premium_change=(fine_premiums.of_claims[0]-premiums.of_claims[_TODAY])[:,_TODAY],
            change=fine.price - coarse.price,
            paying_change=self._fine.paying - self._coarse.paying,
            threshold=np.exp(extrapolated(fine.log_threshold, coarse.log_threshold)),
            covered=fine.covered,
            price=partial.price,
            premium=premium,
            is_partial=~is_certain & (coarse.fraction > 0),
            is_certain=is_certain,
        )
        choices = Choices(swept[corner], swept[self._full_corner], is_even, fine.log_threshold)
        return self._quoted(probability, values, choices, evidence)

    def probabilities_for(self, budgets: Array) -> Array:
        """For each trade, the highest probability whose price is within the budget."""
        count = len(budgets)
        at_least = self.quote(np.zeros(count)).quote
        if self._claims.guaranteed:
            check_budget_covers_guarantee(budgets, at_least.price)
        probabilities = np.where(budgets >= at_least.full_hedge_price, 1.0, 1 - self._paying)
        sought = np.flatnonzero((at_least.price < budgets) & (budgets < at_least.full_hedge_price))
        if not len(sought):
            return probabilities

        def price_at(trades: Indices, trials: Array) -> Trial:
            book = Book(self._swept, self._claims.rows(sought[trades]), self._spot)
            quote = book.quote(trials).quote
            return Trial(quote.price, quote.marginal_price, quote.full_hedge_price)

        guesses = 1 - self._paying * (1 - self._fine.least_fraction(budgets))
        probabilities[sought] = affordable_probabilities(
            price_at,
            budgets[sought],
            start=np.minimum(guesses[sought], BELOW_ONE),
            low=probabilities[sought],
            high=np.ones(len(sought)),
        )
        return probabilities

    def _around(
        self, corner: Indices, today: OneRateHedge, fractions: Array
    ) -> tuple[list[OneRateHedge], Array]:
        """At each of the three spots: the hedge of that spot's fraction, and today's hedge's wealth.

        If the spot moves at once, the log threshold of today's hedge moves with it, by the risk
        premium over the variance. That keeps the same outcomes covered.
        """
        nodes = self._swept.coarse.nodes
        now = nodes.dynamics.in_period(0, ANY_SPOT)
        slopes = (np.array(now.risk_premiums) / now.volatility**2)[self._swept.corners[corner], 0]
        hedges = [today] * 3
        wealths = np.array([today.price] * 3)
        for index in (0, 2):
            costs = self._near[index]
            cover = costs.cover(corner)
            hedges[index] = costs.hedge(cover, corner, fractions[index], today.log_threshold)
            moved = cover.at(today.log_threshold + slopes * nodes.near_spots[index])
            wealths[index] = moved.price + costs.in_corners(costs.guarantees, corner)
        return hedges, wealths

    def _full_hedge(self, premiums: Array) -> tuple[_Values, Array]:
        """With the change in its price from the coarser grid to the finer."""
        corner = self._full_corner
        fine = self._fine.in_corners(self._fine.full_prices, corner)
        near = np.array([costs.in_corners(costs.full_prices, corner) for costs in self._near])
        price = np.maximum(extrapolated(fine, near[_TODAY]), 0.0) + np.maximum(premiums[_TODAY], 0)
        values = _Values(price=price, at_probability=near + premiums, wealth=near + premiums)
        return values, fine - near[_TODAY]

    def _quoted(
        self, probability: Array, values: _Values, choices: Choices, evidence: Evidence
    ) -> Quoted:
        """With x the log spot,  delta = v_x / spot  and  gamma = (v_xx - v_x) / spot**2."""
        spot = self._spot
        step = self._swept.coarse.nodes.near_spots[-1]
        costs_anything = values.price > 0
        below, today, above = values.at_probability * costs_anything
        by_x = (above - below) / (2 * step)
        by_x_twice = (above + below - 2 * today) / step**2
        holding = costs_anything * (values.wealth[-1] - values.wealth[0]) / (2 * step)

        check_trusted(evidence, self._claims.size)
        errors = errors_of(evidence, holding, self._swept.fine.life, self._claims.size)
        full_price = np.maximum(evidence.full_price, values.price)
        quote = Quote(
            price=values.price,
            probability=probability,
            full_hedge_price=full_price,
            free_probability=1 - self._paying,
            shares=holding / spot + 0.0,
            cash=values.price - holding,
            delta=by_x / spot + 0.0,
            marginal_price=self._marginal_prices(choices.is_even, evidence),
            error_estimate=errors.price,
            hedge_error_estimate=errors.holding / spot,
        )
        return Quoted(quote=quote, choices=choices, gamma=(by_x_twice - by_x) / spot**2)

    def _marginal_prices(self, is_even: Mask, evidence: Evidence) -> Array:
        """That of the reference market, since the premium changes little with the probability."""
        of_even = evidence.full_price / (self._paying + TINY)
        partial = np.where(is_even, of_even, evidence.threshold)
        at_certainty = np.where(evidence.is_certain & (self._paying > 0), math.inf, 0.0)
        return np.where(evidence.is_partial, partial, at_certainty)


def _extrapolated_around(fine: Array, coarse: Array) -> Array:
    """Both have the axes (trade, spot), and the result (spot, trade)."""
    return extrapolated(fine, coarse).T


def extrapolated(fine: Array, coarse: Array) -> Array:
    """Without the grids' error of second order."""
    return fine + (fine - coarse) / 3

"""Quotes for many one-rate problems at once. Results have an entry for each problem."""

import math
from collections.abc import Callable
from copy import copy
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._core.types import Array, Indices, Mask, Point
from ..._numerics import normal
from ..._numerics.arrays import clamp
from ..._numerics.floating import BELOW_ONE, MAX_EXPONENT, ROUNDING
from ..._results.quote import Quote
from .pieces import StatePieces
from .success_sets import SuccessSet, success_set_for_budget, success_set_with_probability

_SEARCH_ROUNDING = 1e-10  # of the full price: what the search for a threshold may leave
_LEG_ROUNDING = 1e-14  # of the cash and of the stock paid, each by itself
_LEAST_EXPONENT = -745.0  # below it exp underflows

IsBounded: TypeAlias = Callable[[], Mask | bool]
"""Says whether the costliest state has a finite cost. Only a probability of 1 needs to know."""


def rounding_error(full_price: Point, gross: Point) -> Point:
    """All the closed form's error. `gross` adds the sizes of the cash and the stock paid."""
    return _SEARCH_ROUNDING * full_price + _LEG_ROUNDING * gross


class Claim(NamedTuple):
    """The payoff on a fixed set of final spots."""

    price: Array
    stock: Array  # the part of the price that pays for stock
    exposure: Array  # the price's slope by today's w: the money in stock times the deviation


class OneRateHedges:
    """For problems with these pieces, which are all of their payoffs', and these spots.

    Attributes:
        free_probability: that of the states which pay nothing.
        paying_pieces: those that pay in any problem.
        full: the whole payoff as a claim.
    """

    def __init__(self, pieces: StatePieces, spots: Array) -> None:
        self._pieces = pieces
        self._spots = spots
        pays = pieces.pays
        ever_free = ~pays.all(axis=1)
        free_masses = normal.mass(pieces.low[ever_free], pieces.high[ever_free]) * ~pays[ever_free]
        self.free_probability: Array = np.minimum(free_masses.sum(axis=0), 1.0)
        paying = pieces.rows(pays.any(axis=1)) if pays.any() else pieces
        self.paying_pieces = paying

        self._may_jump = True  # until `jump_slopes` finds that no payoff does
        legs = paying.legs(paying.low, paying.high)
        self._gross = (np.abs(legs.cash) + np.abs(legs.stock)).sum(axis=0)
        stock = legs.stock.sum(axis=0)
        self.full = Claim(
            price=np.maximum(legs.cash.sum(axis=0) + stock, 0.0),
            stock=stock,
            exposure=pieces.deviation * stock + self.jump_slopes(np.array(np.inf)),
        )

    @property
    def strikes(self) -> Array:
        """As states w, with the axes (strike, problem)."""
        return self._pieces.low[1:]

    def columns(self, kept: Indices) -> "OneRateHedges":
        """Some of the problems, without pricing them again."""
        taken = copy(self)
        taken._pieces = self._pieces.columns(kept)
        taken._spots = self._spots[kept]
        taken._gross = self._gross[kept]
        taken.paying_pieces = self.paying_pieces.columns(kept)
        taken.free_probability = self.free_probability[kept]
        taken.full = Claim._make(figure[kept] for figure in self.full)
        return taken

    def paying_slope(self) -> Array:
        """The slope of 1 - free_probability by today's w."""
        pieces = self._pieces
        inflow = normal.density(pieces.low) - normal.density(pieces.high)
        return np.asarray((pieces.pays * inflow).sum(axis=0))

    def success_set(self, probability: Array) -> SuccessSet:
        to_buy = np.maximum(probability - self.free_probability, 0.0)
        return success_set_with_probability(self.paying_pieces, to_buy)

    def price(self, probability: Array, is_bounded: IsBounded) -> Quote[Array]:
        success = self.success_set(probability)
        return self.quote(success, claim_on(success), probability, is_bounded)

    def probability(self, budget: Array, is_bounded: IsBounded) -> Quote[Array]:
        capped_budget = np.minimum(budget, 2 * self.full.price)  # or a huge one would overflow
        success = success_set_for_budget(self.paying_pieces, capped_budget)
        bought = self.free_probability + success.probability() * (budget > 0)
        probability = np.where(budget >= self.full.price, 1.0, np.minimum(bought, BELOW_ONE))
        return self.quote(success, claim_on(success), probability, is_bounded, budget)

    def quote(
        self,
        success: SuccessSet,
        claim: Claim,
        probability: Array,
        is_bounded: IsBounded,
        budget: Array | float = math.inf,
    ) -> Quote[Array]:
        """The hedge that replicates `claim`, which is the payoff on the success set.

        At a probability of 1 it is the full hedge instead, and up to the free one it is nothing.
        """
        pieces = self._pieces
        full = self.full
        is_certain = probability >= 1
        # A tiny budget buys something, even if that does not show in the probability's digits.
        spends_budget = np.isfinite(budget) & (np.minimum(claim.price, budget) > 0)
        is_costly = spends_budget | (probability > self.free_probability)

        def by_regime(if_certain: Array, if_costly: Array) -> Array:
            return np.where(is_certain, if_certain, is_costly * if_costly + 0.0)

        log_marginal = success.log_threshold - pieces.interest - pieces.sharpe**2 / 2
        marginal: Array = np.exp(clamp(log_marginal, _LEAST_EXPONENT, MAX_EXPONENT))
        # The hedge keeps its set of final spots as the spot moves. Delta keeps the probability.
        slope = pieces.deviation * claim.stock + self.jump_slopes(marginal)
        marginal = is_costly * marginal
        if is_certain.any():
            covers_any = (success.segments.cheap != success.edge).any(axis=0)
            is_endless = self.paying_pieces.pays.any(axis=0) & ~(is_bounded() & covers_any)
            marginal = np.where(is_certain & is_endless, math.inf, marginal)

        most = np.minimum(full.price, budget)
        price = by_regime(full.price, clamp(claim.price, 0.0, most))
        exposure = by_regime(full.exposure, claim.exposure)
        per_share = pieces.deviation * self._spots
        error = (is_certain | is_costly) * rounding_error(full.price, self._gross)
        return Quote(
            price=price,
            probability=probability,
            full_hedge_price=full.price,
            free_probability=self.free_probability,
            shares=exposure / per_share,
            cash=price - exposure / pieces.deviation,
            delta=by_regime(full.exposure, slope) / per_share,
            marginal_price=marginal,
            error_estimate=error,
            hedge_error_estimate=error / per_share,
        )

    def jump_slopes(self, marginal: Array, cost_ratios: Array | float = 1.0) -> Array | float:
        """What the payoff's jumps add to the price's slope by today's w, at a fixed probability.

        The price is  E[min(marginal, cost of a state)] - (1 - p) * marginal,  and is stationary in
        the marginal price. So a jump adds the jump in that minimum, times the density of its state.
        `cost_ratios` scale the costs at the strikes, for a caller whose market has frictions.
        """
        if not self._may_jump:
            return 0.0
        w = self.strikes
        below = self._pieces.rows(slice(-1))
        above = self._pieces.rows(slice(1, None))
        paid_below = below.payment(w)
        paid_above = above.payment(w)
        rounding = ROUNDING * (np.abs(below.intercept) + np.abs(above.intercept))
        is_jump = np.abs(paid_above - paid_below) > rounding
        if not is_jump.any():
            self._may_jump = False
            return 0.0
        state_price = above.state_price(w) * cost_ratios
        most = marginal * normal.density(w)
        rises = np.minimum(paid_above * state_price, most)
        rises -= np.minimum(paid_below * state_price, most)
        is_in_reach = np.abs(w + above.sharpe) < normal.FURTHEST
        return np.asarray((rises * is_jump * is_in_reach).sum(axis=0))


def claim_on(success: SuccessSet) -> Claim:
    """The payoff on a success set.

    Its exposure has two parts. The stock that it pays grows with the spot, and value flows in and
    out across the set's two ends, where the claim jumps.
    """
    pieces, cheap, _ = success.segments
    edge = success.edge
    legs = pieces.legs(cheap, edge)
    cash = (success.share * legs.cash).sum(axis=0)
    stock = (success.share * legs.stock).sum(axis=0)
    at_cheap = pieces.payment(cheap) * pieces.state_price(cheap)
    at_edge = pieces.payment(edge) * pieces.state_price(edge)
    inflow = (success.share * np.sign(edge - cheap) * (at_cheap - at_edge)).sum(axis=0)
    return Claim(price=cash + stock, stock=stock, exposure=pieces.deviation * stock + inflow)

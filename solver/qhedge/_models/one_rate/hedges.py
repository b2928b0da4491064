"""Quotes for arrays of one-rate problems. The closed form has its own code for one point."""

import math
from collections.abc import Callable
from copy import copy
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._core.types import Array, Indices, Mask, Point
from ..._instruments.payoff import Payoff
from ..._numerics import normal
from ..._numerics.arrays import clamp
from ..._results.quote import Quote
from ..flat_model import Model
from .success_sets import Problems, Purchase, buy_chance, buy_with

_BELOW_ONE = math.nextafter(1.0, 0.0)


def problems_of(payoff: Payoff, model: Model, spots: Array) -> Problems:
    log_medians = np.log(spots) + model.log_drift
    strikes = np.array([-math.inf, *map(math.log, payoff.strikes), math.inf])[:, None]
    ends = (strikes - log_medians) / model.deviation
    intercepts, slopes = (np.array(line)[:, None] for line in (payoff.intercepts, payoff.slopes))
    market = np.array([[model.deviation], [model.lending_tilt], [model.lending_discount]])
    return Problems(ends[:-1], ends[1:], intercepts, slopes * np.exp(log_medians), *market)


def rounding_error(full: Point, gross: Point) -> Point:
    """All the error that is left. It grows where the cash and the stock paid nearly cancel."""
    return 1e-10 * full + 1e-14 * gross


class Claim(NamedTuple):
    """What it costs to cover some states, and how that moves with today's w."""

    price: Array
    stock: Array  # the part of the price that pays for stock
    exposure: Array  # with the final spots that are covered held fixed


Bounded: TypeAlias = Callable[[], Mask | bool]
"""Says whether the dearest state has a finite cost, which only a probability of 1 needs to know."""


class StateMarkets:
    def __init__(self, pieces: Problems, spots: Array) -> None:
        self._all, self._spots, self._may_jump = pieces, spots, True
        pays = (pieces.intercept != 0) | (pieces.weight != 0)
        self.pieces = paying = pieces.rows(pays.any(axis=1))
        idle = ~pays.all(axis=1)
        self.free = np.minimum(
            (normal.mass(pieces.low[idle], pieces.high[idle]) * ~pays[idle]).sum(axis=0), 1.0
        )
        cash, stock = paying.legs(paying.low, paying.high)
        self._gross = (np.abs(cash) + np.abs(stock)).sum(axis=0)
        stock = stock.sum(axis=0)
        exposure = pieces.deviation * stock + self.at_jumps(np.array(np.inf))
        self.full = Claim(np.maximum(cash.sum(axis=0) + stock, 0.0), stock, exposure)
        if not len(paying.low):
            self.pieces = pieces

    @property
    def strikes(self) -> Array:
        """In today's w."""
        return self._all.low[1:]

    def columns(self, kept: Indices) -> "StateMarkets":
        taken = copy(self)
        taken._all, taken.pieces = self._all.columns(kept), self.pieces.columns(kept)
        taken._spots, taken._gross, taken.free = (
            self._spots[kept],
            self._gross[kept],
            self.free[kept],
        )
        taken.full = Claim(*(figure[kept] for figure in self.full))
        return taken

    def paying_slope(self) -> Array:
        """That of the chance of paying, by today's w."""
        pieces = self._all
        pays = (pieces.intercept != 0) | (pieces.weight != 0)
        return np.asarray(
            (pays * (normal.density(pieces.low) - normal.density(pieces.high))).sum(axis=0)
        )

    def buy_chance(self, probability: Array) -> Purchase:
        return buy_chance(self.pieces, np.maximum(probability - self.free, 0.0))

    def price(self, probability: Array, bounded: Bounded) -> Quote[Array]:
        return self.quote(self.buy_chance(probability), probability, bounded)

    def probability(self, budget: Array, bounded: Bounded) -> Quote[Array]:
        bought = buy_with(self.pieces, np.minimum(budget, 2 * self.full.price))
        chance = (bought.share * normal.mass(bought.cheap, bought.edge)).sum(axis=0) * (budget > 0)
        probability = np.minimum(self.free + chance, _BELOW_ONE)
        return self.quote(
            bought, np.where(budget >= self.full.price, 1.0, probability), bounded, budget
        )

    def claim(self, bought: Purchase) -> Claim:
        states, cheap, edge, _, share, _ = bought
        cash, stock = states.legs(cheap, edge)
        ends = (states.payment(w) * normal.density(w + states.tilt) for w in (cheap, edge))
        ends_move = np.sign(edge - cheap) * np.subtract(*ends) * np.exp(-states.discount)
        stock, moved = (share * stock).sum(axis=0), (share * ends_move).sum(axis=0)
        return Claim((share * cash).sum(axis=0) + stock, stock, states.deviation * stock + moved)

    def quote(
        self,
        bought: Purchase,
        probability: Array,
        bounded: Bounded,
        budget: Array | float = math.inf,
        part: Claim | None = None,
    ) -> Quote[Array]:
        pieces, full, part = self._all, self.full, part or self.claim(bought)
        certain, spent = (
            probability >= 1,
            np.isfinite(budget) & (np.minimum(part.price, budget) > 0),
        )
        costs = spent | (probability > self.free)
        marginal = np.exp(clamp(bought.level - pieces.discount - pieces.tilt**2 / 2, -745, 700))
        slope = pieces.deviation * part.stock + self.at_jumps(marginal)
        price = np.maximum(np.minimum(np.minimum(part.price, full.price), budget), 0.0)
        price, exposure, slope = (
            np.where(certain, whole, costs * partial + 0.0)
            for whole, partial in (
                (full.price, price),
                (full.exposure, part.exposure),
                (full.exposure, slope),
            )
        )
        marginal = costs * marginal
        if certain.any():
            pays = ((self.pieces.intercept != 0) | (self.pieces.weight != 0)).any(axis=0)
            endless = pays & ~(bounded() & (bought.cheap != bought.edge).any(axis=0))
            marginal = np.where(certain & endless, math.inf, marginal)
        per_share = pieces.deviation * self._spots
        rounding = (certain | costs) * rounding_error(full.price, self._gross)
        return Quote(
            price=price,
            probability=probability,
            full_hedge_price=full.price,
            free_probability=self.free,
            shares=exposure / per_share,
            cash=price - exposure / pieces.deviation,
            delta=slope / per_share,
            marginal_price=marginal,
            error_estimate=rounding,
            hedge_error_estimate=rounding / per_share,
        )

    def at_jumps(self, marginal: Array, ratios: Array | float = 1.0) -> Array | float:
        """How the payoff's jumps move the price with today's w, if no state may cost more.

        The price is  E[min(marginal, cost of a state)] - (1 - p) * marginal,  and is stationary in
        the marginal price. So only the payoff's own slope and jumps move it. `ratios` scale the
        costs at the strikes.
        """
        if not self._may_jump:
            return 0.0
        pieces = self._all
        below, above, w = pieces.rows(slice(-1)), pieces.rows(slice(1, None)), pieces.low[1:]
        left, right = below.payment(w), above.payment(w)
        jumps = np.abs(right - left) > 1e-12 * (np.abs(below.intercept) + np.abs(above.intercept))
        if not jumps.any():
            self._may_jump = False
            return 0.0
        per_unit, cap = (
            normal.density(w + pieces.tilt) * np.exp(-pieces.discount),
            marginal * normal.density(w),
        )
        rises = np.minimum(right * per_unit * ratios, cap) - np.minimum(
            left * per_unit * ratios, cap
        )
        return np.asarray((rises * jumps * (np.abs(w + pieces.tilt) < 37)).sum(axis=0))

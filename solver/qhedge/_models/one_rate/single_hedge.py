"""A single quote in a one-rate market.

Buy the terminal states in order of their cost until they hold the probability wanted. The states
bought make a few intervals, so the price and the hedge are sums of normal integrals. One point
takes microseconds in plain floats, and NumPy would only slow it down.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from scipy.optimize import brentq

from ..._instruments.payoff import Payoff
from ..._instruments.piecewise import paying_pieces, pieces
from ..._numerics import normal
from ..._results.quote import Quote
from ..flat_model import Model
from .hedges import rounding_error
from .segments import Stretch, has_bounded_cost, state_of, stretches
from .success_sets import REACH

_ROOT_TWO_PI = math.sqrt(2 * math.pi)


class _Purchase(NamedTuple):
    """The states bought, and the log cost of the dearest.

    States that tie in cost are bought in part. So this is a weighted sum of lists of stretches.
    """

    mix: tuple[tuple[float, list[Stretch]], ...]
    level: float


class StateMarket:
    def __init__(self, payoff: Payoff, model: Model, spot: float) -> None:
        self._payoff, self._model, self._spot = payoff, model, spot
        self._tilt, deviation = model.lending_tilt, model.deviation
        self._log_median = log_median = math.log(spot) + model.log_drift
        self.states = stretches(self._payoff, log_median, deviation, self._tilt, REACH)
        self._whole: list[Stretch] = []
        self.free = 0.0
        for piece in pieces(self._payoff):
            low, high = (state_of(end, log_median, deviation) for end in (piece.low, piece.high))
            if piece.intercept or piece.slope:
                line = piece.intercept, piece.slope * math.exp(log_median)
                self._whole.append(Stretch(low, high, *line, deviation, self._tilt))
            else:
                self.free += _mass(low, high)
        self.free = min(self.free, 1.0)
        self.full = max(sum(map(self.cost, self._whole)), 0.0)

    def price(self, probability: float) -> Quote[float]:
        if probability >= 1:
            return self.full_hedge()
        if probability <= self.free:
            return self.no_hedge(probability)
        return self.partial_hedge(self.buy(_chance, probability - self.free), probability)

    def probability(self, budget: float) -> Quote[float]:
        if budget >= self.full:
            return self.full_hedge()
        if budget == 0 or not self.states:
            return self.no_hedge(self.free)
        bought = self.buy(self.cost, budget)
        chance = sum(weight * sum(map(_chance, states)) for weight, states in bought.mix)
        return self.partial_hedge(bought, min(self.free + chance, math.nextafter(1, 0)), budget)

    def cost(self, stretch: Stretch) -> float:
        """Today's price of covering a stretch."""
        return sum(self._legs(stretch))

    def _legs(self, stretch: Stretch) -> tuple[float, float]:
        """The prices of the cash and of the stock that a stretch pays."""
        deviation, tilt, discount = stretch.deviation, self._tilt, self._model.lending_discount
        low, high = stretch.cheap + tilt, stretch.dear + tilt
        cash = stretch.intercept * math.exp(-discount) * _mass(low, high)
        if not stretch.weight:
            return cash, 0.0
        growth = math.exp(deviation * (deviation / 2 - tilt) - discount)
        return cash, stretch.weight * growth * _mass(low - deviation, high - deviation)

    def _exposure(self, stretch: Stretch) -> float:
        """How the price of a claim on these spots moves with today's w."""
        total = stretch.deviation * self._legs(stretch)[1]
        for end, sign in zip(sorted((stretch.cheap, stretch.dear)), (1, -1), strict=True):
            if density := _density(end + self._tilt):
                paid = stretch.payment(end)
                if paid > 1e-13 * abs(stretch.intercept):  # else it is a strike, up to rounding
                    total += sign * paid * density * math.exp(-self._model.lending_discount)
        return total

    def buy(self, measure: Callable[[Stretch], float], amount: float) -> _Purchase:
        """The cheapest states whose `measure` adds up to `amount`."""
        if len(self.states) == 1:
            return self._buy_along(self.states[0], measure, amount)
        # Every trial tightens a bracket: the surplus and the states bought, below and above.
        under = -amount, [stretch.ending_at(stretch.cheap) for stretch in self.states]
        over = sum(map(measure, self.states)) - amount, self.states

        def undecided() -> list[Stretch]:
            pairs = zip(under[1], over[1], strict=True)
            return [Stretch(less.dear, *more[1:]) for less, more in pairs]

        def surplus(level: float) -> float:
            nonlocal under, over
            pairs = zip(self.states, undecided(), strict=True)
            states = [stretch.ending_at(rest.up_to(level).dear) for stretch, rest in pairs]
            excess = sum(map(measure, states)) - amount
            if excess < 0:
                under = excess, states
            else:
                over = excess, states
            return excess

        ends = [stretch.log_cost(w) for stretch in self.states for w in stretch[:2]]
        if over[0] <= 0:
            return _Purchase(((1.0, self.states),), max(ends))
        # Most curves cross near the dearest likely state, and strikes lie at a log cost of -inf.
        likely = max(stretch.log_cost(stretch.likeliest) for stretch in self.states)
        levels = sorted({min(ends) - 1, likely - 5, *ends, max(ends) + 1})
        above = bisect_left(levels, 0.0, 1, len(levels) - 1, key=surplus)
        # Between two neighbouring ends there is often only one stretch to buy along.
        if len(rest := [part for part in undecided() if part.cheap != part.dear]) == 1:
            last = self._buy_along(rest[0], measure, -under[0])
            return _Purchase(((1.0, under[1]), *last.mix), last.level)
        low, high = levels[above - 1 : above + 1]
        known = {low: under[0], high: over[0]}  # tried again, rounding might change a sign
        level = brentq(
            lambda x: known[x] if x in known else surplus(x), low, high, xtol=1e-11, maxiter=500
        )
        weight = under[0] / (under[0] - over[0])
        return _Purchase(((1 - weight, under[1]), (weight, over[1])), float(level))

    def _buy_along(
        self, stretch: Stretch, measure: Callable[[Stretch], float], amount: float
    ) -> _Purchase:
        whole = measure(stretch)
        if stretch.is_flat or whole <= amount:
            share = amount / whole if whole > amount else 1.0
            return _Purchase(((share, [stretch]),), stretch.log_cost(stretch.dear))
        edge = brentq(
            lambda w: measure(stretch.ending_at(w)) - amount, *stretch[:2], xtol=1e-13, maxiter=500
        )
        return _Purchase(((1.0, [stretch.ending_at(edge)]),), stretch.log_cost(edge))

    def no_hedge(self, probability: float) -> Quote[float]:
        return Quote(0.0, probability, self.full, self.free, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)

    def full_hedge(self) -> Quote[float]:
        stock = sum(self._legs(stretch)[1] for stretch in self._whole)
        exposure = self._model.deviation * stock + self._at_jumps(math.inf)
        marginal = math.inf if paying_pieces(self._payoff) else 0.0
        if self.states and has_bounded_cost(self._payoff, self._model):
            marginal = self._marginal(max(s.log_cost(s.dear) for s in self.states))
        return self._quote(self.full, 1.0, exposure, exposure, marginal)

    def partial_hedge(
        self, bought: _Purchase, probability: float, budget: float = math.inf
    ) -> Quote[float]:
        price = exposure = stock = 0.0
        for weight, states in bought.mix:
            for stretch in states:
                legs = self._legs(stretch)
                price, stock = price + weight * sum(legs), stock + weight * legs[1]
                exposure += weight * self._exposure(stretch)
        # The hedge lets the probability drift as the spot moves. Delta holds it fixed.
        marginal = self._marginal(bought.level)
        slope = self._model.deviation * stock + self._at_jumps(marginal)
        price = max(min(price, self.full, budget), 0.0)
        return self._quote(price, probability, exposure, slope, marginal)

    def _at_jumps(self, marginal: float) -> float:
        """As in StateMarkets."""
        model, total = self._model, 0.0
        for below, above in pairwise(pieces(self._payoff)):
            left, right = below.at(above.low), above.at(above.low)
            if abs(right - left) > 1e-12 * (abs(below.intercept) + abs(above.intercept)):
                w = state_of(above.low, self._log_median, model.deviation)
                per_unit = _density(w + self._tilt) * math.exp(-model.lending_discount)
                cap = marginal * max(_density(w), 1e-300)
                total += min(right * per_unit, cap) - min(left * per_unit, cap)
        return total

    def _marginal(self, level: float) -> float:
        exponent = level - self._model.lending_discount - self._tilt**2 / 2
        return math.exp(min(exponent, 700.0))

    def _quote(
        self, price: float, probability: float, exposure: float, slope: float, marginal: float
    ) -> Quote[float]:
        deviation, spot = self._model.deviation, self._spot
        holding = exposure / deviation
        gross = sum(abs(leg) for stretch in self._whole for leg in self._legs(stretch))
        error = rounding_error(self.full, gross)
        return Quote(
            price=price,
            probability=probability,
            full_hedge_price=self.full,
            free_probability=self.free,
            shares=holding / spot,
            cash=price - holding,
            delta=slope / deviation / spot,
            marginal_price=marginal,
            error_estimate=error,
            hedge_error_estimate=error / deviation / spot,
        )


def _chance(stretch: Stretch) -> float:
    return _mass(stretch.cheap, stretch.dear)


def _mass(one: float, other: float) -> float:
    """The standard normal mass between two points, accurate in either tail."""
    if one + other > 0:
        one, other = -one, -other
    return abs(normal.scalar_cdf(one) - normal.scalar_cdf(other))


def _density(w: float) -> float:
    return math.exp(-w * w / 2) / _ROOT_TWO_PI

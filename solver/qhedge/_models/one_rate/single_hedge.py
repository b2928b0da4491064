"""One quote in a one-rate market, in plain floats.

It is `hedges` a second time, since on a single point NumPy's overhead is many times the arithmetic.
A test holds the two together, and `make bench` shows the gain.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from scipy.optimize import brentq

from ..._instruments.payoff import Payoff
from ..._instruments.payoff_scales import jumps
from ..._instruments.piecewise import paying_pieces, pieces
from ..._markets.coefficients import Corners
from ..._numerics import normal
from ..._numerics.floating import BELOW_ONE, MAX_EXPONENT, STRIKE_ROUNDING, TINY
from ..._results.quote import Quote
from ..flat_model import OneRateModel
from .hedges import rounding_error
from .pieces import STATE_REACH, has_bounded_cost
from .segments import STATE_TOLERANCE, Segment, paying_segments, state_of

_THRESHOLD_TOLERANCE = (
    1e-11  # of its log. The last two trials are blended, so this error is squared.
)
_MAX_TRIALS = 500
_FAR_BELOW = 5.0  # in the log cost: a trial there keeps the bracket away from a strike's -inf
_Measure: TypeAlias = Callable[[Segment], float]
"""What is added up over the states that are covered: their probability, or their price."""


class _SuccessSet(NamedTuple):
    parts: list[tuple[float, Segment]]  # each with the share of it that is covered
    log_threshold: float


class _Trial(NamedTuple):
    """The states below some threshold, and by how much their measure passes the amount wanted."""

    surplus: float
    covered: list[Segment]


class SingleHedge:
    def __init__(self, payoff: Payoff, market: OneRateModel, spot: float) -> None:
        self._payoff = payoff
        self._market = market
        self._spot = spot
        self._discount = math.exp(-market.interest)
        deviation = market.deviation
        self._stock_growth = math.exp(deviation * (deviation / 2 - market.sharpe) - market.interest)
        log_median = math.log(spot) + market.log_drift
        self._log_median = log_median
        self._segments = paying_segments(payoff, log_median, deviation, market.sharpe, STATE_REACH)

        free = cash = stock = gross = 0.0
        for piece in pieces(payoff):
            low = state_of(piece.low, log_median, deviation)
            high = state_of(piece.high, log_median, deviation)
            if not piece.pays:
                free += normal.scalar_mass(low, high)
                continue
            weight = piece.slope * math.exp(log_median)
            whole = Segment(low, high, piece.intercept, weight, deviation, market.sharpe)
            cash_leg, stock_leg = self._legs(whole)
            cash += cash_leg
            stock += stock_leg
            gross += abs(cash_leg) + abs(stock_leg)
        self._free_probability = min(free, 1.0)
        self._full_price = max(cash + stock, 0.0)
        self._full_stock = stock
        self._error = rounding_error(self._full_price, gross)

    def price(self, probability: float) -> Quote[float]:
        if probability >= 1:
            return self._full_hedge()
        if probability <= self._free_probability:
            return self._no_hedge(probability)
        to_buy = probability - self._free_probability
        return self._partial_hedge(_cheapest(self._segments, _probability_of, to_buy), probability)

    def probability(self, budget: float) -> Quote[float]:
        if budget >= self._full_price:
            return self._full_hedge()
        if budget == 0 or not self._segments:
            return self._no_hedge(self._free_probability)
        success = _cheapest(self._segments, lambda segment: sum(self._legs(segment)), budget)
        bought = sum(share * _probability_of(segment) for share, segment in success.parts)
        return self._partial_hedge(success, min(self._free_probability + bought, BELOW_ONE), budget)

    def _legs(self, segment: Segment) -> tuple[float, float]:
        """Today's prices of the cash and of the stock that a segment pays."""
        start = segment.cheap + segment.sharpe
        end = segment.costly + segment.sharpe
        cash = segment.intercept * self._discount * normal.scalar_mass(start, end)
        if not segment.weight:
            return cash, 0.0
        mass = normal.scalar_mass(start - segment.deviation, end - segment.deviation)
        return cash, segment.weight * self._stock_growth * mass

    def _state_price(self, w: float) -> float:
        return normal.scalar_density(w + self._market.sharpe) * self._discount

    def _inflow(self, segment: Segment) -> float:
        """The value that flows in at its lower end as today's w rises, less that at its upper."""
        low, high = sorted((segment.cheap, segment.costly))
        total = 0.0
        for end, sign in ((low, 1), (high, -1)):
            paid = segment.payment(end)
            if paid > STRIKE_ROUNDING * abs(segment.intercept):
                total += sign * paid * self._state_price(end)
        return total

    def _jump_slopes(self, marginal: float) -> float:
        """What the payoff's jumps add to the price's slope by today's w, at a fixed probability.

        Each adds the jump in  min(marginal, cost of a state),  times the density of its state.
        """
        total = 0.0
        for jump in jumps(self._payoff):
            w = state_of(jump.strike, self._log_median, self._market.deviation)
            state_price = self._state_price(w)
            most = marginal * max(normal.scalar_density(w), TINY)
            total += min(jump.above * state_price, most) - min(jump.below * state_price, most)
        return total

    def _marginal_price(self, log_threshold: float) -> float:
        exponent = log_threshold - self._market.interest - self._market.sharpe**2 / 2
        return math.exp(min(exponent, MAX_EXPONENT))

    def _no_hedge(self, probability: float) -> Quote[float]:
        return self._quote(0.0, probability, exposure=0.0, slope=0.0, marginal=0.0, error=0.0)

    def _full_hedge(self) -> Quote[float]:
        exposure = self._market.deviation * self._full_stock + self._jump_slopes(math.inf)
        marginal = math.inf if paying_pieces(self._payoff) else 0.0
        if self._segments and one_rate_cost_is_bounded(self._payoff, self._market):
            highest = max(segment.log_cost(segment.costly) for segment in self._segments)
            marginal = self._marginal_price(highest)
        return self._quote(
            self._full_price,
            1.0,
            exposure=exposure,
            slope=exposure,
            marginal=marginal,
            error=self._error,
        )

    def _partial_hedge(
        self, success: _SuccessSet, probability: float, budget: float = math.inf
    ) -> Quote[float]:
        price = stock = inflow = 0.0
        for share, segment in success.parts:
            cash_leg, stock_leg = self._legs(segment)
            price += share * (cash_leg + stock_leg)
            stock += share * stock_leg
            inflow += share * self._inflow(segment)
        marginal = self._marginal_price(success.log_threshold)
        # The hedge keeps its set of final spots as the spot moves. Delta keeps the probability.
        # So states flow across the first's edges. The second's set is optimal, and its own move
        # adds nothing (the envelope theorem): only the payoff's jumps do.
        return self._quote(
            max(min(price, self._full_price, budget), 0.0),
            probability,
            exposure=self._market.deviation * stock + inflow,
            slope=self._market.deviation * stock + self._jump_slopes(marginal),
            marginal=marginal,
            error=self._error,
        )

    def _quote(
        self,
        price: float,
        probability: float,
        *,
        exposure: float,
        slope: float,
        marginal: float,
        error: float,
    ) -> Quote[float]:
        """`exposure` is the hedge's gain per unit of today's w, and `slope` the price's."""
        deviation = self._market.deviation
        holding = exposure / deviation
        return Quote(
            price=price,
            probability=probability,
            full_hedge_price=self._full_price,
            free_probability=self._free_probability,
            shares=holding / self._spot,
            cash=price - holding,
            delta=slope / deviation / self._spot,
            marginal_price=marginal,
            error_estimate=error,
            hedge_error_estimate=error / deviation / self._spot,
        )


def one_rate_cost_is_bounded(payoff: Payoff, market: OneRateModel) -> bool:
    sharpes = Corners(borrowing=market.sharpe, lending=market.sharpe, shorting=market.sharpe)
    return bool(has_bounded_cost(payoff.intercepts, payoff.slopes, market.deviation, sharpes))


def _probability_of(segment: Segment) -> float:
    return normal.scalar_mass(segment.cheap, segment.costly)


def _cheapest(segments: list[Segment], measure: _Measure, amount: float) -> _SuccessSet:
    """The cheapest states whose measure adds up to `amount`."""
    if len(segments) == 1:
        return _cheapest_along(segments[0], measure, amount)
    end_costs = [one.log_cost(w) for one in segments for w in (one.cheap, one.costly)]
    bracket = _Bracket(segments, measure, amount)
    if bracket.over.surplus <= 0:
        return _SuccessSet([(1.0, segment) for segment in segments], max(end_costs))

    # The surplus has a kink at the cost of each segment's end, so those are searched first.
    likely = max(segment.log_cost(segment.likeliest) for segment in segments)
    trials = sorted({min(end_costs) - 1, likely - _FAR_BELOW, *end_costs, max(end_costs) + 1})
    above = bisect_left(trials, 0.0, 1, len(trials) - 1, key=bracket.surplus_at)
    low, high = trials[above - 1 : above + 1]

    undecided = [part for part in bracket.undecided() if part.cheap != part.costly]
    if len(undecided) == 1:
        last = _cheapest_along(undecided[0], measure, -bracket.under.surplus)
        parts = [(1.0, segment) for segment in bracket.under.covered] + last.parts
        return _SuccessSet(parts, last.log_threshold)

    known = {low: bracket.under.surplus, high: bracket.over.surplus}  # a retrial might change sign
    log_threshold = brentq(
        lambda trial: known[trial] if trial in known else bracket.surplus_at(trial),
        low,
        high,
        xtol=_THRESHOLD_TOLERANCE,
        maxiter=_MAX_TRIALS,
    )
    # Blending the two sides meets the amount exactly, also where tied states make the surplus jump.
    of_over = bracket.under.surplus / (bracket.under.surplus - bracket.over.surplus)
    parts = [(1 - of_over, segment) for segment in bracket.under.covered]
    parts += [(of_over, segment) for segment in bracket.over.covered]
    return _SuccessSet(parts, float(log_threshold))


def _cheapest_along(segment: Segment, measure: _Measure, amount: float) -> _SuccessSet:
    """The same within one segment, where the edge itself can be searched for."""
    whole = measure(segment)
    if segment.is_flat or whole <= amount:
        share = amount / whole if whole > amount else 1.0
        return _SuccessSet([(share, segment)], segment.log_cost(segment.costly))
    edge = brentq(
        lambda w: measure(segment.between(segment.cheap, w)) - amount,
        segment.cheap,
        segment.costly,
        xtol=STATE_TOLERANCE,
        maxiter=_MAX_TRIALS,
    )
    return _SuccessSet([(1.0, segment.between(segment.cheap, edge))], segment.log_cost(edge))


class _Bracket:
    """The closest trials so far that covered too little, `under`, and enough, `over`."""

    def __init__(self, segments: list[Segment], measure: _Measure, amount: float) -> None:
        self._measure = measure
        self._amount = amount
        nothing = [segment.between(segment.cheap, segment.cheap) for segment in segments]
        self.under = _Trial(-amount, nothing)
        self.over = _Trial(sum(map(measure, segments)) - amount, segments)

    def undecided(self) -> list[Segment]:
        """Of each segment, the states that the one covers and the other does not."""
        pairs = zip(self.under.covered, self.over.covered, strict=True)
        return [more.between(less.costly, more.costly) for less, more in pairs]

    def surplus_at(self, log_threshold: float) -> float:
        """Tries a threshold between the two, which then replaces one of them."""
        covered = [
            less.between(less.cheap, rest.state_at(log_threshold))
            for less, rest in zip(self.under.covered, self.undecided(), strict=True)
        ]
        trial = _Trial(sum(map(self._measure, covered)) - self._amount, covered)
        if trial.surplus < 0:
            self.under = trial
        else:
            self.over = trial
        return trial.surplus

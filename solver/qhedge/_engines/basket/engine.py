"""Quotes for a basket."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._core.checks import check_choice, check_non_negative, check_probability
from ..._core.cost import Cost, megabytes_for, seconds_for
from ..._core.errors import InvalidInputError, LimitError, SolveError
from ..._core.inputs import instance, number
from ..._core.progress import Progress, no_progress
from ..._core.types import Accuracy
from ..._instruments.basket import Basket
from ..._results.basket_quote import BasketHedge, BasketQuote
from ..._results.measures import Bounds
from .factors import Factors, funding_range
from .frictions import Replication, Replicator, check_frictions, lattice_steps
from .sorting import FRACTIONS, SCRAMBLINGS, PriceCurve, price_curve

_POWERS: dict[Accuracy, int] = {
    "fast": 12,
    "standard": 15,
    "high": 17,
}  # of 2: each scrambling's points
_UNTRUSTED = 0.05  # of the full price: with more sampling error there is no price
_MAX_TILT = 25.0  # the price of risk times the root of the maturity: beyond it weights overflow
_BUDGET_ROUNDS = 6


def basket_price(
    basket: Basket,
    *,
    probability: float | None = None,
    budget: float | None = None,
    accuracy: Accuracy = "standard",
    progress: Progress | None = None,
) -> BasketQuote:
    """The least capital for a probability, or the highest probability for a budget.

    The same arguments always get the same answer. `accuracy` sets the number of points.
    """
    wanted = Wanted.checked(basket, probability, budget, accuracy)
    if not basket.maturity:
        return _at_expiry(wanted)
    if basket.has_frictions:
        return _with_frictions(wanted, progress or no_progress)
    return wanted.read(one_rate_curve(basket, accuracy, progress or no_progress))


def one_rate_curve(basket: Basket, accuracy: Accuracy, progress: Progress) -> PriceCurve:
    factors = Factors(basket, funding_range(basket)[0])
    return price_curve(factors, _POWERS[accuracy], progress=progress)


class Wanted(NamedTuple):
    basket: Basket
    given: float
    is_budget: bool
    accuracy: Accuracy
    price_of_risk: float

    @classmethod
    def checked(cls, basket: Basket, probability: Any, budget: Any, accuracy: Accuracy) -> "Wanted":
        assets = instance("basket", basket, Basket).assets
        check_choice("accuracy", accuracy, tuple(_POWERS))
        if (probability is None) == (budget is None):
            raise InvalidInputError("probability", "or else budget must be given, and not both")
        if budget is None:
            check_probability("probability", given := number("probability", probability))
        else:
            check_non_negative("budget", given := number("budget", budget))
        ratios = [(a.drift + a.dividend_yield - basket.lending_rate) / a.volatility for a in assets]
        risk = math.sqrt(ratios @ np.linalg.solve(basket.correlation, ratios))
        if risk * math.sqrt(basket.maturity) > _MAX_TILT:
            raise LimitError(
                "assets",
                f"have a price_of_risk of {risk:.3g}, which times the root of the maturity is past "
                f"the limit of {_MAX_TILT:g}: their drifts and correlation are all but an "
                "arbitrage",
            )
        if basket.has_frictions and basket.maturity:
            check_frictions(basket, accuracy)
        return cls(basket, given, budget is not None, accuracy, risk)

    def cost(self) -> Cost:
        """Of the sampled states, and with frictions of the lattices that replicate them."""
        if not self.basket.maturity:
            return Cost()
        assets = len(self.basket.assets)
        points = SCRAMBLINGS * 2 ** _POWERS[self.accuracy]
        sampling = Cost(
            seconds=seconds_for(basket_point=points, basket_point_asset=points * assets),
            megabytes=megabytes_for(basket=1, basket_point_asset=points * assets),
        )
        if not self.basket.has_frictions:
            return sampling
        steps = 2 * lattice_steps(self.basket, self.accuracy)
        nodes = steps**assets
        lattices = 2 + self.is_budget * _BUDGET_ROUNDS / 2
        return sampling + Cost(
            seconds=seconds_for(basket_step=lattices * steps, basket_node=lattices * nodes),
            megabytes=megabytes_for(basket_node=nodes),
        )

    def read(self, curve: PriceCurve) -> BasketQuote:
        probability = _bought(curve, self.given) if self.is_budget else self.given
        names = "prices", "amounts", "errors", "amount_errors"
        price, amounts, error, errors = (curve.at(curve.fraction(probability), n) for n in names)
        return self.quote(
            Replication(price, amounts, error, errors, price - error),
            probability,
            curve.prices[-1],
            curve,
        )

    def quote(
        self, cost: Replication, probability: float, full: float, curve: PriceCurve
    ) -> BasketQuote:
        if not max(cost.error, curve.errors[-1]) <= _UNTRUSTED * full:
            raise SolveError(
                "accuracy",
                f"the error is above {_UNTRUSTED:.0%} of the full price, as it is when few "
                "points pay; try a higher one",
            )
        spots = np.array([asset.spot for asset in self.basket.assets])
        price = float(min(cost.price, self.given if self.is_budget else math.inf))
        shares, errors = (
            tuple((part / spots + 0.0).tolist()) for part in (cost.amounts, cost.amount_errors)
        )
        return BasketQuote(
            price,
            float(probability),
            float(full),
            1 - curve.paying,
            BasketHedge(shares, price - float(cost.amounts.sum()), errors),
            Bounds(float(max(min(cost.lower, price), 0.0)), float(cost.price + cost.error)),
            float(max(cost.error, cost.price - cost.lower)),
            self.price_of_risk,
        )


def _bought(curve: PriceCurve, budget: float) -> float:
    if budget >= curve.prices[-1]:
        return 1.0
    fraction = np.interp(budget, curve.prices, FRACTIONS) if budget > 0 else 0.0
    return float(1 - curve.paying * (1 - fraction))


def _with_frictions(wanted: Wanted, progress: Progress) -> BasketQuote:
    basket, given, is_budget, accuracy = wanted[:4]
    whole = Replicator(basket, 1.0, _POWERS[accuracy], accuracy)
    probability = given
    full = whole.cost(1.0, with_bound=is_budget or given == 1)
    progress(0.4)
    if is_budget:
        probability = _bought(whole.curve, given * whole.curve.prices[-1] / (full.price or 1.0))
    if probability == 1:
        return wanted.quote(full, 1.0, full.price, whole.curve)
    part = Replicator(basket, probability, _POWERS[accuracy], accuracy, whole)
    for _ in range(_BUDGET_ROUNDS if is_budget and given else 0):
        # What the frictions add is nearly a fixed share of the price.
        price, curve = part.cost(probability, with_bound=False).price, part.curve
        if abs(price - given) < 1e-5 * full.price or not price:
            break
        base = curve.at(curve.fraction(probability), "prices")
        probability = min(_bought(curve, base * given / price), math.nextafter(1.0, 0.0))
    cost, fraction = part.cost(probability), part.curve.fraction(probability)
    if fraction * full.price < cost.price:  # the same share of every state is cheaper
        even = (fraction * figure for figure in full[:4])
        cost = Replication._make((*even, min(cost.lower, fraction * full.price)))
    if is_budget:
        cost = cost._replace(error=cost.error + abs(cost.price - given) * bool(cost.price))
    return wanted.quote(cost, probability, full.price, part.curve)


def _at_expiry(wanted: Wanted) -> BasketQuote:
    basket, count = wanted.basket, len(wanted.basket.assets)
    values = np.array([asset.weight * asset.spot for asset in basket.assets])
    value = {"sum": values.sum(), "best": values.max(), "worst": values.min()}[basket.underlying]
    due = float(basket.payoff(value))
    probability = float(wanted.given >= due) if wanted.is_budget else wanted.given
    price, nothing = due * (probability > 0), (0.0,) * count
    hedge = BasketHedge(nothing, price, nothing)
    return BasketQuote(
        price,
        probability,
        due,
        float(not due),
        hedge,
        Bounds(price, price),
        0.0,
        wanted.price_of_risk,
    )

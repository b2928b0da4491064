"""The engine for baskets: one request's checks, its cost and its quote."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core.checks import check_choice, check_non_negative, check_probability
from ..._core.cost import Cost, megabytes_for, seconds_for
from ..._core.errors import InvalidInputError, LimitError, SolveError
from ..._core.inputs import checked_number, instance
from ..._core.progress import Progress
from ..._core.types import Accuracy
from ..._instruments.basket import Basket
from ..._numerics.floating import BELOW_ONE
from ..._results.basket_quote import BasketHedge, BasketQuote
from ..._results.measures import Bounds
from .factors import Factors, funding_range
from .frictions import PricedHedge, Replicator, check_frictions, lattice_steps
from .price_curve import PriceCurve, price_curve
from .sampling import SCRAMBLINGS

_LOG2_POINTS: dict[Accuracy, int] = {"fast": 12, "standard": 15, "high": 17}  # in each scrambling
_UNTRUSTED = 0.05  # of the full price: with more sampling error there is no price
_MAX_SHARPE = 25.0  # over the horizon: beyond it the likelihood ratios overflow
_BUDGET_ROUNDS = 6  # at most, of the search for what a budget buys under frictions
_BUDGET_SETTLED = 1e-5  # of the full price: far below the sampling error
_FULL_HEDGE_SHARE = 0.4  # of the progress, with frictions


class BasketPlan:
    """A quote for a probability or a budget, checked before any work is done.

    Attributes:
        has_curve: whether `curve` serves this and every other probability and budget, by `read`.
    """

    def __init__(
        self, basket: Basket, probability: float | None, budget: float | None, accuracy: Accuracy
    ) -> None:
        self._basket = instance("basket", basket, Basket)
        check_choice("accuracy", accuracy, tuple(_LOG2_POINTS))
        self._accuracy = accuracy
        if (probability is None) == (budget is None):
            raise InvalidInputError("probability", "or else budget must be given, and not both")
        self._is_budget = budget is not None
        if self._is_budget:
            self._target = checked_number("budget", budget, check_non_negative)
        else:
            self._target = checked_number("probability", probability, check_probability)
        self._price_of_risk = _checked_price_of_risk(basket)
        if basket.has_frictions and basket.maturity:
            check_frictions(basket, accuracy)
        self.has_curve = basket.maturity > 0 and not basket.has_frictions

    @property
    def cost(self) -> Cost:
        """Of the sampled states, and with frictions of the lattices that replicate them."""
        if not self._basket.maturity:
            return Cost()
        assets = len(self._basket.assets)
        points = SCRAMBLINGS * 2 ** _LOG2_POINTS[self._accuracy]
        sampling = Cost(
            seconds=seconds_for(basket_point=points, basket_point_asset=points * assets),
            megabytes=megabytes_for(basket=1, basket_point_asset=points * assets),
        )
        if not self._basket.has_frictions:
            return sampling
        steps = 2 * lattice_steps(self._basket, self._accuracy)  # of the finer of a pair
        nodes = steps**assets  # of its last step, whose smoothing is most of the work
        # One for the hedge and one for the full hedge. A budget usually takes half of its rounds.
        lattices = 2 + self._is_budget * _BUDGET_ROUNDS / 2
        return sampling + Cost(
            seconds=seconds_for(basket_step=lattices * steps, basket_node=lattices * nodes),
            megabytes=megabytes_for(basket_node=nodes),
        )

    def run(self, progress: Progress) -> BasketQuote:
        if self.has_curve:
            return self.read(self.curve(self._basket, self._accuracy, progress))
        return self._with_frictions(progress) if self._basket.maturity else self._at_expiry()

    @staticmethod
    def curve(basket: Basket, accuracy: Accuracy, progress: Progress) -> PriceCurve:
        """All the prices of a basket without frictions."""
        funding, _ = funding_range(basket)
        return price_curve(Factors(basket, funding), _LOG2_POINTS[accuracy], progress=progress)

    def read(self, stored: Sequence[Any]) -> BasketQuote:
        """The quote, from that curve or from its fields as lists."""
        paying, *columns = stored
        curve = PriceCurve._make([paying, *map(np.asarray, columns)])
        probability = curve.probability_for(self._target) if self._is_budget else self._target
        reading = curve.at(probability)
        hedge = PricedHedge(
            price=reading.price,
            holdings=reading.holdings,
            error=reading.error,
            holding_errors=reading.holding_errors,
            lower_bound=reading.price - reading.error,
        )
        return self._quote(hedge, probability, curve.full_price, curve)

    def _with_frictions(self, progress: Progress) -> BasketQuote:
        target = self._target
        for_certainty = self._replicator(1.0)
        full = for_certainty.hedge(1.0, tighten_bound=self._is_budget or target == 1)
        progress(_FULL_HEDGE_SHARE)

        probability = target
        if self._is_budget:  # a first guess: the frictions add the same share as to the full price
            without_premium = target * for_certainty.curve.full_price / (full.price or 1.0)
            probability = for_certainty.curve.probability_for(without_premium)
        if probability == 1:
            return self._quote(full, 1.0, full.price, for_certainty.curve)

        replicator = self._replicator(probability, known=for_certainty)
        if self._is_budget and target > 0:
            probability = _affordable(replicator, target, probability, full.price)
        hedge = replicator.hedge(probability)
        fraction = replicator.curve.fraction(probability)
        if fraction * full.price < hedge.price:  # covering that share of every state is cheaper
            gaps = replicator.holding_gaps(probability, fraction * full.price, hedge.lower_bound)
            hedge = PricedHedge(
                price=fraction * full.price,
                holdings=fraction * full.holdings,
                error=fraction * full.error,
                holding_errors=fraction * full.holding_errors + gaps,
                lower_bound=min(hedge.lower_bound, fraction * full.price),
            )
        if self._is_budget and hedge.price:
            hedge = hedge._replace(error=hedge.error + abs(hedge.price - target))
        return self._quote(hedge, probability, full.price, replicator.curve)

    def _replicator(self, probability: float, known: Replicator | None = None) -> Replicator:
        log2_points = _LOG2_POINTS[self._accuracy]
        return Replicator(self._basket, probability, log2_points, self._accuracy, known)

    def _quote(
        self, hedge: PricedHedge, probability: float, full_price: float, curve: PriceCurve
    ) -> BasketQuote:
        if not max(hedge.error, curve.errors[-1]) <= _UNTRUSTED * full_price:
            raise SolveError(
                "accuracy",
                f"the error is above {_UNTRUSTED:.0%} of the full price, as it is when few "
                "points pay; try a higher one",
            )
        spots = np.array([asset.spot for asset in self._basket.assets])
        price = float(min(hedge.price, self._target) if self._is_budget else hedge.price)
        return BasketQuote(
            price=price,
            probability=float(probability),
            full_hedge_price=float(full_price),
            free_probability=1 - curve.paying,
            hedge=BasketHedge(
                shares=tuple((hedge.holdings / spots + 0.0).tolist()),
                cash=price - float(hedge.holdings.sum()),
                error_estimate=tuple((hedge.holding_errors / spots).tolist()),
            ),
            bounds=Bounds(
                lower=float(max(min(hedge.lower_bound, price), 0.0)),
                upper=float(hedge.price + hedge.error),
            ),
            error_estimate=float(max(hedge.error, hedge.price - hedge.lower_bound)),
            price_of_risk=self._price_of_risk,
        )

    def _at_expiry(self) -> BasketQuote:
        """Any chance at all costs the whole payoff, in cash."""
        basket = self._basket
        values = np.array([asset.weight * asset.spot for asset in basket.assets])
        underlyings = {"sum": values.sum(), "best": values.max(), "worst": values.min()}
        due = float(basket.payoff(underlyings[basket.underlying]))
        probability = float(self._target >= due) if self._is_budget else self._target
        price = due if probability > 0 else 0.0
        zeros = (0.0,) * len(basket.assets)
        return BasketQuote(
            price=price,
            probability=probability,
            full_hedge_price=due,
            free_probability=float(due == 0),
            hedge=BasketHedge(shares=zeros, cash=price, error_estimate=zeros),
            bounds=Bounds(lower=price, upper=price),
            error_estimate=0.0,
            price_of_risk=self._price_of_risk,
        )


def _affordable(replicator: Replicator, budget: float, guess: float, full_price: float) -> float:
    """The probability that a budget buys, by fixed-point iteration from a guess.

    The frictions add nearly a fixed share to the reference's price, whose curve is cheap to invert.
    """
    curve = replicator.curve
    probability = guess
    for _ in range(_BUDGET_ROUNDS):
        price = replicator.hedge(probability, tighten_bound=False).price
        if price == 0 or abs(price - budget) < _BUDGET_SETTLED * full_price:
            break
        without_premium = curve.at(probability).price * budget / price
        probability = min(curve.probability_for(without_premium), BELOW_ONE)
    return probability


def _checked_price_of_risk(basket: Basket) -> float:
    """sqrt(s' C^-1 s), for the assets' Sharpe ratios s a year and their correlation C."""
    sharpes = [
        (asset.drift + asset.dividend_yield - basket.lending_rate) / asset.volatility
        for asset in basket.assets
    ]
    price_of_risk = math.sqrt(sharpes @ np.linalg.solve(basket.correlation, sharpes))
    if price_of_risk * math.sqrt(basket.maturity) > _MAX_SHARPE:
        raise LimitError(
            "assets",
            f"have a price_of_risk of {price_of_risk:.3g}, which times the root of the maturity is "
            f"past the limit of {_MAX_SHARPE:g}: their drifts and correlation are all but an "
            "arbitrage",
        )
    return price_of_risk

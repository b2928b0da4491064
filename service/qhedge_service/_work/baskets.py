"""A request for a basket's quote: the work that it needs, and its answer."""

from dataclasses import asdict, replace
from typing import Any

from qhedge import Basket, BasketQuote
from qhedge._api.internal import Accuracy, BasketPlan, basket_warnings

from .calls import Call
from .warnings import with_warnings


class BasketQuestion:
    """At one rate the call is for the whole curve, which serves every probability and budget."""

    def __init__(
        self, basket: Basket, probability: float | None, budget: float | None, accuracy: Accuracy
    ) -> None:
        self._plan = BasketPlan(basket, probability, budget, accuracy)
        self._maturity = basket.maturity
        # Names change no price, and so must not change the key.
        unnamed = replace(basket, assets=[replace(asset, name=None) for asset in basket.assets])
        arguments: dict[str, Any] = {"basket": unnamed, "accuracy": accuracy}
        if self._plan.has_curve:
            self.call = Call.of("basket_curve", self._plan.cost, **arguments)
        else:
            arguments |= {"probability": probability, "budget": budget}
            self.call = Call.of("basket", self._plan.cost, **arguments)

    def answer(self, result: Any) -> dict[str, Any]:
        """Given the call's result as JSON."""
        quote = self._plan.read(result) if self._plan.has_curve else BasketQuote(**result)
        return with_warnings(asdict(quote), basket_warnings(quote, self._maturity))

"""A request for a basket's quote: the work that it needs, and its answer."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from .._core.types import Accuracy
from .._engines.basket.engine import Wanted
from .._engines.basket.sorting import PriceCurve
from .._instruments.basket import Basket
from .calls import Call


class BasketQuestion:
    """At one rate the call is for the whole curve, which serves every probability and budget."""

    def __init__(
        self, basket: Basket, probability: float | None, budget: float | None, accuracy: Accuracy
    ) -> None:
        self._wanted = Wanted.checked(basket, probability, budget, accuracy)
        self._is_curve = bool(basket.maturity) and not basket.has_frictions
        basket = replace(basket, assets=[replace(asset, name=None) for asset in basket.assets])
        target = {} if self._is_curve else {"probability": probability, "budget": budget}
        kind = "basket_curve" if self._is_curve else "basket"
        self.call = Call.of(kind, self._wanted.cost(), basket=basket, accuracy=accuracy, **target)

    def answer(self, result: Any) -> dict[str, Any]:
        """Given the call's result as JSON."""
        if not self._is_curve:
            return dict(result)
        paying, *columns = result
        return asdict(self._wanted.read(PriceCurve(paying, *map(np.array, columns))))

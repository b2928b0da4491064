"""A request for one quote: what it needs, and its answer."""

from dataclasses import dataclass
from typing import Any

import qhedge
from qhedge import _host as host

from .._schemas.requests import PriceRequest, ProbabilityRequest
from .._schemas.responses import quote_body
from .cache import Found
from .orders import Order, order_for


@dataclass(frozen=True, slots=True)
class Question:
    """A price or a probability to find. It has no `order` if the closed form answers it."""

    contract: qhedge.Contract
    spot: float
    given: float  # the probability, or else the budget
    is_budget: bool
    order: Order | None

    @classmethod
    def of(cls, request: PriceRequest | ProbabilityRequest) -> "Question":
        """Raises every error that the request can have, before anything is solved."""
        contract, pcpt, spot = request.contract(), request.pcpt_settings(), request.spot
        host.check_price("spot", spot)
        if isinstance(request, PriceRequest):
            host.check_probability("probability", given := request.probability)
        else:
            host.check_budget("budget", given := request.budget)
        point = contract, spot, given, isinstance(request, ProbabilityRequest)
        method = host.choose_method(contract, request.method, pcpt)
        if method == "closed_form" or not contract.maturity:
            return cls(*point, None)
        if pcpt and pcpt.spot_range:
            low, high = spot_range = pcpt.spot_range
            if not low <= spot <= high:
                raise qhedge.InvalidInputError(
                    "spot", f"must be within pcpt.spot_range, {low:g} to {high:g}, got {spot:g}"
                )
        else:
            spot_range = host.range_around(contract, spot)
        return cls(*point, order_for(contract, method, request.accuracy, spot_range, (), pcpt))

    def answer(self, found: Found | None) -> dict[str, Any]:
        """The response body, given the surface that `order` asks for."""
        if not (found and self.order):
            return quote_body(self._by_closed_form(), "closed_form")
        surface_id = self.order.id
        surface = found.entry.scaled(surface_id.scales)
        quote = (surface.probability if self.is_budget else surface.price)(self.spot, self.given)
        return quote_body(quote, surface.method, surface_id.text, found.cached)

    def _by_closed_form(self) -> qhedge.Quote[float]:
        if self.is_budget:
            return qhedge.closed_form_probability(self.contract, spot=self.spot, budget=self.given)
        return qhedge.closed_form_price(self.contract, spot=self.spot, probability=self.given)

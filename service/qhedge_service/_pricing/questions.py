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

    request: PriceRequest | ProbabilityRequest
    contract: qhedge.Contract
    order: Order | None

    @classmethod
    def of(cls, request: PriceRequest | ProbabilityRequest) -> "Question":
        """Raises every error that the request can have, before anything is solved."""
        contract, pcpt, spot = request.contract(), request.pcpt_settings(), request.spot
        host.check_price("spot", spot)
        if isinstance(request, PriceRequest):
            host.check_probability("probability", request.probability)
        else:
            host.check_budget("budget", request.budget)
        method = host.choose_method(contract, request.method, pcpt)
        if method == "closed_form" or not contract.maturity:
            return cls(request, contract, None)
        if pcpt and pcpt.spot_range:
            low, high = spot_range = pcpt.spot_range
            if not low <= spot <= high:
                raise qhedge.InvalidInputError(
                    "spot", f"must be within pcpt.spot_range, {low:g} to {high:g}, got {spot:g}"
                )
        else:
            spot_range = host.range_around(contract, spot)
        return cls(
            request, contract, order_for(contract, method, request.accuracy, spot_range, (), pcpt)
        )

    def answer(self, found: Found | None) -> dict[str, Any]:
        """The response body, given the surface that `order` asks for."""
        if not (found and self.order):
            return quote_body(self._by_closed_form(), "closed_form")
        request, surface_id = self.request, self.order.id
        surface = found.entry.scaled(surface_id.scales)
        if isinstance(request, PriceRequest):
            quote = surface.price(request.spot, request.probability)
        else:
            quote = surface.probability(request.spot, request.budget)
        return quote_body(quote, surface.method, surface_id.text, found.cached)

    def _by_closed_form(self) -> qhedge.Quote[float]:
        request, contract = self.request, self.contract
        if isinstance(request, PriceRequest):
            probability = request.probability
            return qhedge.closed_form_price(contract, spot=request.spot, probability=probability)
        return qhedge.closed_form_probability(contract, spot=request.spot, budget=request.budget)

"""From a request for one quote to the surface that it needs, and to its response."""

from typing import Any, NamedTuple

from qhedge import _host as host

from .._schemas.requests import PriceRequest, ProbabilityRequest
from .._schemas.responses import quote_body
from .cache import Found
from .orders import Order


class Question(NamedTuple):
    asked: host.Question
    order: Order | None

    @classmethod
    def of(cls, request: PriceRequest | ProbabilityRequest) -> "Question":
        """Raises every error that the request can have, before anything is solved."""
        target = vars(request).get("probability"), vars(request).get("budget")
        asked = host.Question(request.contract(), request.spot, *target, **request.options())
        return cls(asked, Order.of(asked.surface) if asked.surface else None)

    def answer(self, found: Found | None) -> dict[str, Any]:
        """The response body, given the surface that `order` asks for."""
        if not (found and self.order):
            return quote_body(self.asked.answer(None), self.asked.method)
        quote = self.asked.answer(found.entry.scaled(self.order.id.scales))
        return quote_body(quote, self.asked.method, self.order.id.text, found.cached)

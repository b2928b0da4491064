"""From a request for one quote to the work that it needs, and to its response."""

from collections.abc import Sequence
from typing import Any

from qhedge import _host as host

from .._schemas.requests import PriceRequest, ProbabilityRequest
from .._schemas.responses import quote_body
from .cache import Found
from .surface_ids import SurfaceId


class Question:
    """Making one raises every error that the request can have, before anything is solved."""

    def __init__(self, request: PriceRequest | ProbabilityRequest) -> None:
        target = vars(request).get("probability"), vars(request).get("budget")
        self.asked = host.Question(
            request.contract(), request.spot, *target, request.measures or (), **request.options()
        )
        self._cached = False  # whether the price came from the cache, whatever its measures did

    def read(self, found: Found) -> None:
        """Given the surface that `asked` calls for."""
        assert self.asked.surface
        self.asked.read(found.entry.scaled(self.asked.surface.scales))
        self._cached = found.cached

    def settle(self, figures: dict[str, Any], *, cached: bool = False) -> None:
        """Given its part of a chunk's result."""
        self.asked.settle(figures)
        if not self.asked.surface:
            self._cached = cached

    def body(self) -> dict[str, Any]:
        asked = self.asked
        surface_id = SurfaceId.of(asked.surface).text if asked.surface else None
        return quote_body(asked.figures, asked.measures, asked.method, surface_id, self._cached)


def chunks_of(questions: Sequence[Question], workers: int) -> list[host.Chunk]:
    return list(host.Question.chunks([question.asked for question in questions], workers))

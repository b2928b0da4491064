"""From a request for one quote to the work that it needs, and to its response."""

from collections.abc import Sequence
from typing import Any

from .._schemas.requests import PriceRequest, ProbabilityRequest
from .._schemas.responses import quote_body
from .._work.trades import Chunk, Trade, cut_into_chunks
from .._work.warnings import with_warnings
from .cache import Found
from .surface_ids import SurfaceId


class Question:
    """Making one raises every error that the request can have, before anything is solved."""

    def __init__(self, request: PriceRequest | ProbabilityRequest) -> None:
        self.trade = Trade(
            request.contract(),
            request.spot,
            probability=vars(request).get("probability"),
            budget=vars(request).get("budget"),
            measures=request.measures or (),
            **request.options(),
        )
        self._cached = False  # whether the price came from the cache, whatever its measures did

    def read(self, found: Found) -> None:
        """Given the surface that `trade` calls for."""
        assert self.trade.surface
        self.trade.read(found.entry.scaled(self.trade.surface.reading))
        self._cached = found.cached

    def settle(self, figures: dict[str, Any], *, cached: bool = False) -> None:
        """Given its part of a chunk's result."""
        self.trade.settle(figures)
        if not self.trade.surface:
            self._cached = cached

    def body(self) -> dict[str, Any]:
        trade = self.trade
        surface_id = SurfaceId.of(trade.surface).text if trade.surface else None
        body = quote_body(trade.figures, trade.measures, trade.method, surface_id, self._cached)
        return with_warnings(body, trade.warnings())


def chunks_of(questions: Sequence[Question], workers: int) -> list[Chunk]:
    return list(cut_into_chunks([question.trade for question in questions], workers))

"""Trades that take their market from one file share it, checked and built once."""

from contextlib import suppress
from typing import Any

from cachetools import LRUCache

from .._problems import ProblemError
from .._schemas.market import Market, SharedMarket
from .._schemas.parsing import validate

_MOST_MARKETS = 16


class SharedMarkets:
    def __init__(self) -> None:
        # Each entry keeps its market as it was given, so that no id in its key is used again.
        self._known: LRUCache[object, tuple[dict[str, Any], Market]] = LRUCache(_MOST_MARKETS)

    def within(self, request: dict[str, Any]) -> dict[str, Any]:
        """The request, with a checked market in place of one that has curves, tables or dividends.

        Two markets are the same if their numbers are equal, and their other parts the same objects.
        A bad one is left for the request's own check to report.
        """
        given = request.get("market")
        if not isinstance(given, dict) or not any(map(_is_nested, given.values())):
            return request
        key = tuple(
            (name, id(part) if _is_nested(part) else repr(part)) for name, part in given.items()
        )
        if key not in self._known:
            with suppress(ProblemError):
                self._known[key] = given, SharedMarket.of(validate(Market, given))
        return request | {"market": self._known[key][1]} if key in self._known else request


def _is_nested(part: object) -> bool:
    return isinstance(part, dict | list)

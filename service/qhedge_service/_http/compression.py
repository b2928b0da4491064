"""Answers in gzip, for the clients that want them."""

import re
from functools import lru_cache

from starlette.middleware.gzip import GZipResponder
from starlette.types import ASGIApp, Receive, Scope, Send

_WORTH_COMPRESSING = 2048  # bytes: a single quote is smaller, and fits in one packet as it is
_QUICKEST_LEVEL = 1
_WEIGHT = re.compile(rb"\s*q\s*=\s*(\d+\.?\d*|\.\d+)\s*")


class Compress:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        lines = [value for name, value in scope.get("headers", ()) if name == b"accept-encoding"]
        if lines and _prefers_gzip(b",".join(lines)):
            app = GZipResponder(app, _WORTH_COMPRESSING, compresslevel=_QUICKEST_LEVEL)
        await app(scope, receive, send)


@lru_cache(maxsize=64)
def _prefers_gzip(accept_encoding: bytes) -> bool:
    """Whether gzip has a weight above 0, and no less than the plain body has (RFC 9110, 12.5.3)."""
    weights = {}
    for entry in accept_encoding.lower().split(b","):
        coding, _, parameter = entry.partition(b";")
        weights[coding.strip()] = _weight(parameter)
    unnamed = weights.get(b"*", 0.0)
    gzip = weights.get(b"gzip", unnamed)
    return gzip > 0 and gzip >= weights.get(b"identity", unnamed)


def _weight(parameter: bytes) -> float:
    """One that cannot be read counts as 0, since every client can take a plain body."""
    if not parameter.strip():
        return 1.0
    stated = _WEIGHT.fullmatch(parameter)
    return float(stated[1]) if stated else 0.0

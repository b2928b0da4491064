"""What surrounds every request. Pure ASGI: BaseHTTPMiddleware would halve the throughput."""

import asyncio
import hashlib
import hmac
import logging
import random
import re
from collections.abc import Sequence
from functools import cache
from time import perf_counter

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from .._logs import log, request_id
from .._metrics import Metrics
from .._problems import ProblemError, bug, stopping
from .replies import problem_reply

_USABLE_ID = re.compile(rb"[\w.:=+/-]{1,128}")


class Observe:
    """Gives each request an id, times it, and turns a bug or a shutdown into a problem response."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._histogram = cache(metrics.requests.labels)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started = perf_counter()
        status = 0
        given = header(scope, b"x-request-id")
        label = given if _USABLE_ID.fullmatch(given) else b"%024x" % random.getrandbits(96)
        request_id.set(label.decode())

        async def send_labelled(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], (b"x-request-id", label)]
            await send(message)

        try:
            await self._app(scope, receive, send_labelled)
        except asyncio.CancelledError:  # by the server, at the end of the drain
            if not status:
                await problem_reply(stopping())(scope, receive, send_labelled)
        except Exception:
            log(logging.ERROR, "request failed", exc_info=True)
            if not status:
                await problem_reply(bug())(scope, receive, send_labelled)
        seconds = perf_counter() - started
        route = getattr(scope.get("route"), "path", "other")
        self._histogram(route, status).observe(seconds)
        level = logging.INFO if status >= 400 else logging.DEBUG
        return log(level, "request", route=route, status=status, seconds=round(seconds, 6))


class RequireKey:
    """Guards all of /v1, under any prefix."""

    def __init__(self, app: ASGIApp, keys: Sequence[str]) -> None:
        self._app = app
        self._digests = [hashlib.sha256(key.encode()).digest() for key in keys]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["type"] == "http" and _is_guarded(scope) and not self._admits(scope):
            problem = ProblemError("unauthorized", "send a valid key as Authorization: Bearer KEY")
            app = problem_reply(problem)
        await app(scope, receive, send)

    def _admits(self, scope: Scope) -> bool:
        scheme, _, key = header(scope, b"authorization").partition(b" ")
        # Digests have one length, and every key is tried, so that time reveals nothing.
        digest = hashlib.sha256(key.strip()).digest()
        matches = sum(hmac.compare_digest(digest, known) for known in self._digests)
        return matches > 0 and scheme.lower() == b"bearer"


def _is_guarded(scope: Scope) -> bool:
    return bool(scope["path"].removeprefix(scope.get("root_path", "")).startswith("/v1"))


def header(scope: Scope, name: bytes) -> bytes:
    for key, value in scope["headers"]:
        if key == name:
            return bytes(value)
    return b""

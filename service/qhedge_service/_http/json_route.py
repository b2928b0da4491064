"""Routes that read their own body."""

import asyncio
import gzip
import io
import zlib
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar, get_type_hints

from fastapi.routing import APIRoute
from pydantic import BaseModel
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from .._problems import ProblemError
from .._schemas.parsing import LARGE_BODY, parse_json, validate
from .middleware import header

_GZIP = b"\x1f\x8b"  # no JSON starts like this, in any encoding
_CLIENT_LEFT = 499  # nobody receives it: it is for the log and the metrics, as in nginx
_Endpoint = TypeVar("_Endpoint")
_ENDING_WITH_CLIENT = "ends_with_client"


def ends_with_client(endpoint: _Endpoint) -> _Endpoint:
    """Marks an endpoint to be cancelled if its client leaves. Watching for that costs a task."""
    setattr(endpoint, _ENDING_WITH_CLIENT, True)
    return endpoint


class JsonRoute(APIRoute):
    """An endpoint with a parameter `body` gets it, and its path parameters, and nothing else.

    FastAPI's own reading would insist on UTF-8 and a content type, let a repeated key win
    silently, and fail while echoing a NaN. It also costs more than a cached price does.
    """

    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        super().__init__(path, endpoint, **options)
        if model := get_type_hints(endpoint).get("body"):
            self._model: type[BaseModel] = model
            self._ends_with_client = hasattr(endpoint, _ENDING_WITH_CLIENT)
            self.app = self._serve

    async def _serve(self, scope: Scope, receive: Receive, send: Send) -> None:
        response = await self._respond(scope, receive)
        await response(scope, receive, send)

    async def _respond(self, scope: Scope, receive: Receive) -> Response:
        limit = scope["app"].state.settings.max_body_bytes
        if (data := await _read(scope, receive, limit)) is None:
            return Response(status_code=_CLIENT_LEFT)
        if len(data) > LARGE_BODY or data.startswith(_GZIP):
            body = await asyncio.to_thread(self._parse, data, limit)
        else:
            body = self._parse(data, limit)
        answer: Coroutine[Any, Any, Response] = self.endpoint(body=body, **scope["path_params"])
        return await (_while_connected(receive, answer) if self._ends_with_client else answer)

    def _parse(self, data: bytes, limit: int) -> BaseModel:
        return validate(self._model, parse_json(_inflate(data, limit)))


async def _read(scope: Scope, receive: Receive, limit: int) -> bytes | None:
    """None if the client leaves first."""
    size = int(header(scope, b"content-length") or 0)  # as announced, and then as received
    chunks = bytearray()
    while size <= limit:
        message = await receive()
        if message["type"] == "http.disconnect":
            return None
        chunks += message.get("body", b"")
        size = len(chunks)
        if size <= limit and not message.get("more_body"):
            return bytes(chunks)
    raise ProblemError("body_too_large", f"the body is larger than the limit of {limit} bytes")


def _inflate(data: bytes, limit: int) -> bytes:
    if not data.startswith(_GZIP):
        return data
    try:
        with gzip.open(io.BytesIO(data)) as file:
            inflated = file.read(limit + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise ProblemError("malformed_body", f"the body is not valid gzip: {error}") from None
    if len(inflated) > limit:
        raise ProblemError("body_too_large", f"the body inflates past the limit of {limit} bytes")
    return inflated


async def _while_connected(receive: Receive, answer: Coroutine[Any, Any, Response]) -> Response:
    work = asyncio.create_task(answer)
    leaving = asyncio.ensure_future(receive())
    try:
        await asyncio.wait([work, leaving], return_when=asyncio.FIRST_COMPLETED)
        return work.result() if work.done() else Response(status_code=_CLIENT_LEFT)
    finally:
        work.cancel()
        leaving.cancel()

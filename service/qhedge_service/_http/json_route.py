"""Routes that read their own body."""

import asyncio
import gzip
import io
import zlib
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar, get_type_hints

from fastapi.routing import APIRoute
from pydantic import BaseModel
from starlette.requests import Request
from starlette.responses import Response

from .._problems import ProblemError
from .._schemas.parsing import LARGE_BODY, parse_json, validate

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

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        endpoint = self.endpoint
        model: type[BaseModel] | None = get_type_hints(endpoint).get("body")
        if model is None:
            return super().get_route_handler()
        is_watched = hasattr(endpoint, _ENDING_WITH_CLIENT)

        def parse(data: bytes, limit: int) -> BaseModel:
            return validate(model, parse_json(_inflate(data, limit)))

        async def handle(request: Request) -> Response:
            limit = request.app.state.settings.max_body_bytes
            if (data := await _read(request, limit)) is None:
                return Response(status_code=_CLIENT_LEFT)
            if len(data) > LARGE_BODY or data.startswith(_GZIP):
                body = await asyncio.to_thread(parse, data, limit)
            else:
                body = parse(data, limit)
            answer: Coroutine[Any, Any, Response] = endpoint(body=body, **request.path_params)
            return await (_while_connected(request, answer) if is_watched else answer)

        return handle


async def _read(request: Request, limit: int) -> bytes | None:
    """None if the client leaves first."""
    size, chunks = int(request.headers.get("content-length", 0)), bytearray()
    while size <= limit:
        message = await request.receive()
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


async def _while_connected(request: Request, answer: Coroutine[Any, Any, Response]) -> Response:
    work, leaving = asyncio.create_task(answer), asyncio.ensure_future(request.receive())
    try:
        await asyncio.wait([work, leaving], return_when=asyncio.FIRST_COMPLETED)
        return work.result() if work.done() else Response(status_code=_CLIENT_LEFT)
    finally:
        work.cancel()
        leaving.cancel()

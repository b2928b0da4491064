"""Routes that read their own body."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any, get_type_hints

from fastapi.routing import APIRoute
from pydantic import BaseModel
from starlette.requests import Request
from starlette.responses import Response

from .._problems import ProblemError
from .._schemas.parsing import parse_json, validate

_PARSED_IN_A_THREAD = 65_536  # bytes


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

        def parse(data: bytes) -> BaseModel:
            return validate(model, parse_json(data))

        async def handle(request: Request) -> Response:
            data = await _read(request, request.app.state.settings.max_body_bytes)
            large = len(data) > _PARSED_IN_A_THREAD
            body = await asyncio.to_thread(parse, data) if large else parse(data)
            response: Response = await endpoint(body=body, **request.path_params)
            return response

        return handle


async def _read(request: Request, limit: int) -> bytes:
    size, chunks = int(request.headers.get("content-length", 0)), bytearray()
    while size <= limit:
        message = await request.receive()
        chunks += message.get("body", b"")
        size = len(chunks)
        if size <= limit and not message.get("more_body"):
            return bytes(chunks)
    raise ProblemError("body_too_large", f"the body is larger than the limit of {limit} bytes")

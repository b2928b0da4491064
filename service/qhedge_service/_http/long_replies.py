"""Responses that may be too long to build in one go without holding up the others."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray
from starlette.responses import Response, StreamingResponse

NUMBERS_AT_ONCE = 16_384
_CHUNK = 256 * 1024  # bytes


def reply_in_pieces(
    pieces: Iterable[bytes],
    media_type: str = "application/json",
    headers: Mapping[str, str] | None = None,
) -> Response:
    """A long body is made in a thread, as fast as the client takes it, and is never held whole."""
    chunks = _chunks(pieces)
    if len(first := next(chunks)) < _CHUNK:
        return Response(first, 200, headers, media_type)
    return StreamingResponse(chain([first], chunks), 200, headers, media_type)


def json_array(elements: Iterable[bytes]) -> Iterator[bytes]:
    yield b"["
    for index, element in enumerate(elements):
        yield b"," + element if index else element
    yield b"]"


def _chunks(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """The last one is shorter than _CHUNK, and no other is."""
    chunk = bytearray()
    for piece in pieces:
        chunk += piece
        if len(chunk) >= _CHUNK:
            yield bytes(chunk)
            chunk.clear()
    yield bytes(chunk)


def json_tables(
    tables: Mapping[str, Any], others: Mapping[str, Any] | None = None
) -> Iterator[bytes]:
    """An object of arrays, and of any small `others`.

    orjson holds the GIL, so it gets a few thousand numbers at a time.
    """
    for index, (name, table) in enumerate(tables.items()):
        yield (b"," if index else b"{") + orjson.dumps(name) + b":"
        yield from _json_table(np.ascontiguousarray(table))
    for name, value in (others or {}).items():
        yield b"," + orjson.dumps(name) + b":" + orjson.dumps(value)
    yield b"}"


def _json_table(table: NDArray[Any]) -> Iterator[bytes]:
    yield b"["
    rows = NUMBERS_AT_ONCE // math.prod(table.shape[1:])
    for start in range(0, len(table), rows or 1):
        if start:
            yield b","
        if rows:
            yield orjson.dumps(table[start : start + rows], option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]
        else:
            yield from _json_table(table[start])
    yield b"]"

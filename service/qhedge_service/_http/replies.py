"""JSON and problem responses."""

from collections.abc import Mapping
from typing import Any

import orjson
from starlette.responses import Response

from .._problems import KINDS, ProblemError

PROBLEM_JSON = "application/problem+json"
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}


def json_reply(
    body: object, status: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    content = orjson.dumps(body, option=orjson.OPT_SERIALIZE_NUMPY)
    return Response(content, status, headers, "application/json")


def problem_reply(problem: ProblemError, headers: Mapping[str, str] | None = None) -> Response:
    headers = {**_HEADERS.get(problem.status, {}), **(headers or {})}
    return Response(orjson.dumps(problem.to_dict()), problem.status, headers, PROBLEM_JSON)


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI description of the problems with these statuses."""
    described: dict[int | str, dict[str, Any]] = {}
    for status in statuses:
        kinds = [f"`{code}`: {title}." for code, (own, title) in KINDS.items() if own == status]
        described[status] = {
            "description": " ".join(kinds),
            "content": {PROBLEM_JSON: {"schema": {"$ref": "#/components/schemas/Problem"}}},
        }
        if status == 503:
            wait = {"description": "Seconds to wait.", "schema": {"type": "integer"}}
            described[status]["headers"] = {"Retry-After": wait}
    return described


BODY_PROBLEMS = problems(400, 401, 413, 422, 503, 504)

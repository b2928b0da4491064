"""From bytes to a validated request, or to a problem that names the field and the cause."""

import json
import json.scanner
from collections import Counter
from typing import Any, AnyStr, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from .._problems import FieldError, ProblemError
from .fields import UnknownField

MAX_DEPTH = 16
MAX_CONTAINERS = 300_000
MAX_KEYS = 1000  # of one object
LARGE_BODY = 16_384  # bytes: more would keep the event loop for milliseconds
_MANY_WORDS = 300_000  # strings and the like: the compiled decoder reads so many in 20 ms
_PIECE = 2**20
_MAX_ERRORS = 20
_Model = TypeVar("_Model", bound=BaseModel)


def parse_json(body: bytes) -> Any:
    """Takes UTF-8, UTF-16 and UTF-32, with or without a byte-order mark."""
    containers = _count(body, b"{", b"[")
    if containers > MAX_CONTAINERS:
        raise ProblemError(
            "body_too_large", f"the body holds more than {MAX_CONTAINERS} objects and arrays"
        )
    try:
        text = body.decode(json.detect_encoding(body))
        data = _decoder_for(text).decode(text)
    except ValueError as error:
        raise ProblemError("malformed_body", f"the body is not valid JSON: {error}") from None
    except RecursionError:
        raise _too_deep() from None
    if containers > MAX_DEPTH and isinstance(data, dict | list):
        _check_depth(data, MAX_DEPTH)
    return data


def validate(model: type[_Model], data: object) -> _Model:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise _problem_of(error) from None


def _problem_of(error: ValidationError) -> ProblemError:
    details = error.errors(include_url=False)[:_MAX_ERRORS]
    code = "limit_exceeded" if details[0]["type"] == "too_long" else "invalid_input"
    return ProblemError.of_fields(code, [FieldError(_path(d), _message(d)) for d in details])


def _path(detail: ErrorDetails) -> str:
    steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in detail["loc"])
    return "".join(steps).removeprefix(".")


def _message(detail: ErrorDetails) -> str:
    given = detail["input"]
    context = detail.get("ctx", {})
    match detail["type"]:
        case _ if isinstance(given, UnknownField):
            return f"is not a known field; {given.advice}"
        case "missing":
            return "is required"
        case "value_error":
            return str(context["error"])
        case "too_long":
            return f"holds more than the limit of {context['max_length']} entries"
        case "too_short":
            return "must not be empty"
        case "model_type":
            return "must be a JSON object"
    rule = detail["msg"].replace("Input should", "must")
    return f"{rule}, got {given!r:.40}" if isinstance(given, str | float) else rule


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(pairs) > MAX_KEYS:
        raise ProblemError("limit_exceeded", f"an object has more than {MAX_KEYS} keys")
    fields = dict(pairs)
    if len(fields) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        repeated = FieldError(key[:60], "appears twice in one object")
        raise ProblemError.of_fields("invalid_input", [repeated])
    return fields


_DECODER = json.JSONDecoder(object_pairs_hook=_object)
_YIELDING_DECODER = json.JSONDecoder(
    object_pairs_hook=_object,
    parse_float=lambda text: float(text),
    parse_int=lambda text: int(text),
    parse_constant=lambda text: float(text),
)
_PYTHON_DECODER = json.JSONDecoder(object_pairs_hook=_object)
_PYTHON_DECODER.scan_once = json.scanner.py_make_scanner(_PYTHON_DECODER)  # type: ignore[attr-defined]


def _decoder_for(text: str) -> json.JSONDecoder:
    """The quickest that does not hold the GIL for long.

    The compiled decoder lets other threads run only when it calls a Python function. It can be made
    to call one for each object and number, but not for a string, true, false or null.
    """
    if len(text) <= LARGE_BODY:
        return _DECODER
    words = _count(text, '"') // 2 + _count(text, "true", "false", "null")
    return _PYTHON_DECODER if words > _MANY_WORDS else _YIELDING_DECODER


def _count(text: AnyStr, *marks: AnyStr) -> int:
    """Piece by piece, so that other threads can run."""
    total = 0
    for start in range(0, len(text), _PIECE):
        for mark in marks:
            total += text.count(mark, start, start + _PIECE)
    return total


def _check_depth(data: dict[str, Any] | list[Any], allowed: int) -> None:
    if not allowed:
        raise _too_deep()
    for value in data.values() if isinstance(data, dict) else data:
        if type(value) in (dict, list):
            _check_depth(value, allowed - 1)


def _too_deep() -> ProblemError:
    return ProblemError("limit_exceeded", f"the body is nested more than {MAX_DEPTH} deep")

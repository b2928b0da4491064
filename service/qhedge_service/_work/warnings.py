"""The library's warnings, as an answer carries them."""

from collections.abc import Iterable
from typing import Any

from qhedge import QHedgeWarning


def with_warnings(body: dict[str, Any], found: Iterable[QHedgeWarning]) -> dict[str, Any]:
    """The same body. It gains the field `warnings` only if there are any."""
    for warning in found:
        entry = {"code": warning.code, "field": warning.field, "message": warning.message}
        body.setdefault("warnings", []).append(entry)
    return body

"""JSON that lets other threads run. json.dumps and json.loads hold the GIL throughout a table."""

import json
from collections.abc import Callable
from typing import Any


def to_json(value: object, *, default: Callable[[Any], object], sort_keys: bool = False) -> str:
    """What json.dumps writes."""
    return "".join(json.JSONEncoder(default=default, sort_keys=sort_keys).iterencode(value))


def from_json(text: bytes) -> Any:
    """What json.loads reads. It gives way only while it calls a function written in Python."""
    return json.loads(text, parse_float=lambda digits: float(digits))

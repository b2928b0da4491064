"""Work for a worker process: described in JSON, and answered in bytes."""

import json
from collections.abc import Callable
from dataclasses import asdict
from typing import Any, NamedTuple

import qhedge
from qhedge._api.internal import FORMAT_VERSION, collecting_warnings

from .._work.backtests import backtest_body
from .._work.calls import Call
from .._work.warnings import with_warnings
from .lanes import Lane


class Job(NamedTuple):
    key: str
    lane: Lane
    spec: str
    seconds: float  # as estimated, like the next
    megabytes: float


def run_job(
    spec: str, progress: Callable[[float], Any], format_version: int = FORMAT_VERSION
) -> bytes:
    """A stored surface, a backtest's response body, or the JSON of another result."""
    with collecting_warnings() as warnings:  # those of other results are found as they are read
        result = Call.run(spec, progress, format_version)
    if isinstance(result, qhedge.Backtest):
        return json.dumps(with_warnings(backtest_body(result), warnings), allow_nan=False).encode()
    if isinstance(result, qhedge.Calibration):
        result = with_warnings(asdict(result), warnings)
    return result if isinstance(result, bytes) else json.dumps(result, default=_plain).encode()


def is_worth_keeping(key: str) -> bool:
    """A backtest or a chain's text seldom comes twice. A book is quicker to price than to keep."""
    return not key.startswith(("backtest:", "chain:", "book:"))


def _plain(value: Any) -> object:
    return value.tolist() if hasattr(value, "tolist") else asdict(value)

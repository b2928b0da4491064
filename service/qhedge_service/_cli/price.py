"""`qhedge price`: the service's quotes, solved in this process."""

import argparse
import json
import sys
from collections.abc import Callable
from typing import Any

from cachetools import LRUCache
from tqdm import tqdm

from .._executors.jobs import run_job
from .._pricing.cache import Entry, Found
from .._pricing.questions import Question
from .._problems import REFUSALS, ProblemError
from .._schemas.parsing import parse_json, validate
from .._schemas.requests import PriceRequest, ProbabilityRequest
from .columns import COLUMNS, fill_in
from .report import report
from .spreadsheet import read_csv

_SURFACES_KEPT = 2000
_BAR = "{percentage:3.0f}% |{bar}| {elapsed}<{remaining}"


def price(options: argparse.Namespace) -> int:
    flags = {name: getattr(options, name) for name in COLUMNS}
    trades = _read(options) if options.file else [("", {})]
    surfaces: LRUCache[str, Entry] = LRUCache(_SURFACES_KEPT)
    results: list[dict[str, Any]] = []
    with tqdm(total=len(trades), delay=0.5, leave=False, disable=None, bar_format=_BAR) as bar:

        def progress(done: float) -> None:
            bar.update(min(len(results) + done, len(trades)) - bar.n)

        for place, trade in trades:
            request = fill_in(trade, flags)
            result = {"id": request.pop("id", None)}
            try:
                result["quote"] = _quote(request, surfaces, progress)
            except REFUSALS as error:
                problem = result["error"] = ProblemError.of(error).to_dict()
                bar.write(": ".join(filter(None, ["qhedge", place, problem["detail"]])), sys.stderr)
            progress(1.0)
            results.append(result)
    if options.file or "quote" in results[0]:
        report(results, options.format)
    return int(any("error" in result for result in results))


def _quote(
    data: dict[str, Any], surfaces: LRUCache[str, Entry], progress: Callable[[float], None]
) -> dict[str, Any]:
    if "budget" in data and "probability" in data:
        raise ProblemError("invalid_input", "give either a probability or a budget, not both")
    request = (
        validate(ProbabilityRequest, data) if "budget" in data else validate(PriceRequest, data)
    )
    question = Question.of(request)
    if not (order := question.order):
        return question.answer(None)
    if not (cached := order.id.key in surfaces):
        surfaces[order.id.key] = Entry(run_job(order.job.spec, progress))
    return question.answer(Found(surfaces[order.id.key], cached))


def _read(options: argparse.Namespace) -> list[tuple[str, dict[str, Any]]]:
    """Each trade as a request, and where it stands in the file."""
    try:
        data = sys.stdin.buffer.read() if str(options.file) == "-" else options.file.read_bytes()
    except OSError as error:
        raise ProblemError("invalid_input", f"{options.file}: {error.strerror}") from None
    start = data[:256].decode(json.detect_encoding(data), errors="ignore").lstrip()
    if options.file.suffix.lower() != ".csv" and start.startswith(("{", "[")):
        return _json_trades(parse_json(data))
    rows = read_csv(data, options.encoding, options.ignore)
    return [(row, fill_in({}, cells)) for row, cells in rows]


def _json_trades(document: Any) -> list[tuple[str, dict[str, Any]]]:
    """One request, a list of requests, or a batch."""
    if isinstance(document, dict):
        document = document["items"] if document.keys() == {"items"} else [document]
    if not isinstance(document, list) or not all(isinstance(item, dict) for item in document):
        raise ProblemError("invalid_input", "the file must hold a request, or a list of requests")
    return [
        (f"item {number}", {key: value for key, value in item.items() if value is not None})
        for number, item in enumerate(document, start=1)
    ]

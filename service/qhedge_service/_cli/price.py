"""`qhedge price`: the service's quotes, solved in this process."""

import argparse
import sys
from collections.abc import Callable
from typing import Any

from cachetools import LRUCache
from tqdm import tqdm

from .._executors.jobs import run_job
from .._pricing.cache import Entry, Found
from .._pricing.questions import Question
from .._problems import REFUSALS, ProblemError
from .._schemas.parsing import validate
from .._schemas.requests import PriceRequest, ProbabilityRequest
from .columns import COLUMNS, fill_in
from .report import report
from .trades import read_trades

_SURFACES_KEPT = 2000
_BAR = "{percentage:3.0f}% |{bar}| {elapsed}<{remaining}"


def price(options: argparse.Namespace) -> int:
    flags = {name: getattr(options, name) for name in COLUMNS}
    trades = read_trades(options) if options.file else [("", {})]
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

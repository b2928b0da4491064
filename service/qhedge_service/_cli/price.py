"""`qhedge price`: the service's quotes, solved in this process."""

import argparse
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cachetools import LRUCache
from tqdm import tqdm

from qhedge import Surface

from .._executors.jobs import run_job
from .._pricing.cache import Entry, Found
from .._pricing.questions import Question, chunks_of
from .._problems import REFUSALS, ProblemError
from .._readers.columns import COLUMNS
from .._readers.files.messages import progress_bar, unreadable, warning, warnings_of
from .._readers.trades import read_trades
from .._schemas.parsing import validate
from .._schemas.requests import PriceRequest, ProbabilityRequest
from .flags import Flags
from .report import report
from .shared_markets import SharedMarkets

_BYTES_KEPT = 2**29  # of surfaces: thousands of the usual ones, and two of the largest policies


def price(options: argparse.Namespace) -> int:
    flags = Flags(options, COLUMNS)
    trades = read_trades(options) if options.file else [("", {})]
    if options.save_surface and len(trades) != 1:
        raise unreadable(f"--save-surface takes one trade, and the file has {len(trades)}")
    with progress_bar(len(trades)) as bar:
        run = _Run(bar)
        for place, trade in trades:
            run.ask(place, flags.filled(trade))
        run.finish()
    flags.warn_of_unused()
    run.print_warnings()
    if options.file or "quote" in run.results[0]:
        report(run.results, options.format)
    has_failed = any("error" in result for result in run.results)
    if options.save_surface and not has_failed:
        _save(run.last_surface, options.save_surface)
    return int(has_failed)


def _save(surface: Surface | None, path: Path) -> None:
    if not surface:
        raise unreadable("--save-surface: this quote needed none; use --method dual or discrete")
    try:
        surface.save(path)
    except OSError as error:
        raise unreadable(f"--save-surface: {path}: {error.strerror}") from None


class _Run:
    """Surfaces are solved as trades need them. Books are priced at the end, as arrays."""

    def __init__(self, bar: "tqdm[Any]") -> None:
        self.results: list[dict[str, Any]] = []
        self._bar = bar
        self._done = 0
        self._markets = SharedMarkets()
        self._places: list[str] = []
        self._open: dict[int, Question] = {}
        self._surfaces: LRUCache[str, Entry] = LRUCache(_BYTES_KEPT, lambda entry: entry.size)
        self.last_surface: Surface | None = None

    def ask(self, place: str, request: dict[str, Any]) -> None:
        index = len(self.results)
        self.results.append({"id": request.pop("id", None)})
        self._places.append(place)
        with self._failing([index]):
            question = self._open[index] = Question(_validated(self._markets.within(request)))
            if surface := question.trade.surface:
                if not (cached := surface.key in self._surfaces):
                    data = run_job(surface.spec, self._progress)
                    self._surfaces[surface.key] = Entry(surface.key, data)
                question.read(Found(self._surfaces[surface.key], cached))
                self.last_surface = self._surfaces[surface.key].scaled(surface.reading)
            if not question.trade.is_open:
                self._record(index, quote=question.body())

    def finish(self) -> None:
        indices = list(self._open)
        for chunk in chunks_of(list(self._open.values()), 1):
            with self._failing(at := [indices[place] for place in chunk.places]):
                for index, figures in zip(at, chunk.run(self._progress), strict=True):
                    with self._failing([index]):
                        self._open[index].settle(figures)
                        self._record(index, quote=self._open[index].body())

    def print_warnings(self) -> None:
        """Each once, since a dubious market draws the same one from every trade."""
        places: dict[str, list[str]] = {}
        for place, result in zip(self._places, self.results, strict=True):
            for doubt in warnings_of(result.get("quote", {})):
                places.setdefault(doubt, []).append(place)
        for doubt, (first, *others) in places.items():
            where = f"{first} and {len(others)} more" if others else first
            warning(f"{where}: {doubt}" if where else doubt)

    @contextmanager
    def _failing(self, indices: list[int]) -> Iterator[None]:
        try:
            yield
        except REFUSALS as error:
            problem = ProblemError.of(error).to_dict()
            for index in indices:
                parts = "qhedge", self._places[index], problem["detail"]
                self._bar.write(": ".join(filter(None, parts)), sys.stderr)
                self._record(index, error=problem)

    def _record(self, index: int, **outcome: object) -> None:
        self.results[index].update(outcome)
        self._open.pop(index, None)
        self._done += 1
        self._progress(0.0)

    def _progress(self, part: float) -> None:
        self._bar.update(self._done + part - self._bar.n)


def _validated(data: dict[str, Any]) -> PriceRequest | ProbabilityRequest:
    if "budget" in data and "probability" in data:
        raise ProblemError("invalid_input", "give either a probability or a budget, not both")
    if isinstance(measures := data.get("measures"), str):
        data["measures"] = re.findall(r"[^\s,;]+", measures)
    return validate(ProbabilityRequest, data) if "budget" in data else validate(PriceRequest, data)

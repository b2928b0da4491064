"""A backtest's answer as tables, JSON or CSV."""

import csv
import json
import sys
from typing import Any

from .._readers.files.messages import unreadable
from .._schemas.backtest import BacktestRequest
from .report import print_columns, print_figures

_HEDGES = "hedge", "delta_hedge", "unhedged"
_NUMBERED_BY = {"ledger": "date", "outcomes": "path"}


def check_format(request: BacktestRequest, kind: str) -> None:
    """Before the work is done."""
    if kind == "csv" and bool(request.per_path) == (request.ledger is not None):
        raise unreadable("--format csv prints one table: give either --per-path or --ledger")


def print_backtest(answer: dict[str, Any], kind: str) -> None:
    if kind == "json":
        print(json.dumps(answer, indent=2, allow_nan=False))
        return
    tables = [_numbered(answer[name], by) for name, by in _NUMBERED_BY.items() if name in answer]
    if kind == "csv":
        (columns,) = tables
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(zip(*columns.values(), strict=True))
        return
    _print_summary(answer)
    for columns in tables:
        print()
        print_columns(columns)


def _numbered(columns: dict[str, list[float]], name: str) -> dict[str, Any]:
    """With a first column that counts from 0."""
    rows = len(next(iter(columns.values())))
    return {name: range(rows), **columns}


def _print_summary(answer: dict[str, Any]) -> None:
    risk = answer.get("risk", {})
    hedges = {name: _flat(risk[name]) for name in _HEDGES if name in risk}
    others = {name: one for name, one in (answer | risk).items() if isinstance(one, float | int)}
    print_figures(hedges | {"hedge": hedges.get("hedge", {}) | others})


def _flat(outcome: dict[str, Any]) -> dict[str, float]:
    """A tail's figures are named by their level in percent, as in cte_70."""
    figures = {name: value for name, value in outcome.items() if name != "tail"}
    for tail in outcome.get("tail", ()):
        for measure in ("var", "cte"):
            name = f"{measure}_{100 * tail['level']:.10g}"
            figures[name] = tail[measure]
            figures[f"{name}_standard_error"] = tail[f"{measure}_standard_error"]
    return figures

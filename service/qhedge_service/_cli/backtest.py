"""`qhedge backtest`: one trade's hedge, on simulated paths or on closes from a file."""

import argparse
import json
from itertools import pairwise
from typing import Any

from .._schemas.backtest import BacktestRequest
from .._schemas.parsing import validate
from .columns import BACKTEST_FLAGS, CLOSES, TRIAL, fill_in
from .files.dates import DateText
from .files.messages import note, unreadable
from .files.records import read_records
from .files.source import Source
from .report import print_figures, run_with_bar
from .trades import read_trades, with_market


def backtest(options: argparse.Namespace) -> int:
    trades = read_trades(options) if options.file else [("", {})]
    if len(trades) != 1:
        raise unreadable(f"a backtest takes one trade, and the file has {len(trades)}")
    flags = {name: getattr(options, name) for name in BACKTEST_FLAGS}
    request: dict[str, Any] = {"risk": True} | fill_in(with_market(trades[0][1], options), flags)
    request.pop("id", None)
    for name in (name for name in TRIAL if getattr(options, name) is not None):
        holder = request.setdefault("actual", {}) if name.startswith("actual_") else request
        holder.setdefault(name.removeprefix("actual_"), getattr(options, name))
    if options.history:
        request["history"] = {"closes": _closes(options)}
    result = run_with_bar(validate(BacktestRequest, request).call())
    if options.format == "json":
        print(json.dumps(result, indent=2))
        return 0
    risk = result.pop("risk", {})
    sides = {side: risk.pop(side) for side in ("hedge", "delta_hedge") if side in risk}
    others = {k: v for k, v in (result | risk).items() if isinstance(v, float | int)}
    print_figures(sides | {"hedge": sides.get("hedge", {}) | others})
    return 0


def _closes(options: argparse.Namespace) -> list[Any]:
    """Oldest first. A file of prices has other columns, none of which bears on the result."""
    source = Source(options.history)
    if source.is_json:
        given = (
            source.document.get("closes") if isinstance(source.document, dict) else source.document
        )
        if isinstance(given, list) and not any(isinstance(one, dict) for one in given):
            return given
    rows = read_records(
        source, CLOSES, argparse.Namespace(**vars(options) | {"ignore_unknown": True})
    )
    for place, cells in rows:
        if not _is_number(cells.get("close")):
            raise unreadable(
                f"{place}: close must be a positive number, got {cells.get('close', '')!r}"
            )
    if any("date" in cells for _, cells in rows):
        for place, cells in rows:
            if not isinstance(cells.get("date"), DateText):
                raise unreadable(f"{place}: date must be a date, got {cells.get('date', '')!r}")
        if rows[0][1]["date"] > rows[-1][1]["date"]:
            note("read the closes from the last row up, since the newest comes first")
            rows.reverse()
        for (_, earlier), (place, later) in pairwise(rows):
            if later["date"] <= earlier["date"]:
                raise unreadable(f"{place}: {later['date']} is out of order, or there twice")
    return [cells["close"] for _, cells in rows]


def _is_number(cell: Any) -> bool:
    try:
        return float(cell) > 0
    except (TypeError, ValueError):
        return False

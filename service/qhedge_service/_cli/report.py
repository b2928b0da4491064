"""Results as a table, JSON or CSV."""

import csv
import io
import json
import re
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from .._executors.jobs import run_job
from .._readers.files.messages import progress_bar
from .._work.calls import Call

_TABLE = (
    "id",
    "price",
    "probability",
    "full_hedge_price",
    "shares",
    "cash",
    "error_estimate",
    "method",
)
_CSV = *_TABLE, "free_probability", "delta", "marginal_price", "error"
_ASKED_FOR = (
    *("gamma", "vega", "theta", "rho", "borrowing_rho", "drift_sensitivity"),
    *("lower_bound", "upper_bound", "uncovered"),
    *("max_shares", "success_rate", "standard_error", "debt_rate", "expected_shortfall"),
    *("cvar", "cap_breach_rate", "reserve"),
)
# What a spreadsheet would take for a formula, a number, a date or a truth value
_NOT_TEXT = re.compile(
    r"\s*([-=+@'].*|[\d.,:/%$() eE+-]*\d[\d.,:/%() eE+-]*|true|false"
    r"|\d*[-/ ]?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/ ]?\d*)\s*",
    re.IGNORECASE | re.DOTALL,
)


def run_with_bar(call: Call) -> Any:
    with progress_bar(1.0) as bar:
        return json.loads(run_job(call.spec, lambda done: bar.update(done - bar.n)))


def report(results: list[dict[str, Any]], kind: str) -> None:
    if kind == "json":
        print(json.dumps({"results": results}, indent=2))
        return
    if isinstance(sys.stdout, io.TextIOWrapper):  # its encoding may lack an id's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    rows = [_flat(result) for result in results]
    more = tuple(name for name in _ASKED_FOR if any(name in row for row in rows))
    if kind == "table":
        _print_table(rows, more)
        return
    writer = csv.DictWriter(sys.stdout, _CSV + more, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow({**row, "id": _as_text(row["id"]), "error": _as_text(row.get("error", ""))})


def print_figures(columns: dict[str, dict[str, float]]) -> None:
    """A line for each figure, and a column for each thing that has some."""
    names = list({name: 0 for column in columns.values() for name in column})
    labels = [name if name.isprintable() else repr(name) for name in names]
    width = max(map(len, labels))
    if len(columns) > 1:
        print(" " * width + "".join(f"{title:>14}" for title in columns))
    for name, label in zip(names, labels, strict=True):
        cells = (f"{_cell(column, name):>14}" for column in columns.values() if name in column)
        print(label.ljust(width) + "".join(cells))


def print_columns(columns: Mapping[str, Sequence[float]]) -> None:
    """A line for each entry."""
    print("".join(f"{name:>14}" for name in columns))
    for values in zip(*columns.values(), strict=True):
        print("".join(f"{_number(value):>14}" for value in values))


def _flat(result: dict[str, Any]) -> dict[str, Any]:
    label = "" if result["id"] is None else str(result["id"]).encode(errors="replace").decode()
    if "error" in result:
        return {"id": label, "error": result["error"]["detail"]}
    quote = result["quote"]
    row = {
        "id": label,
        **quote["hedge"],
        **quote,
        **quote.get("greeks", {}),
        **quote.get("delivered", {}),
    }
    if "bounds" in quote:
        row |= {f"{end}_bound": (quote["bounds"] or {}).get(end) for end in ("lower", "upper")}
    if "uncovered" in quote:
        row["uncovered"] = _in_words(quote["uncovered"])
    return row


def _in_words(ranges: list[dict[str, Any]] | None) -> str:
    if not ranges:
        return "depends on the path" if ranges is None else "nothing"
    words = []
    for one in ranges:
        ends = [
            f"{side} {one[end]:.6g}"
            for side, end in (("above", "low"), ("below", "high"))
            if one[end]
        ]
        part = f"{one['share']:.1%} of " if one["share"] < 1 else ""
        words.append(part + ("spots " + " and ".join(ends) if ends else "all spots"))
    return "; ".join(words)


def _as_text(cell: str) -> str:
    return f"'{cell}" if _NOT_TEXT.fullmatch(cell) else cell


def _print_table(rows: list[dict[str, Any]], more: tuple[str, ...]) -> None:
    names = (_TABLE if any(row["id"] for row in rows) else _TABLE[1:]) + more
    lines = [list(names), *([_cell(row, name) for name in names] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = zip(names, line, widths, strict=True)
        aligned = (
            c.ljust(w) if name in ("id", "method", "uncovered") else c.rjust(w)
            for name, c, w in cells
        )
        print("  ".join(aligned).rstrip())


def _cell(row: dict[str, Any], name: str) -> str:
    value = row.get(name, "failed" if name == "price" else "")
    if value is None:
        return ""
    if isinstance(value, str):
        return value if value.isprintable() else repr(value)
    if name == "error_estimate":
        return f"{value:.1e}"
    return _number(value)


def _number(value: float) -> str:
    if isinstance(value, int):
        return str(value)
    return f"{value:.2f}" if abs(value) >= 1e4 else f"{value:.6g}"

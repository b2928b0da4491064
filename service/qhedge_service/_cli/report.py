"""Results as a table, JSON or CSV."""

import csv
import io
import json
import re
import sys
from typing import Any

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
# What a spreadsheet would take for a formula, a number, a date or a truth value
_NOT_TEXT = re.compile(
    r"\s*([-=+@'].*|[\d.,:/%$() eE+-]*\d[\d.,:/%() eE+-]*|true|false"
    r"|\d*[-/ ]?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/ ]?\d*)\s*",
    re.IGNORECASE | re.DOTALL,
)


def report(results: list[dict[str, Any]], kind: str) -> None:
    if kind == "json":
        print(json.dumps({"results": results}, indent=2))
        return
    if isinstance(sys.stdout, io.TextIOWrapper):  # its encoding may lack an id's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    rows = [_flat(result) for result in results]
    if kind == "table":
        _print_table(rows)
        return
    writer = csv.DictWriter(sys.stdout, _CSV, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow({**row, "id": _as_text(row["id"]), "error": _as_text(row.get("error", ""))})


def _flat(result: dict[str, Any]) -> dict[str, Any]:
    label = "" if result["id"] is None else str(result["id"]).encode(errors="replace").decode()
    if "error" in result:
        return {"id": label, "error": result["error"]["detail"]}
    return {"id": label, **result["quote"]["hedge"], **result["quote"]}


def _as_text(cell: str) -> str:
    return f"'{cell}" if _NOT_TEXT.fullmatch(cell) else cell


def _print_table(rows: list[dict[str, Any]]) -> None:
    names = _TABLE if any(row["id"] for row in rows) else _TABLE[1:]
    lines = [list(names), *([_cell(row, name) for name in names] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = zip(names, line, widths, strict=True)
        aligned = (c.ljust(w) if name in ("id", "method") else c.rjust(w) for name, c, w in cells)
        print("  ".join(aligned).rstrip())


def _cell(row: dict[str, Any], name: str) -> str:
    value = row.get(name, "failed" if name == "price" else "")
    if isinstance(value, str):
        return value if value.isprintable() else repr(value)
    if name == "error_estimate":
        return f"{value:.1e}"
    return f"{value:.2f}" if abs(value) >= 1e4 else f"{value:.6g}"

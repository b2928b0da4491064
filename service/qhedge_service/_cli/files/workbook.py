"""The cells of an .xlsx workbook, with their own numbers and dates."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import openpyxl

from .messages import unreadable
from .numbers import Percentage

_MAX_INFLATED = 200 * 2**20  # bytes: some 400,000 trades


def sheets(data: bytes, wanted: str | None) -> Iterator[tuple[str, list[tuple[str, list[Any]]]]]:
    """The sheet that is wanted, or else all visible ones, each with its name."""
    values, formulas = (_open(data, data_only=data_only) for data_only in (True, False))
    names = [sheet.title for sheet in values.worksheets]
    if wanted is None:
        chosen = [name for name in names if values[name].sheet_state == "visible"]
    else:
        chosen = [name for name in names if name.casefold() == wanted.casefold()]
        if not chosen and wanted.isdecimal() and 0 < int(wanted) <= len(names):
            chosen = [names[int(wanted) - 1]]
        if not chosen:
            raise unreadable(f"there is no sheet {wanted!r}; it has {', '.join(map(repr, names))}")
    for name in chosen:
        yield name, _rows(values[name], formulas[name])


def _open(data: bytes, *, data_only: bool) -> Any:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_INFLATED:
                raise ValueError(f"it inflates to more than {_MAX_INFLATED} bytes")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it skips
            return openpyxl.load_workbook(io.BytesIO(data), data_only=data_only)
    except Exception as error:  # zipfile, the XML parser and openpyxl each have their own
        raise unreadable(f"the file cannot be read as an .xlsx workbook: {error}") from None


def _rows(values: Any, formulas: Any) -> list[tuple[str, list[Any]]]:
    rows: dict[int, dict[int, Any]] = {}
    # iter_rows would make a cell of every blank up to the furthest one that has a format.
    for (row, column), cell in values._cells.items():
        if (value := _value(cell, formulas.cell(row, column))) != "":
            rows.setdefault(row, {})[column] = value
    for merged in values.merged_cells.ranges:  # a cell merged downwards holds for each of its rows
        if (value := rows.get(merged.min_row, {}).get(merged.min_col)) is not None:
            for row in rows.keys() & range(merged.min_row, merged.max_row + 1):
                rows[row][merged.min_col] = value
    width = max(map(max, rows.values()), default=0)
    return [
        (f"row {row}", [rows[row].get(column, "") for column in range(1, width + 1)])
        for row in sorted(rows)
    ]


def _value(cell: Any, source: Any) -> Any:
    value = cell.value
    if value is None:
        # Taken for a blank, a formula that was never calculated would get the column's default.
        return "#NOT-CALCULATED" if source.data_type == "f" and cell.data_type != "str" else ""
    if isinstance(value, str):
        return value.strip()
    is_percentage = "%" in cell.number_format.replace('"%"', "").replace("\\%", "")
    return Percentage(value) if is_percentage and type(value) in (int, float) else value

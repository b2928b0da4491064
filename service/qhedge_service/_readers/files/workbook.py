"""The cells of an .xlsx workbook, with their own numbers and dates."""

import io
import math
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import Any

import openpyxl

from ..._problems import ProblemError
from .messages import note, unreadable
from .numbers import Percentage

_MAX_INFLATED = 200 * 2**20  # bytes: some 400,000 trades
_MAX_STREAMED = 2**30  # bytes: six sheets of 10,000 paths by 360 months


def sheets(data: bytes, wanted: str | None) -> Iterator[tuple[str, list[tuple[str, list[Any]]]]]:
    """The sheet that is wanted, or else all visible ones, each with its name."""
    values, formulas = (_open(data, data_only=data_only) for data_only in (True, False))
    for name in _chosen(values, wanted):
        yield name, _rows(values[name], formulas[name])


def streamed_rows(
    data: bytes, wanted: str | None, progress: Callable[[float], object]
) -> Iterator[tuple[str, list[Any]]]:
    """Those of the sheet that is wanted, or else of the first visible one, without holding them."""
    book = _open(data, data_only=True, is_streamed=True)
    name, *others = _chosen(book, wanted) or book.sheetnames
    if others:
        note(f"read the sheet {name!r}; --sheet picks {', '.join(map(repr, others))}")
    sheet = book[name]
    stated_rows = sheet.max_row or math.inf
    sheet.reset_dimensions()  # some programs state them wrongly, which would cut off cells
    try:
        for number, row in enumerate(sheet.iter_rows(values_only=True), start=1):
            progress(min(number / stated_rows, 1.0))
            yield f"row {number}", ["" if cell is None else cell for cell in row]
    except (SyntaxError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise _damaged(error) from None


def _chosen(book: Any, wanted: str | None) -> list[str]:
    names = [sheet.title for sheet in book.worksheets]
    if wanted is None:
        return [name for name in names if book[name].sheet_state == "visible"]
    chosen = [name for name in names if name.casefold() == wanted.casefold()]
    if not chosen and wanted.isdecimal() and 0 < int(wanted) <= len(names):
        chosen = [names[int(wanted) - 1]]
    if not chosen:
        raise unreadable(f"there is no sheet {wanted!r}; it has {', '.join(map(repr, names))}")
    return chosen


def _open(data: bytes, *, data_only: bool, is_streamed: bool = False) -> Any:
    most = _MAX_STREAMED if is_streamed else _MAX_INFLATED
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > most:
                raise ValueError(f"it inflates to more than {most} bytes")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it skips
            return openpyxl.load_workbook(
                io.BytesIO(data), read_only=is_streamed, data_only=data_only
            )
    except Exception as error:  # zipfile, the XML parser and openpyxl each have their own
        raise _damaged(error) from None


def _damaged(error: Exception) -> ProblemError:
    return unreadable(f"the file cannot be read as an .xlsx workbook: {error}")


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

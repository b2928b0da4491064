"""From a file's cells to records: values by column, with blanks left out."""

import argparse
import re
from collections.abc import Mapping
from typing import Any

from .column import Column
from .dates import Dates, DateText
from .header import Headers, Heading
from .messages import note, unreadable
from .numbers import Numbers
from .source import Cell, Grid, Source

_ROWS_BEFORE_HEADER = 20
_TOTAL = re.compile(r"((grand|sub)[ -]?)?totals?( .*)?:?|(sum|summe|gesamt):?", re.IGNORECASE)
_INDEX = re.compile(r"(Unnamed: \d+)?")  # what pandas calls its index, when writing and reading
_OPTIONS = {"p": "put", "c": "call"}
_Row = tuple[str, list[Cell]]


def read_records(
    source: Source, columns: Mapping[str, Column], options: argparse.Namespace
) -> list[tuple[str, dict[str, Any]]]:
    """Each record after where it stands. `options` are the flags on how to read a table."""
    headers = Headers(columns)
    grid, start = _find_table(source, columns, headers, options)
    header = list(grid.rows[start][1])
    rows = _without_totals([row for row in grid.rows[start + 1 :] if _is_data(row, header)])
    ignored = list(options.ignore)
    if _INDEX.fullmatch(str(header[0])) and any(cells[0] != "" for _, cells in rows):
        note("skipped the first column, which has no name, as an index")
        ignored.append(header[0] or "(index)")
        header[0] = ignored[-1]
    headings = headers.settle(header, ignored, ignore_unknown=options.ignore_unknown)
    for row in rows:
        _check_width(row, header)
    records = [
        (place, {h: cell for h, cell in zip(headings, cells, strict=False) if h and cell != ""})
        for place, cells in rows
    ]
    return _interpret(records, columns, options, grid.separator)


def _find_table(
    source: Source, columns: Mapping[str, Column], headers: Headers, options: argparse.Namespace
) -> tuple[Grid, int]:
    """The grid that holds the table, and the index of its header row."""

    def header_of(grid: Grid) -> tuple[int, int]:
        """How many headers it has that we know, and where. A title may hold one by chance."""
        rows = grid.rows[: 1 if source.is_json else _ROWS_BEFORE_HEADER]
        known = [sum(headers.meaning(cell) is not None for cell in cells) for _, cells in rows]
        for index, count in enumerate(known):
            if count >= min(max(known), 2):
                return count, index
        return 0, 0

    found = [(*header_of(grid), grid) for grid in source.grids(options.encoding, options.sheet)]
    tables = [table for table in found if table[0] or source.is_json]
    if not tables:
        raise unreadable(f"no header row was found; the columns are {', '.join(columns)}")
    if source.is_workbook:
        most = min(max(count for count, _, _ in tables), 2)
        (_, start, grid), *others = (table for table in tables if table[0] >= most)
        if len(found) > 1:
            rest = ", ".join(repr(other.sheet) for _, _, other in others)
            note(f"read the sheet {grid.sheet!r}" + (f"; --sheet picks {rest}" if rest else ""))
        return grid, start
    # A header of one cell says nothing for any separator, and the last grid has none.
    _, start, grid = max(reversed(tables), key=lambda t: (t[0], len(t[2].rows[t[1]][1])))
    return grid, start


def _is_data(row: _Row, header: list[Cell]) -> bool:
    place, cells = row
    filled = [cell for cell in cells if cell != ""]
    if len(filled) == 1 and len(header) > 1 and str(cells[0]).startswith("#"):
        note(f"skipped {place}, a comment")
        return False
    return bool(filled) and filled != [cell for cell in header if cell != ""]


def _without_totals(rows: list[_Row]) -> list[_Row]:
    """A row of totals says so, and lacks something that every other row has. "Total" is a stock."""

    def filled(row: _Row) -> set[int]:
        return {index for index, cell in enumerate(row[1]) if cell != ""}

    labelled = [any(_TOTAL.fullmatch(str(cell)) for cell in cells) for _, cells in rows]
    others = [filled(row) for row, label in zip(rows, labelled, strict=True) if not label]
    usual, kept = set.intersection(*others) if others else set(), []
    for row, label in zip(rows, labelled, strict=True):
        if label and usual - filled(row):
            note(f"skipped {row[0]}, a row of totals")
        else:
            kept.append(row)
    return kept


def _check_width(row: _Row, header: list[Cell]) -> None:
    place, cells = row
    for index, cell in enumerate(cells):
        if cell != "" and (index >= len(header) or header[index] == ""):
            raise unreadable(f"{place}: {cell!r} stands under no column; is a comma left unquoted?")
    if len(cells) > 1 and any(cell != "" for cell in header[len(cells) :]):
        raise unreadable(f"{place}: it has {len(cells)} cells, and the header {len(header)}")


def _interpret(
    records: list[tuple[str, dict[Heading, Cell]]],
    columns: Mapping[str, Column],
    options: argparse.Namespace,
    separator: str | None,
) -> list[tuple[str, dict[str, Any]]]:
    def cells(*kinds: str) -> list[tuple[str, Cell]]:
        return [
            (f"{place}: {heading.name}", cell)
            for place, record in records
            for heading, cell in record.items()
            if columns[heading.name].kind in kinds
        ]

    dates = Dates(cells("date", "years"), options.date_order)
    numbers = Numbers(cells("amount", "decimal", "years"), options.decimal_mark, separator)

    def value(heading: Heading, cell: Cell) -> Any:
        kind = columns[heading.name].kind
        if kind in ("date", "years") and isinstance(found := dates.read(cell), DateText):
            return found
        if columns[heading.name].is_number:
            cell = numbers.read(cell, is_decimal=kind == "decimal", unit=heading.unit)
        elif kind == "option":
            cell = _OPTIONS.get(str(cell).lower(), cell)
        return cell if isinstance(cell, str | int | float) else str(cell)

    return [
        (place, {heading.name: value(heading, cell) for heading, cell in record.items()})
        for place, record in records
    ]

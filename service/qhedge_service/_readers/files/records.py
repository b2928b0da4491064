"""From a file's cells to records: values by column, with blanks left out."""

import argparse
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from .column import Column
from .dates import Dates, DateText
from .header import Headers, Heading
from .messages import note, unreadable
from .numbers import Numbers
from .source import Cell, Grid, Source

ROWS_BEFORE_HEADER = 20
_SURE_HEADERS = 2  # known ones that make a row the header: a title may hold one by chance
_TOTAL = re.compile(r"((grand|sub)[ -]?)?totals?( .*)?:?|(sum|summe|gesamt):?", re.IGNORECASE)
_INDEX = re.compile(r"(Unnamed: \d+)?")  # what pandas calls its index, when writing and reading
_OPTIONS = {"p": "put", "puts": "put", "c": "call", "calls": "call"}
Row = tuple[str, list[Cell]]


class Table(NamedTuple):
    """Cells under their headers, before either has a meaning."""

    header: list[Cell]
    rows: list[Row]
    separator: str | None
    title: list[Cell]  # the row above the header, if there is one


def table_at(grid: Grid, header_row: int) -> Table:
    """Without blank rows, comments, totals and repeats of the header."""
    header = list(grid.rows[header_row][1])
    rows = _without_totals([row for row in grid.rows[header_row + 1 :] if _is_data(row, header)])
    title = grid.rows[header_row - 1][1] if header_row else []
    return Table(header=header, rows=rows, separator=grid.separator, title=title)


def read_records(
    source: Source, columns: Mapping[str, Column], options: argparse.Namespace
) -> list[tuple[str, dict[str, Any]]]:
    """Each record after where it stands. `options` are the flags on how to read a table."""
    table = find_table(source, columns, Headers(columns), options)
    return records_of(table, columns, options)


def records_of(
    table: Table, columns: Mapping[str, Column], options: argparse.Namespace
) -> list[tuple[str, dict[str, Any]]]:
    header = list(table.header)
    rows = table.rows
    ignored = list(options.ignore)
    if header and _INDEX.fullmatch(str(header[0])) and any(cells[0] != "" for _, cells in rows):
        note("skipped the first column, which has no name, as an index")
        ignored.append(header[0] or "(index)")
        header[0] = ignored[-1]
    headings = Headers(columns).settle(header, ignored, ignore_unknown=options.ignore_unknown)
    for row in rows:
        check_width(row, header)
    records = [
        (place, {h: cell for h, cell in zip(headings, cells, strict=False) if h and cell != ""})
        for place, cells in rows
    ]
    return _interpret(records, columns, options, table.separator)


class _Candidate(NamedTuple):
    """A grid that may hold the table."""

    grid: Grid
    header_row: int
    known_headers: int

    @property
    def rank(self) -> tuple[int, int]:
        _, header = self.grid.rows[self.header_row]
        return self.known_headers, len(header)


def find_table(
    source: Source, columns: Mapping[str, Column], headers: Headers, options: argparse.Namespace
) -> Table:
    """Among a file's grids, the one with a row of headers that we know."""
    grids = source.grids(options.encoding, options.sheet)
    rows_searched = 1 if source.is_json else ROWS_BEFORE_HEADER
    candidates = [_candidate(grid, headers, rows_searched) for grid in grids]
    tables = [one for one in candidates if one.known_headers or source.is_json]
    if not tables:
        raise unreadable(f"no header row was found; the columns are {', '.join(columns)}")
    if not source.is_workbook:
        # A header of one cell says nothing for any separator, and the last grid has none.
        best = max(reversed(tables), key=lambda one: one.rank)
        return table_at(best.grid, best.header_row)

    enough = min(max(one.known_headers for one in tables), _SURE_HEADERS)
    first, *others = (one for one in tables if one.known_headers >= enough)
    if len(grids) > 1:
        rest = ", ".join(repr(other.grid.sheet) for other in others)
        note(f"read the sheet {first.grid.sheet!r}" + (f"; --sheet picks {rest}" if rest else ""))
    return table_at(first.grid, first.header_row)


def _candidate(grid: Grid, headers: Headers, rows_searched: int) -> _Candidate:
    """Its header is the first row with enough headers that we know, or else with the most."""
    rows = grid.rows[:rows_searched]
    counts = [sum(headers.meaning(cell) is not None for cell in cells) for _, cells in rows]
    enough = min(max(counts, default=0), _SURE_HEADERS)
    for index, count in enumerate(counts):
        if count >= enough:
            return _Candidate(grid, header_row=index, known_headers=count)
    return _Candidate(grid, header_row=0, known_headers=0)


def _is_data(row: Row, header: list[Cell]) -> bool:
    place, cells = row
    filled = [cell for cell in cells if cell != ""]
    if len(filled) == 1 and len(header) > 1 and str(cells[0]).startswith("#"):
        note(f"skipped {place}, a comment")
        return False
    return bool(filled) and filled != [cell for cell in header if cell != ""]


def _without_totals(rows: list[Row]) -> list[Row]:
    """A row of totals says so, and lacks something that every other row has. "Total" is a stock."""

    def filled(row: Row) -> set[int]:
        return {index for index, cell in enumerate(row[1]) if cell != ""}

    labelled = [any(_TOTAL.fullmatch(str(cell)) for cell in cells) for _, cells in rows]
    others = [filled(row) for row, label in zip(rows, labelled, strict=True) if not label]
    usual = set.intersection(*others) if others else set()
    kept = []
    for row, label in zip(rows, labelled, strict=True):
        if label and usual - filled(row):
            note(f"skipped {row[0]}, a row of totals")
        else:
            kept.append(row)
    return kept


def check_width(row: Row, header: list[Cell]) -> None:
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

"""Closes and their dates from a file of prices, whatever its headers."""

import argparse
import re
from typing import Any

from qhedge._api.internal import is_missing

from ..files.column import Column
from ..files.dates import DateText, is_date
from ..files.header import Headers, label_of
from ..files.messages import note, unreadable, warning
from ..files.numbers import is_number
from ..files.records import ROWS_BEFORE_HEADER, Table, find_table, records_of, table_at
from ..files.source import Cell, Grid, Source
from .counted_dates import with_counted_dates
from .price_fields import other_fields

_COLUMNS = {
    "date": Column("date", "of the close", "day, time, timestamp, datetime, trade date"),
    "adjusted_close": Column(
        "amount", "for splits and dividends", "adj close, close adj, adjusted, adj close price"
    ),
    "close": Column("amount", "the spot", "closes, closing price, close price, close/last"),
    "last": Column(
        "amount", "the same, by a vaguer name", "price, spot, last price, px last, settle, nav"
    ),
}
_BEST_FIRST = "adjusted_close", "close", "last"
_HEADERS = Headers(_COLUMNS)
_QUALIFIED = re.compile(r"[^.]*\. ?(?P<title>.*(close|adjusted))", re.IGNORECASE)
_EVENT = re.compile(r".* (dividend|stock splits?)", re.IGNORECASE)  # Yahoo gives each a row.
_DATES_IN_A_ROW = 3  # Two are too few, since a title may have a first date above a last one.
_ROWS_NAMED = 5  # A note names at most this many rows.


def read_history(options: argparse.Namespace) -> tuple[list[str], dict[str, Any]]:
    """Where each close stands, and a request's `history`."""
    source = Source.of_file(options.history)
    if source.is_json and (history := _as_history(source.document)):
        return [], history
    table = _dated_table(source, options)
    table = table or with_counted_dates(find_table(source, _COLUMNS, _HEADERS, options))
    table = table._replace(
        header=list(map(_plain_title, table.header)),
        rows=[row for row in table.rows if not _EVENT.fullmatch(str(row[1][-1]))],
    )
    table = _with_closes_named(table, options.ignore)
    # A file of prices has other columns, none of which bears on the result. The usual ones are
    # skipped in silence, and the rest with a note.
    ignored = options.ignore + [str(table.header[column]) for column in other_fields(table.header)]
    reading = argparse.Namespace(**vars(options) | {"ignore_unknown": True, "ignore": ignored})
    records = records_of(table, _COLUMNS, reading)

    found = [name for name in _BEST_FIRST if any(name in cells for _, cells in records)]
    best = found[0] if found else "close"
    if best == "adjusted_close":
        note("took the adjusted closes. They hold the dividends, which a dividend_yield adds again")
    holidays = [place for place, cells in records if is_missing(cells.get(best))]
    if holidays:
        more = ", and so on" if len(holidays) > _ROWS_NAMED else ""
        note(
            f"skipped {len(holidays)} rows with no close: {', '.join(holidays[:_ROWS_NAMED])}{more}"
        )
    records = [(place, cells) for place, cells in records if not is_missing(cells.get(best))]

    for place, cells in records:
        if isinstance(cells[best], str) or not cells[best] > 0:
            raise unreadable(f"{place}: close must be a positive number, got {cells[best]!r}")
    history = {"closes": [cells[best] for _, cells in records]}
    if any("date" in cells for _, cells in records):
        history["dates"] = [_checked_date(place, cells) for place, cells in records]
    else:
        say = warning if len(table.header) > 1 else note  # another column may hold dates unread
        say("found no dates, so took the closes to be oldest first, and one rebalancing apart")
    return [place for place, _ in records], history


def _plain_title(cell: Cell) -> Cell:
    """Without a ticker or a number before it, as in "SPY.Close" and "4. close"."""
    parts = _QUALIFIED.fullmatch(str(cell))
    is_plain = not parts or _HEADERS.meaning(cell) or "prev" in label_of(cell)
    return parts["title"] if parts and not is_plain else cell


def _as_history(document: Any) -> dict[str, Any] | None:
    """For JSON that is a list of closes, or a request's history. None for a table."""
    history = document if isinstance(document, dict) else {"closes": document}
    closes = history.get("closes")
    if not isinstance(closes, list) or any(isinstance(one, dict) for one in closes):
        return None
    return {name: history[name] for name in ("closes", "dates") if name in history}


def _checked_date(place: str, cells: dict[str, Any]) -> str:
    if not isinstance(cells.get("date"), DateText):
        raise unreadable(f"{place}: date must be a date, got {cells.get('date', '')!r}")
    return str(cells["date"])


def _dated_table(source: Source, options: argparse.Namespace) -> Table | None:
    """The table that has a column of dates, which it calls "date"; None if there is none."""
    found = [
        (grid, start)
        for grid in source.grids(options.encoding, options.sheet)
        if (start := _first_date(grid))
    ]
    if not found:
        return None
    grid, (first_row, column) = found[0]
    if source.is_workbook and len(found) > 1:
        note(f"read the sheet {grid.sheet!r}; --sheet picks another")

    # Of the rows above, such as yfinance's three, the header is the one that we know best.
    width = len(grid.rows[first_row][1])
    above = [cells for _, cells in grid.rows[:first_row] if len(cells) == width and any(cells)]
    unnamed = [f"column {number}" for number in range(1, width + 1)]
    header = list(max(reversed(above), key=_known_headers, default=unnamed))
    table = table_at(grid._replace(rows=[("", header), *grid.rows[first_row:]]), header_row=0)
    if "date" not in map(label_of, header):
        table.header[column] = "date"
    return table


def _first_date(grid: Grid) -> tuple[int, int] | None:
    """The row and the column at which a run of dates starts, in a table of several columns."""
    rows = [
        (at, cells) for at, (_, cells) in enumerate(grid.rows[:ROWS_BEFORE_HEADER]) if any(cells)
    ]
    for start, (at, cells) in enumerate(rows[:-1]):
        run = [below for _, below in rows[start : start + _DATES_IN_A_ROW]]
        for column in range(min(map(len, run))):
            if len(cells) > 1 and all(is_date(below[column]) for below in run):
                return at, column
    return None


def _known_headers(cells: list[Cell]) -> int:
    """How many of them could head the closes."""
    headings = (_HEADERS.meaning(_plain_title(cell)) for cell in cells)
    return sum(bool(heading and heading.name != "date") for heading in headings)


def _with_closes_named(table: Table, ignored: list[str]) -> Table:
    """If no header says where the closes are, they are in the only column that could hold them."""
    if _known_headers(table.header):
        return table
    skipped = {"date", *map(label_of, ignored)}
    numeric = [
        column
        for column, title in enumerate(table.header)
        if label_of(title) not in skipped
        and any(is_number(cell) for _, cells in table.rows for cell in cells[column : column + 1])
    ]
    fields = other_fields(table.header)
    candidates = [column for column in numeric if column not in fields]
    if len(candidates) != 1:
        titles = ", ".join(repr(table.header[column]) for column in numeric) or "none"
        raise unreadable(
            f"no column is called close, and those with numbers are: {titles}. If one holds the "
            "closes, call it close" + (", or skip the others with --ignore" if candidates else "")
        )
    (column,) = candidates
    others = ", ".join(repr(table.header[other]) for other in numeric if other != column)
    reason = f"and not {others}" if others else "since no other has numbers"
    note(f"read the column {table.header[column]!r} as close, {reason}")
    return table._replace(header=[*table.header[:column], "close", *table.header[column + 1 :]])

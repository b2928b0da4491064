"""A table of curves whose tenors or dates run across it, as the US Treasury's do."""

import argparse
import re

from ..files.dates import Dates, is_date, possible_dates
from ..files.header import Headers
from ..files.messages import note, unreadable
from ..files.records import ROWS_BEFORE_HEADER, Row, Table, check_width, table_at
from ..files.source import Cell, Source
from .tenors import years_of

# Only the US Treasury's tables write tenors so, and they hold par yields in percent.
_TREASURY_TENOR = re.compile(r"\d+ (Mo|Yr)|DGS\w+")


def table_across(source: Source, headers: Headers, options: argparse.Namespace) -> Table | None:
    """If a header is a row of tenors or dates, its table, turned so that they run down."""
    for grid in source.grids(options.encoding, options.sheet):
        for at, (_, cells) in enumerate(grid.rows[:ROWS_BEFORE_HEADER]):
            filled = [cell for cell in cells[1:] if cell != ""]
            if filled and all(map(_is_node, filled)):
                return _turned(table_at(grid, at), options)
            if sum(headers.meaning(cell) is not None for cell in cells) > 1:
                break  # the header of a table that runs down
    return None


def _is_node(cell: Cell) -> bool:
    return years_of(cell) is not None or is_date(cell)


def _turned(table: Table, options: argparse.Namespace) -> Table:
    """Each row is a curve. Its first cell has its name, or the day on which it held, or a value."""
    rows = table.rows
    for row in rows:
        check_width(row, [table.header[0] or "name", *table.header[1:]])
    if not rows:
        raise unreadable("the table has no row under its tenors")
    is_treasury = any(_TREASURY_TENOR.fullmatch(str(cell)) for cell in table.header)
    first = 0 if _is_node(table.header[0]) else 1
    if all(is_date(cells[0]) for _, cells in rows):
        rows = [_row_of_the_day(rows, options)]
        titles = ["par_yield (%)" if is_treasury else "rate"]
    elif first == 0 and len(rows) == 1:
        titles = ["rate"]
    else:
        titles = [cells[0] for _, cells in rows]

    turned = [
        (
            f"under {node}",
            [node, *(cells[column] if column < len(cells) else "" for _, cells in rows)],
        )
        for column, node in enumerate(table.header)
        if column >= first and node != ""
    ]
    return table._replace(header=["tenor", *titles], rows=turned)


def _row_of_the_day(rows: list[Row], options: argparse.Namespace) -> Row:
    """From a history of curves, the last one up to --valuation-date, or else the last of all."""
    if len(rows) == 1 and _is_surely_known(day := rows[0][1][0], options):
        note(f"read the curve of {day}")
        return rows[0]
    today = options.valuation_date
    days = _days_of(rows, options)
    known = [day for day in days if not today or _is_known(day, today)]
    if not known:
        raise unreadable(f"the table has no curve on or before {today}")
    note(f"read the curve of {max(known)}")
    return rows[days.index(max(known))]


def _is_surely_known(day: Cell, options: argparse.Namespace) -> bool:
    """Whether a lone curve can be used without asking for the order of its day and month.

    It can if both orders put it in the past, or if one of them gives the valuation date itself.
    """
    today = options.valuation_date
    if not today:
        return True
    readings = possible_dates(day)
    if options.date_order in readings:
        return _is_known(readings[options.date_order], today)
    return today in readings.values() or all(_is_known(one, today) for one in readings.values())


def _days_of(rows: list[Row], options: argparse.Namespace) -> list[str]:
    """The date of each row's curve, as ISO text."""
    dates = Dates([(place, cells[0]) for place, cells in rows], options.date_order)
    return [str(dates.read(cells[0])) for _, cells in rows]


def _is_known(day: str, today: str) -> bool:
    """Whether `day` is no later than `today`. The time of day counts only if `today` has one."""
    day = day.replace(" ", "T")
    today = today.replace(" ", "T")
    return day[: len(today)] <= today

"""A column of dates that are written as counts: a spreadsheet's serial days, or epoch times."""

from datetime import UTC, datetime, timedelta

import numpy as np

from ..files.records import Table
from ..files.source import Cell

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# The moment at which each kind of count starts, and its unit
_COUNTS = (
    (datetime(1899, 12, 30, tzinfo=UTC), timedelta(days=1)),
    (_EPOCH, timedelta(seconds=1)),
    (_EPOCH, timedelta(milliseconds=1)),
)
_PLAUSIBLE = datetime(1975, 1, 1, tzinfo=UTC), datetime(2075, 1, 1, tzinfo=UTC)


def with_counted_dates(table: Table) -> Table:
    """If the first of several columns is such a count, as ISO text under the header "date"."""
    if len(table.header) < 2 or not (dates := _as_dates([cells[0] for _, cells in table.rows])):
        return table
    rows = [
        (place, [day, *cells[1:]]) for day, (place, cells) in zip(dates, table.rows, strict=True)
    ]
    return table._replace(header=["date", *table.header[1:]], rows=rows)


def _as_dates(cells: list[Cell]) -> list[str] | None:
    """Dates are whole numbers that only rise or only fall, as prices hardly do."""
    if len(cells) < 2 or not all(str(cell).isdecimal() and len(str(cell)) < 16 for cell in cells):
        return None
    counts = list(map(int, cells))
    if abs(np.sign(np.diff(counts)).sum()) < len(counts) - 1:
        return None
    for start, unit in _COUNTS:
        first, last = ((moment - start) / unit for moment in _PLAUSIBLE)
        if first <= min(counts) and max(counts) <= last:
            return [(start + count * unit).isoformat() for count in counts]
    return None

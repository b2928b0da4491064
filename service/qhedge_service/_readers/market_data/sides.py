"""A chain with calls beside puts, as one with an option to a row."""

import re
from collections import Counter

from ..files.header import Headers, Heading, label_of
from ..files.messages import note
from ..files.numbers import is_number
from ..files.records import Row, Table, check_width
from ..files.source import Cell

_SIDE_FIRST = re.compile(
    r"\W*(?P<side>calls?|puts?|c(?=[\W_])|p(?=[\W_]))[\W_]*(?P<rest>.*)", re.IGNORECASE
)
_SIDE_LAST = re.compile(r"(?P<rest>.*?)[\W_]+(?P<side>calls?|puts?)\W*", re.IGNORECASE)
_REPEAT = re.compile(r"\.1$")  # as pandas renames the second column of a name
_OF_ONE_OPTION = {"bid", "ask", "price", "last", "implied_volatility", "vol", "bid_iv"}


class SidedHeaders(Headers):
    """It also knows "Call Bid" and "bid_put"."""

    def meaning(self, cell: Cell) -> Heading | None:
        return super().meaning(cell) or super().meaning(_split(cell)[1])

    def side_and_rest(self, cell: Cell) -> tuple[str | None, str]:
        """Like `_split`, but a header that is known whole, such as "Put/Call", has no side."""
        return (None, str(cell)) if super().meaning(cell) else _split(cell)


def _split(cell: Cell) -> tuple[str | None, str]:
    """The side that a header names, if any, and the rest of it."""
    text = _REPEAT.sub("", str(cell))
    parts = _SIDE_FIRST.fullmatch(text) or _SIDE_LAST.fullmatch(text)
    if not parts:
        return None, text
    return "call" if parts["side"][0] in "cC" else "put", parts["rest"]


def one_option_to_a_row(table: Table, headers: SidedHeaders) -> Table:
    """Each row becomes its call and its put. A table that is in that form already is left alone."""
    named_sides, labels = zip(*map(headers.side_and_rest, table.header), strict=True)
    titles = [_title(table, column, label) for column, label in enumerate(labels)]
    counts = Counter(heading.name for heading in map(headers.meaning, titles) if heading)
    if "type" in counts or not any(counts[name] == 2 for name in _OF_ONE_OPTION):
        return table
    sides = _sides(named_sides, labels, _order_of_sides(table))
    if not any(sides):
        return table

    header = list({label_of(title): title for title in titles if title}.values())
    rows: list[Row] = []
    for place, cells in table.rows:
        check_width((place, cells), table.header)
        for side in ("call", "put"):
            own = {
                label_of(title): cell
                for title, cell, its_side in zip(titles, cells, sides, strict=False)
                if its_side in (side, None)
            }
            rows.append((f"{place} ({side})", [*(own.get(label_of(t), "") for t in header), side]))
    return table._replace(header=[*header, "type"], rows=rows)


def _title(table: Table, column: int, label: str) -> str:
    """Under a bare "Calls" or "Puts" stand the options' prices, or else their symbols."""
    if label or table.header[column] == "":
        return label
    has_numbers = any(is_number(cells[column]) for _, cells in table.rows if column < len(cells))
    return "price" if has_numbers else ""


def _sides(
    named: tuple[str | None, ...], labels: tuple[str, ...], order: tuple[str, str]
) -> list[str | None]:
    """For each column: the side that it names; or, if it is there twice, the one of its turn."""
    counts = Counter(label_of(label) for label, side in zip(labels, named, strict=True) if not side)
    seen: Counter[str] = Counter()
    sides = []
    for side, label in zip(named, map(label_of, labels), strict=True):
        if not side and label and counts[label] == 2:
            side = order[seen[label]]
            seen[label] += 1
        sides.append(side)
    if seen:
        note(f"read the first of each pair of columns as the {order[0]}'s")
    return sides


def _order_of_sides(table: Table) -> tuple[str, str]:
    """As the header or the row above it names them. Exchanges put the calls first."""
    named = (_split(cell)[0] for cell in (*table.header, *table.title))
    return ("put", "call") if next(filter(None, named), None) == "put" else ("call", "put")

"""Dates as people write them, as ISO text. The order of day and month is settled for the file."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time
from functools import lru_cache

from .conventions import evidence_of
from .messages import note, unreadable

_MIDNIGHT = re.compile(r"[T ]+(0?0:00(:00(\.0+)?)?|12:00(:00)? ?AM)$", re.IGNORECASE)
_CLOCK = re.compile(r"\s+(\d\d?):([0-5]\d)(?::([0-5]\d))? ?([AP]M)?( [a-z/_]+)?$", re.IGNORECASE)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]?\s+", re.IGNORECASE)
_COMPACT = re.compile(r"^((?:19|20)\d\d)(\d\d)(\d\d)$")
_ISO_WITH_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]")
_NAMED = ("%d {m} %Y", "%d {m} %y", "{m} %d %Y", "%Y {m} %d")
_CERTAIN = ("%Y %m %d", *(form.format(m=m) for form in _NAMED for m in ("%b", "%B")))
_BY_ORDER = {"dmy": ("%d %m %Y", "%d %m %y"), "mdy": ("%m %d %Y", "%m %d %y")}


class DateText(str):
    """A date that was recognised, in ISO form."""

    __slots__ = ()


class Dates:
    """`cells` are all of the file's dates, each after where it stands."""

    def __init__(self, cells: Iterable[tuple[str, object]], given: str | None) -> None:
        self._order = given or _inferred_order(cells)

    def read(self, cell: object) -> object:
        """What is no date is left as it is, to fail with its own row."""
        if isinstance(cell, datetime) and not cell.tzinfo and cell.time() == time():
            cell = cell.date()
        elif isinstance(cell, str):
            if _ISO_WITH_TIME.match(cell) and not _MIDNIGHT.search(cell):
                return DateText(cell)
            ways = _readings(cell)
            found = ways.get(self._order) if self._order else next(iter(ways.values()), None)
            if found and (clock := _time_of_day(cell)):
                found = datetime.combine(found, clock)
            cell = found or cell
        return DateText(cell.isoformat()) if isinstance(cell, date) else cell


def is_date(cell: object) -> bool:
    """Whether it is one under either order of day and month."""
    if isinstance(cell, str):
        return bool(_readings(cell) or _ISO_WITH_TIME.match(cell))
    return isinstance(cell, date)


def possible_dates(cell: object) -> dict[str, str]:
    """The cell's date as ISO text, under each order of day and month that it can be read with."""
    found = {order: Dates((), order).read(cell) for order in _BY_ORDER}
    return {order: day for order, day in found.items() if isinstance(day, DateText)}


def _time_of_day(text: str) -> time | None:
    """None for midnight, which stands for the date. A zone's name is not read."""
    if _MIDNIGHT.search(text) or not (clock := _CLOCK.search(text)):
        return None
    hour, minute, second, half_day, _ = clock.groups()
    hours = int(hour) % 12 + 12 * (half_day.upper() == "PM") if half_day else int(hour) % 24
    return time(hours, int(minute), int(second or 0))


def _inferred_order(cells: Iterable[tuple[str, object]]) -> str | None:
    """The file's order of day and month; None if no cell's value depends on it."""
    witnesses, doubtful = evidence_of(cells, _readings)
    if not doubtful:
        return None

    place, text = doubtful[0]
    readings = _readings(text)
    if len(witnesses) != 1:
        raise unreadable(
            f"{place}: {text!r} is ambiguous: it is {readings['dmy']} with --date-order dmy, and "
            f"{readings['mdy']} with --date-order mdy"
        )
    ((order, witness),) = witnesses.items()
    note(f"read {text!r} as {readings[order]}, since the file also has {witness!r}")
    return order


@lru_cache(maxsize=4096)  # a chain repeats its few expiries
def _readings(text: str) -> dict[str, date]:
    """The date under each order of day and month that it can be read with."""
    text = _WEEKDAY.sub("", _CLOCK.sub("", _MIDNIGHT.sub("", text)))
    text = _COMPACT.sub(r"\1-\2-\3", text)
    words = " ".join(re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.lower())))
    if words.count(" ") != 2 or re.fullmatch(r"[-+]?[\d.,]*,[\d.,]*|.*\de[-+]?\d+", text.lower()):
        return {}
    if found := _parsed(words.replace("sept ", "sep "), _CERTAIN):
        return dict.fromkeys(_BY_ORDER, found)
    orders = ["dmy"] if "." in text else _BY_ORDER  # nobody writes the month first with full stops
    return {order: day for order in orders if (day := _parsed(words, _BY_ORDER[order]))}


def _parsed(words: str, forms: Iterable[str]) -> date | None:
    for form in forms:
        with suppress(ValueError):
            day = datetime.strptime(words, form).date()
            return day.replace(year=2000 + day.year % 100) if "%y" in form else day
    return None

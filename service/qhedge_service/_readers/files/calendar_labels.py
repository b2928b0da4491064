"""Labels that name days, months or quarters, and the steps in days from each to the next.

A label may have several meanings: 01/02/2025 has two, and Jan-25 is a month or a day. So labels are
read in every form that fits them all, and the caller judges those readings.
"""

import calendar
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise

from .dates import possible_dates

_DATE_ORDERS = "dmy", "mdy"
# These forms are matched against a label's words, whatever stands between those.
_FORMS_OF_MONTHS = "%b %Y", "%b %y", "%m %Y", "%Y %b", "%Y %m", "%Y m %m"
_FORMS_WITHOUT_YEAR = "%d %b", "%b %d", "%b"
_QUARTER = re.compile(r"\bq ([1-4])\b")
_LONG_MONTH = re.compile(r"\b(jan|feb|mar|apr|jun|jul|aug|sep|oct|nov|dec)[a-z]+")
_YEARS = range(1900, 2200)
_LEAP_YEAR = 2000  # A label without a year is put in this one, which has a 29 February.
_DAYS_A_LEAP_YEAR = 366
_DAYS_A_CENTURY = 36_525
_LONGEST_STEP_BACK = 0.4  # This share of a year is under half, so July to January goes forward.


def steps_by_form(labels: Sequence[str]) -> dict[str, list[float]]:
    """The days from each label to the next, under each form that fits. A step back is negative.

    The label at one end need not fit, since it may be a word such as "Today".
    """
    for span in (labels, labels[1:], labels[:-1]):
        if len(span) > 1 and (found := dict(_readings(span))):
            return found
    return {}


def are_dates(labels: Sequence[str]) -> bool:
    """Whether one form fits all of them."""
    return any(_readings(labels))


def _readings(labels: Sequence[str]) -> Iterator[tuple[str, list[float]]]:
    """Each form that fits all of the labels, with the steps that it gives."""
    for form in (*_DATE_ORDERS, *_FORMS_OF_MONTHS, *_FORMS_WITHOUT_YEAR):
        try:
            moments = [_moment(label, form) for label in labels]
        except ValueError:
            continue
        cycle = _DAYS_A_LEAP_YEAR if form in _FORMS_WITHOUT_YEAR else _DAYS_A_CENTURY
        yield form, [_step(start, end, cycle) for start, end in pairwise(moments)]


def _step(start: datetime, end: datetime, cycle: int) -> float:
    """Labels that leave out their year or their century start again every `cycle` days.

    So December to January is a short step forward, and so is the year 99 to the year 00.
    """
    days = (end - start) / timedelta(days=1)
    longest_back = _LONGEST_STEP_BACK * cycle
    return (days + longest_back) % cycle - longest_back


def _moment(label: str, form: str) -> datetime:
    """The label's date. It raises ValueError if the label does not have this form."""
    if form in _DATE_ORDERS:
        return _of_iso(possible_dates(label).get(form, ""))
    if form in _FORMS_WITHOUT_YEAR:
        return datetime.strptime(f"{_LEAP_YEAR} {_words(label)}", f"%Y {form}")
    moment = datetime.strptime(_words(label), form)
    if moment.year not in _YEARS:
        raise ValueError(f"{label!r} has no plausible year")
    return moment


def _of_iso(text: str) -> datetime:
    """A zone is dropped, and so is a time of day that is not in ISO form."""
    with suppress(ValueError):
        return datetime.fromisoformat(text).replace(tzinfo=None)
    return datetime.fromisoformat(text[: len("yyyy-mm-dd")])


def _words(label: str) -> str:
    """The label's words and numbers, with each month or quarter as three letters: "sep 2025"."""
    words = " ".join(re.findall(r"\d+|[^\W\d_]+", label.lower()))
    words = _LONG_MONTH.sub(r"\1", words)
    if _QUARTER.fullmatch(words):
        return words  # Without a year, Q1 only counts, as t1 does.
    return _QUARTER.sub(lambda quarter: calendar.month_abbr[3 * int(quarter[1])], words)

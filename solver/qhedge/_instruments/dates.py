"""From two dates to years."""

import re
from datetime import UTC, date, datetime, time, timedelta
from typing import Literal, TypeAlias

import numpy as np

from .._core.checks import check_choice
from .._core.errors import InvalidInputError

DayCount: TypeAlias = Literal["ACT/365F", "ACT/360"]
When: TypeAlias = date | np.datetime64 | str
_YEARS = {"ACT/365F": timedelta(days=365), "ACT/360": timedelta(days=360)}
_FORM = "an ISO date, year first (2027-03-04), or a date-time with an offset (2027-03-04T16:00:00Z)"
# What a bare number with so many digits most likely counts
_GUESSES = {
    5: "a spreadsheet's serial number",
    **dict.fromkeys((9, 10), "epoch seconds"),
    **dict.fromkeys((12, 13), "epoch milliseconds"),
    **dict.fromkeys((15, 16), "epoch microseconds"),
    **dict.fromkeys((18, 19), "epoch nanoseconds"),
}


def years_between(
    valuation_date: When, expiry_date: When, day_count: DayCount = "ACT/365F"
) -> float:
    """The maturity that two dates make. Time is never rounded to days.

    Both are dates, or both are date-times: of `datetime`, NumPy or pandas, or as ISO text. A
    date-time needs a time zone, unless it is midnight, which then stands for the date.

    Args:
        valuation_date: now.
        expiry_date: no earlier than that.
        day_count: "ACT/365F" or "ACT/360".

    Returns:
        The years from the one to the other.

    Raises:
        InvalidInputError: if a date is unclear, they are of different kinds, or expiry has passed.
    """
    check_choice("day_count", day_count, tuple(_YEARS))
    start = _checked_moment("valuation_date", valuation_date)
    end = _checked_moment("expiry_date", expiry_date)
    if isinstance(start, datetime) != isinstance(end, datetime):
        raise InvalidInputError(
            "expiry_date",
            "and valuation_date must both be dates or both be date-times; a date has no hour",
        )
    span = end - start
    if isinstance(start, datetime) and isinstance(end, datetime):
        # Within one time zone, subtraction would ignore a change of the clocks.
        span = timedelta(seconds=end.timestamp() - start.timestamp())
    if span < timedelta(0):
        raise InvalidInputError(
            "expiry_date", f"{expiry_date} is before valuation_date {valuation_date}"
        )
    return span / _YEARS[day_count]


def days_since_epoch(field: str, value: object) -> float:
    """For the spacing of dates. A date-time without a time zone is taken as it stands."""
    moment = _moment(field, value)
    if not isinstance(moment, datetime):
        moment = datetime.combine(moment, time())
    return (
        moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() / timedelta(days=1).total_seconds()
    )


def _moment(field: str, value: object) -> date:
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    # pandas' missing date, NaT, is a `date` that does not equal itself.
    return value if isinstance(value, date) and value == value else _parse(field, str(value))


def _checked_moment(field: str, value: object) -> date:
    """A date, or a date-time that has a time zone."""
    moment = _moment(field, value)
    if not isinstance(moment, datetime) or moment.tzinfo is not None:
        return moment
    is_midnight = moment.time() == time()
    if isinstance(value, str) or not is_midnight:
        raise InvalidInputError(field, f"needs an offset from UTC, such as {moment.isoformat()}Z")
    return moment.date()


def _parse(field: str, given: str) -> date:
    text = given.strip().upper()
    bare_number = re.fullmatch(r"-?(\d+)(\.\d*)?", text)
    if bare_number and len(text) != len("20270304"):
        guess = _GUESSES.get(len(bare_number[1]))
        remark = f", which looks like {guess}" if guess else ""
        raise InvalidInputError(field, f"must be {_FORM}, got {text[:40]}{remark}")
    try:
        # date.fromisoformat overlooks what follows the first eight digits.
        if len(text) <= len("2027-03-04") and not re.match(r"\d{8}.", text):
            return date.fromisoformat(text)
        return datetime.fromisoformat(text)
    except ValueError:
        raise InvalidInputError(field, f"must be {_FORM}, got {text[:40]!r}") from None

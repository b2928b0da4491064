"""From a valuation date and an expiry date to years."""

from datetime import date, datetime, timedelta
from typing import Literal, TypeAlias

from qhedge import InvalidInputError

DayCount: TypeAlias = Literal["ACT/365F", "ACT/360"]
_YEARS = {"ACT/365F": timedelta(days=365), "ACT/360": timedelta(days=360)}


def years_between(valuation: str, expiry: str, day_count: DayCount) -> float:
    start, end = _parse("valuation_date", valuation), _parse("expiry_date", expiry)
    if type(start) is not type(end):
        raise InvalidInputError(
            "expiry_date",
            "and valuation_date must both be dates or both be date-times; a date has no hour",
        )
    if end < start:
        raise InvalidInputError("expiry_date", f"{expiry} is before valuation_date {valuation}")
    return (end - start) / _YEARS[day_count]


def _parse(field: str, text: str) -> date:
    text = text.strip().upper()
    try:
        moment = date.fromisoformat(text) if len(text) <= 10 else datetime.fromisoformat(text)
    except ValueError:
        raise InvalidInputError(
            field,
            "must be an ISO date, year first (2027-03-04), or a date-time with an offset "
            f"(2027-03-04T16:00:00Z), got {text[:40]!r}",
        ) from None
    if isinstance(moment, datetime) and moment.tzinfo is None:
        raise InvalidInputError(field, f"needs an offset from UTC, such as {text[:40]}Z")
    return moment

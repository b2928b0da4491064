"""The check that the times of a block of scenarios run oldest first, by even steps."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from .calendar_labels import steps_by_form
from .labels import UNEVEN, has_iso_shape, is_even, numbers_in, year_in
from .messages import unreadable, warning

# January 1900, written as YYYYMM. From there on a number is a date, and its steps are uneven.
_LEAST_DATE = 190_001
_TENOR = re.compile(r"(\d+) ?([WMY])", re.IGNORECASE)
_YEARS_IN = {"W": 1 / 52, "M": 1 / 12, "Y": 1.0}
_LONGEST_HOLIDAY = 10  # A market may be shut for this many days, which lengthens a step.
_LABELS_SHOWN = 5


def check_times(labels: Sequence[str], date_order: str | None) -> None:
    """Refuses labels that show the times to be out of order or unevenly spaced."""
    if readings := steps_by_form(labels):
        _check_dates(labels, readings, date_order)
        return
    years = [year for year in map(year_in, labels) if year]
    look_like_dates = len(years) >= len(labels) - 1  # One of them may be a word such as "Today".
    if all(map(has_iso_shape, labels)):
        _check_rising(labels, labels)
    elif look_like_dates and len(set(years)) < len(years):
        _check_unread_dates(labels, years)
    elif numbers := _numbered_times(labels):
        _check_numbers(labels, numbers)
    elif len(years) == len(labels):
        _check_rising(labels, years)


def _numbered_times(labels: Sequence[str]) -> list[float]:
    """Of labels such as "Month 12" or "3M". A word such as "Today" may stand before them."""
    if labels and not any(map(str.isdigit, labels[0])):
        labels = labels[1:]
    tenors = [tenor for tenor in map(_TENOR.fullmatch, labels) if tenor]
    if len(tenors) == len(labels):
        return [int(tenor[1]) * _YEARS_IN[tenor[2].upper()] for tenor in tenors]
    return numbers_in(labels)


def _check_dates(
    labels: Sequence[str], readings: dict[str, list[float]], date_order: str | None
) -> None:
    """`readings` has the steps in days under each form that the labels may be written in."""
    if repeated := [label for label, following in pairwise(labels) if label == following]:
        raise unreadable(f"the time {repeated[0]} is there twice")
    if date_order in readings:
        readings = {date_order: readings[date_order]}
    forward = [steps for steps in readings.values() if min(steps) >= 0]
    backward = [steps for steps in readings.values() if max(steps) < 0]
    if not forward:
        raise _out_of_order(labels)
    if backward:
        advice = (
            "give --date-order dmy or mdy" if "dmy" in readings else "write their years in full"
        )
        raise unreadable(
            f"the times {_shown(labels)} may be oldest first or newest first; {advice}"
        )
    if not any(map(_are_steps_even, forward)):
        raise _uneven(labels)


def _are_steps_even(days: list[float]) -> bool:
    """Months differ in length, and trading days skip weekends and holidays."""
    usual = float(np.median(days))
    allowed = max(UNEVEN * usual, _LONGEST_HOLIDAY)
    return all(abs(step - usual) <= allowed for step in days)


def _check_unread_dates(labels: Sequence[str], years: list[int]) -> None:
    """Of dates in another language or in mixed forms, only the years can be checked."""
    _check_rising(labels, years)
    warning(f"could not read the dates {_shown(labels)}, so took them to be oldest first")


def _check_numbers(labels: Sequence[str], numbers: list[float]) -> None:
    _check_rising(labels, numbers)
    if len(numbers) > 2 and numbers[0] < _LEAST_DATE and not is_even(numbers):
        raise _uneven(labels)


def _check_rising(labels: Sequence[str], times: Sequence[float] | Sequence[str]) -> None:
    if list(times) != sorted(times):
        raise _out_of_order(labels)


def _out_of_order(labels: Sequence[str]) -> Exception:
    return unreadable(f"the times {_shown(labels)} are out of order; sort them, oldest first")


def _uneven(labels: Sequence[str]) -> Exception:
    return unreadable(f"the times {_shown(labels)} are not evenly spaced, as rebalancings must be")


def _shown(labels: Sequence[str]) -> str:
    more = " and so on" if len(labels) > _LABELS_SHOWN else ""
    return ", ".join(labels[:_LABELS_SHOWN]) + more

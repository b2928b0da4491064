"""What the labels above and beside a block of scenarios say."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np

from .messages import unreadable, warning

Axis: TypeAlias = Literal["paths", "times"]
_PATH = (
    r"(scen(ario)?|path|sim(ulation)?|trial|run|iter(ation)?|stress)s?[ _.]?(id|no\.?|num(ber)?)?"
)
_TIME = r"t|(time|date|day|week|month|quarter|year|step|period|time[ _]?step)s?"
_LABEL = re.compile(rf"{_PATH}|{_TIME}|id|index|name|(Unnamed: 0)?", re.IGNORECASE)
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|mean|average|avg|median|std(ev)?|sd|min(imum)?|max(imum)?):?",
    re.IGNORECASE,
)
_WEIGHT = re.compile(r"weights?|prob(ability)?", re.IGNORECASE)
_NUMBERED = re.compile(r"([^\d]*?)[ _.-]?(\d+(?:\.\d+)?)")  # such as "Month 12", "t0" or "0.5"
_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d.*)?")
_OTHER_DATE = re.compile(r"\w{1,9}[ /.-](?:\w{1,9},?[ /.-])?((?:19|20|21)\d\d)")
_UNEVEN = 0.15  # of a step: times may be rounded, as 0.08 and 0.17 are
_YEARS = 1900, 2200
_LEAST_DATE = 190_001  # a larger number is a date in digits, whose steps are uneven


def heads_labels(header: str) -> bool:
    """Whether its column names the rows, though it may hold numbers."""
    return bool(_LABEL.fullmatch(header))


def is_summary(label: str) -> bool:
    return bool(_SUMMARY.fullmatch(label))


def check_no_weights(labels: Sequence[str]) -> None:
    if weights := [label for label in labels if _WEIGHT.fullmatch(label)]:
        raise unreadable(f"the file has {weights[0]!r}, but all paths count alike; remove that")


def axis_named_by(header: str) -> Axis | None:
    """What runs down the column of labels that has this header."""
    if re.fullmatch(_PATH, header, re.IGNORECASE):
        return "paths"
    return "times" if re.fullmatch(_TIME, header, re.IGNORECASE) else None


def axis_of(labels: Sequence[str]) -> Axis | None:
    """What the last of them names, such as "Scenario 9", "m360" or a date."""
    last = labels[-1] if labels else ""
    if numbered := _NUMBERED.fullmatch(last):
        word = numbered[1].lower()
        short: dict[str, Axis] = {"s": "paths", **dict.fromkeys("dwmqy", "times")}
        return short.get(word) or axis_named_by(word)
    return "times" if _ISO_DATE.fullmatch(last) or _OTHER_DATE.fullmatch(last) else None


def numbers_in(labels: Sequence[str]) -> list[float]:
    """That of each label, such as 12 for "Month 12". None at all unless each has one."""
    found = [_NUMBERED.fullmatch(label) for label in labels]
    return [float(one[2]) for one in found if one] if all(found) else []


def check_times(labels: Sequence[str]) -> None:
    """They must rise, and numbers by even steps. Of dates that are not ISO, only years are read."""
    numbers = numbers_in(labels)
    years = [date[1] for label in labels if (date := _OTHER_DATE.fullmatch(label))]
    order: Sequence[float] | Sequence[str] = numbers or years
    if all(map(_ISO_DATE.fullmatch, labels)):
        order = labels
    if len(order) != len(labels):
        return
    if list(order) != sorted(order):
        raise unreadable(f"the times {_shown(labels)} are out of order; sort them, oldest first")
    if len(numbers) > 2 and numbers[0] < _LEAST_DATE and not _is_even(numbers):
        raise unreadable(f"the times {_shown(labels)} are not evenly spaced, as the dates must be")


def warn_of_odd_header(headers: Sequence[str]) -> None:
    """One among many that are alike may be no path or date. The first may well be "today"."""
    shapes = [re.sub(r"[\d.]+", "0", header) for header in headers[1:]]
    ((usual, count),) = Counter(shapes).most_common(1) or [("", 0)]
    odd = [header for header, shape in zip(headers[1:], shapes, strict=True) if shape != usual]
    if odd and count > 2 * len(odd):
        warning(f"the column {odd[0]!r} is headed unlike the others; --ignore would skip it")


def only_counts(numbers: Sequence[float]) -> bool:
    """Whether they are labels, which spots are not.

    They are if they start at 0 and are evenly spaced. So are three or more that rise evenly, from
    one step of at most 1, or year by year.
    """
    if len(numbers) < 2 or not np.isfinite(numbers).all():
        return False
    first, second = numbers[:2]
    if first == 0:
        return _is_even(sorted(numbers))
    if len(numbers) < 3 or not _is_even(numbers):
        return False
    step = second - first
    is_from_one_step = step <= 1 and abs(first - step) < _UNEVEN * step
    return is_from_one_step or (step == 1 and first % 1 == 0 and _YEARS[0] <= first <= _YEARS[1])


def _is_even(numbers: Sequence[float]) -> bool:
    steps = np.diff(numbers)
    return bool(steps.min() > 0 and np.abs(steps - steps.mean()).max() <= _UNEVEN * steps.mean())


def _shown(labels: Sequence[str]) -> str:
    return ", ".join(labels[:5]) + (" and so on" if len(labels) > 5 else "")

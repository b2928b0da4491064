"""What the labels above and beside a block of scenarios say."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np

from .calendar_labels import are_dates
from .messages import unreadable, warning

Axis: TypeAlias = Literal["paths", "times"]
_PATH = (
    r"(scen(ario)?|path|sim(ulation)?|trial|run|iter(ation)?|stress)s?[ _.]?(id|no\.?|num(ber)?)?"
)
_TIME = r"t|(time|date|day|week|month|quarter|year|step|period|time[ _]?step)s?"
_LABEL = re.compile(rf"{_PATH}|{_TIME}|id|index|name|(Unnamed: 0)?", re.IGNORECASE)
_WEIGHT = re.compile(r"weights?|prob(ability)?", re.IGNORECASE)
_NUMBERED = re.compile(r"([^\d]*?)[ _.-]?(\d+(?:\.\d+)?)")  # such as "Month 12", "t0" or "0.5"
_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d.*)?")
_OTHER_DATE = re.compile(r"\w{1,9}[ /.-](?:\w{1,9},?[ /.-])?((?:19|20|21)\d\d)")
UNEVEN = 0.15  # A step may be off by this share, since times are rounded, as 0.08 and 0.17 are.
_YEARS = 1900, 2200


def heads_labels(header: str) -> bool:
    """Whether its column names the rows, though it may hold numbers."""
    return bool(_LABEL.fullmatch(header))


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
    """The number in each label, such as 12 in "Month 12". It is empty unless all have one."""
    found = [_NUMBERED.fullmatch(label) for label in labels]
    return [float(one[2]) for one in found if one] if all(found) else []


def has_iso_shape(label: str) -> bool:
    """Such labels sort as text, even if they are weeks or seasons, as 2025-52 and 2025-26 are."""
    return bool(_ISO_DATE.fullmatch(label))


def year_in(label: str) -> int | None:
    """The year that ends a date in any language, such as 31 Okt 2025; None for other labels."""
    date = _OTHER_DATE.fullmatch(label)
    return int(date[1]) if date else None


def warn_of_odd_header(headers: Sequence[str]) -> None:
    """Warns of a header unlike most others, since its column may hold neither a path nor a date.

    The first header is exempt, because it may well be "today".
    """
    if odd := _odd_ones(headers[1:]):
        warning(f"the column {odd[0]!r} is headed unlike the others; --ignore would skip it")


def warn_of_odd_paths(names: Sequence[str]) -> None:
    """Warns of rows named unlike most others, since a statistic such as "P95" distorts the tail."""
    odd = _odd_ones(names)
    if not odd:
        return
    more = f" (like {len(odd) - 1} more)" if len(odd) > 1 else ""
    warning(
        f"the row {odd[0]!r} is named unlike the others{more}, and was read as a path; "
        "if it is none, remove it from the file"
    )


def _odd_ones(labels: Sequence[str]) -> list[str]:
    """The few that differ by more than their number from a shape that over two thirds share."""
    if are_dates(labels):
        return []  # Dates differ in shape from month to month.
    shapes = [re.sub(r"[\d.]+", "0", label) for label in labels]
    ((usual, count),) = Counter(shapes).most_common(1) or [("", 0)]
    odd = [label for label, shape in zip(labels, shapes, strict=True) if shape != usual]
    return odd if count > 2 * len(odd) else []


def only_counts(numbers: Sequence[float]) -> bool:
    """Whether they are labels, which spots are not.

    They are if they start at 0 and are evenly spaced. So are three or more that rise evenly, from
    one step of at most 1, or year by year.
    """
    if len(numbers) < 2 or not np.isfinite(numbers).all():
        return False
    first, second = numbers[:2]
    if first == 0:
        return is_even(sorted(numbers))
    if len(numbers) < 3 or not is_even(numbers):
        return False
    step = second - first
    is_from_one_step = step <= 1 and abs(first - step) < UNEVEN * step
    return is_from_one_step or (step == 1 and first % 1 == 0 and _YEARS[0] <= first <= _YEARS[1])


def is_even(numbers: Sequence[float]) -> bool:
    """Whether they rise by steps that are all about the same."""
    steps = np.diff(numbers)
    return bool(steps.min() > 0 and np.abs(steps - steps.mean()).max() <= UNEVEN * steps.mean())

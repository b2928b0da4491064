"""From real closes, perhaps with their dates, to one for each date on which the hedge trades."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._core.checks import check_count, check_price
from ..._core.errors import InvalidInputError
from ..._core.inputs import array, limited_list
from ..._core.types import Array, Indices, Mask
from ..._core.warnings import QHedgeWarning
from ..._instruments.dates import days_since_epoch
from ..._numerics.normal import robust_deviation

MAX_CLOSES = 100_000
_DAYS_A_YEAR = 365
# Two spacings within this factor are the same. Holidays and day counts make up to 5%, and a
# variance that is 10% off is a volatility that is 5% off.
_SAME_SPACING = 1.1
_WIDEST_SPACING = 1.5  # times the hedge's. It lets trading days pass for calendar days.
_LONGEST_CLOSURE = 7.0  # days, beyond the usual gap. Few exchanges shut for longer.
_LEAST_SPLIT = math.log(1.2)  # five shares for four, less a day's move
_JUMP = 7.0  # times the usual move: a volatile stock's ordinary days stay below it
_WRITTEN_DATE = re.compile(r"\d+[-/.]\w+[-/.]\d+|(19|20)\d{6}$")
_LEAST_PART = 10  # gaps, over which weekends even out
_UNEVEN = 2.0  # a factor that holidays cannot explain


class Closes(NamedTuple):
    values: Array  # oldest first, one rebalancing apart
    warnings: list[QHedgeWarning]


def checked_closes(history: Any, step: float) -> Closes:
    """`step` is the years from one rebalancing to the next."""
    given, dates = _closes_and_dates(history)
    closes = array("history.closes", given)
    if closes.ndim != 1:
        raise InvalidInputError("history.closes", f"must be one series, got {closes.ndim} axes")
    check_count("history.closes", len(closes), MAX_CLOSES)
    if dates is None:
        array("history.closes", closes, check_price)
        return Closes(closes, list(_of_splits(closes, places=np.arange(len(closes)))))

    days = _checked_days(dates, len(closes))
    is_holiday = np.isnan(closes)
    array("history.closes", np.where(is_holiday, 1.0, closes), check_price)
    places = _in_order_of_time(days, closes, np.flatnonzero(~is_holiday))
    closes = closes[places]
    warnings = [*_of_holidays(is_holiday), *_of_splits(closes, places)]
    if len(closes) < 2 or not step:  # there is no spacing, or expiry is now
        return Closes(closes, warnings)
    kept, of_spacing = _thinned(days[places], step * _DAYS_A_YEAR)
    return Closes(closes[kept], warnings + of_spacing)


def _closes_and_dates(history: Any) -> tuple[Any, Any]:
    """A pandas Series has its dates in its index, or in one level of that."""
    closes = history
    if isinstance(history, Mapping):
        closes = history.get("closes")
        if history.get("dates") is not None:
            return closes, history["dates"]
    if hasattr(closes, "columns") and hasattr(closes, "iloc") and len(closes.columns) == 1:
        closes = closes.iloc[:, 0]
    index: Any = getattr(closes, "index", None)
    for level in range(getattr(index, "nlevels", 0)):
        labels = index.get_level_values(level)
        if labels.inferred_type == "period":
            return closes, labels.to_timestamp()
        if len(labels) and _WRITTEN_DATE.match(str(labels[0])):
            return closes, labels
    return closes, None


def _checked_days(dates: Any, count: int) -> Array:
    listed = limited_list("history.dates", dates, MAX_CLOSES)
    if len(listed) != count:
        raise InvalidInputError(
            "history.dates", f"must have one for each of the {count} closes, got {len(listed)}"
        )
    return np.array([days_since_epoch(f"history.dates[{k}]", one) for k, one in enumerate(listed)])


def _in_order_of_time(days: Array, closes: Array, places: Indices) -> Indices:
    """These places, by date. A repeat, as where two downloads overlap, counts once."""
    places = places[np.argsort(days[places], kind="stable")]
    is_repeat = np.diff(days[places], prepend=np.nan) == 0
    is_conflict = is_repeat & (np.diff(closes[places], prepend=np.nan) != 0)
    if is_conflict.any():
        field = f"history.dates[{places[is_conflict.argmax()]}]"
        raise InvalidInputError(field, "has a date that is there twice, with different closes")
    return np.asarray(places[~is_repeat])


def _thinned(days: Array, step: float) -> tuple[Indices, list[QHedgeWarning]]:
    """Which of these rising days lie `step` days apart, and what there is to say of that."""
    gaps = np.diff(days)
    is_hole = gaps > 2 * np.median(gaps) + _LONGEST_CLOSURE
    spacing = float(gaps[~is_hole].mean())
    warnings = list(_of_uneven_gaps(gaps, is_hole))

    per_step = step / spacing  # closes
    mismatch = f"are {spacing:.3g} days apart, and the hedge's dates {step:.3g}"
    if per_step < 1 / _SAME_SPACING:
        message = f"{mismatch}. For that spacing, multiply rebalances by {per_step:.3g}"
        if per_step < 1 / _WIDEST_SPACING:
            raise InvalidInputError("history.dates", message)
        warnings.append(QHedgeWarning("dubious_input", "history.dates", message))
    if per_step <= _SAME_SPACING:
        return np.arange(len(days)), warnings

    # Every fifth close is a week, holidays or not. If no whole number will do, strides alternate.
    is_whole = 1 / _SAME_SPACING <= per_step / round(per_step) <= _SAME_SPACING
    stride = round(per_step) if is_whole else per_step
    kept = np.round(stride * np.arange((len(days) - 1) // stride + 1)).astype(np.intp)
    message = f"{mismatch}, so the closes were thinned to that spacing: one in {stride:.3g} is used"
    return kept, [*warnings, QHedgeWarning("skipped", "history.dates", message)]


def _of_uneven_gaps(gaps: Array, is_hole: Mask) -> Iterator[QHedgeWarning]:
    if is_hole.any():
        message = f"have a hole of {gaps.max():.0f} days, whose move counts as one date's"
        yield QHedgeWarning("dubious_input", "history.dates", message)
    elif len(gaps) >= 4 * _LEAST_PART:
        means = [quarter.mean() for quarter in np.array_split(gaps, 4)]
        if max(means) > _UNEVEN * min(means):
            message = (
                f"are {min(means):.3g} days apart in one part, and {max(means):.3g} in another"
            )
            yield QHedgeWarning("dubious_input", "history.dates", message)


def _of_holidays(is_holiday: Mask) -> Iterator[QHedgeWarning]:
    if is_holiday.any():
        message = f"is missing, and was skipped as a holiday; {is_holiday.sum()} were in all"
        yield QHedgeWarning("skipped", f"history.closes[{is_holiday.argmax()}]", message)


def _of_splits(closes: Array, places: Indices) -> Iterator[QHedgeWarning]:
    """`places` are the closes' indices as they were given."""
    if len(closes) < 2:
        return
    moves = np.diff(np.log(closes))
    at = int(np.abs(moves).argmax())
    if abs(moves[at]) > max(_LEAST_SPLIT, _JUMP * robust_deviation(moves)):
        message = (
            f"jumps from {closes[at]:g} to {closes[at + 1]:g}, which looks like a split; if it is "
            "one, give adjusted closes"
        )
        yield QHedgeWarning("dubious_input", f"history.closes[{places[at + 1]}]", message)

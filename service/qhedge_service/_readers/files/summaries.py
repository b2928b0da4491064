"""Rows and columns of a block of scenarios that are named like a summary, such as "Mean".

A stress may be called "min" or "max" too. So a summary that could pass for a path is checked
against the paths before it is left out. A total or a deviation is left out by its name alone.
"""

import re
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .header import label_of
from .messages import unreadable, warning

_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|mean|average|avg|median|std?\.? ?d?ev|std|sd|(min|max)(imum)?):?",
    re.IGNORECASE,
)
# Only these could pass for a path. A total or a deviation is of another size altogether.
_STATISTICS: dict[str, Any] = {
    **dict.fromkeys(["mean", "average", "avg"], np.mean),
    **dict.fromkeys(["min", "minimum"], np.min),
    **dict.fromkeys(["max", "maximum"], np.max),
    "median": np.median,
}
_ROUNDING = 0.01  # A summary may be off by this share, since it is often rounded.
_FEW_PATHS = 8  # Among fewer, a stress may match by design, as one midway between two others does.


class Summary(NamedTuple):
    name: str
    lies_in: Literal["rows", "columns"]
    # A row has its numbers by column, and a column has them by their row's place in the file.
    numbers: dict[int | str, float | None]


def is_summary(label: str) -> bool:
    return bool(_SUMMARY.fullmatch(label))


def check_summary(name: str, numbers: list[float | None], paths: NDArray[Any]) -> None:
    """Refuses a summary that the paths do not bear out, since it may be a path itself.

    `paths` has a row for each path. `numbers` has one for each date, or None for an empty cell.
    """
    statistic = _STATISTICS.get(label_of(name))
    if statistic is None:
        return
    given = np.array(numbers, float)
    agrees = np.isclose(given, statistic(paths, axis=0), rtol=_ROUNDING) | np.isnan(given)
    if not agrees.all():
        raise unreadable(
            f"{name!r} is named like a summary, but is not that of the other paths. If it is a "
            f"path, rename it; if not, skip it with --ignore {name}"
        )
    if len(paths) < _FEW_PATHS:
        warning(
            f"{name!r} was left out as a summary of the other paths; if it is a path, rename it"
        )

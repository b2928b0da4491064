"""The user's own scenarios, checked."""

import math
from collections.abc import Iterator, Sized
from typing import Any

import numpy as np

from ..._core.checks import check_price
from ..._core.errors import InvalidInputError, LimitError
from ..._core.inputs import array, number, table_rows
from ..._core.types import Array
from ..._core.warnings import QHedgeWarning

MAX_MOVE = 1e15
"""Of a spot within one path. Beyond it, rounding in the account exceeds the first spot."""
_DUBIOUS_RATIO = 4.0  # of two volatilities: a stress seldom reaches it, and a mistake passes it
_LEAST_MOVES = 200  # fewer are a handful of stresses, whose volatility says nothing
_ROWS_JUDGED = 1000


def checked_spot_paths(given: Any, rebalances: int) -> Array:
    """With the axes (path, date)."""
    try:
        paths = array("spot_paths", given)
    except InvalidInputError:
        _blame_a_row(given, rebalances)
        raise
    if paths.ndim != 2 or not paths.size:
        raise InvalidInputError(
            "spot_paths", f"must be rows of spots, one for each path, got the shape {paths.shape}"
        )
    if paths.shape[1] != rebalances + 1:
        raise InvalidInputError("spot_paths", _wrong_length(paths.shape, rebalances))
    for extreme in (paths.argmin(), paths.argmax()):  # NaN counts as both
        path, date = np.unravel_index(extreme, paths.shape)
        check_price(f"spot_paths[{path}][{date}]", paths.item(extreme))

    starts = paths[:, 0]
    is_too_far = np.maximum(paths.max(axis=1) / starts, starts / paths.min(axis=1)) > MAX_MOVE
    if is_too_far.any():
        raise LimitError(
            f"spot_paths[{is_too_far.argmax()}]",
            f"moves by a factor past the limit of {MAX_MOVE:g}",
        )
    return paths


def _blame_a_row(given: Any, rebalances: int) -> None:
    """Raises for the first that is too long or too short, or holds what is no number."""
    for path, row in enumerate(table_rows("spot_paths", given)):
        if isinstance(row, str) or not isinstance(row, Sized):
            return
        if len(row) != rebalances + 1:
            raise InvalidInputError(
                f"spot_paths[{path}]",
                f"must have rebalances + 1 = {rebalances + 1} spots, got {len(row)}",
            )
        for date, spot in enumerate(table_rows(f"spot_paths[{path}]", row)):
            number(f"spot_paths[{path}][{date}]", spot)


def _wrong_length(shape: tuple[int, ...], rebalances: int) -> str:
    rows, length = shape
    advice = f"set rebalances to {length - 1}" if length > 1 else "give each path in a row"
    if rows == rebalances + 1:
        advice = "if each path is a column, transpose them"
    elif length == rebalances:
        advice = "each starts with today's spot"
    return f"must have rebalances + 1 = {rebalances + 1} spots in each row, got {length}; {advice}"


def spot_path_warnings(paths: Array, deviation: float) -> Iterator[QHedgeWarning]:
    """`deviation` is that of the final log spot, in the hedge's market.

    Over a whole path the log moves add up. Those of growth factors, taken for spots, cancel.
    """
    moves = np.diff(np.log(paths[:_ROWS_JUDGED]), axis=1)
    if moves.size < _LEAST_MOVES or not deviation:
        return
    dates = moves.shape[1]
    by_dates = math.sqrt(dates * np.mean(moves**2))
    end_to_end = math.sqrt(np.mean(moves.sum(axis=1) ** 2))
    if not 1 / _DUBIOUS_RATIO < by_dates / deviation < _DUBIOUS_RATIO:
        message = (
            f"move with {by_dates / deviation:.2g} times the market's volatility; check that their "
            "dates lie maturity / rebalances apart, and that each row is one path"
        )
        yield QHedgeWarning("dubious_input", "spot_paths", message)
    elif len(moves) >= _DUBIOUS_RATIO**2 and end_to_end < by_dates / _DUBIOUS_RATIO:
        message = "keep returning to where they start, as growth factors would; they must be spots"
        yield QHedgeWarning("dubious_input", "spot_paths", message)

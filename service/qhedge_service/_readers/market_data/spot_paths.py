"""A file of scenarios: a path to a row or to a column, as levels or as growth factors.

That makes four readings. Flags, labels, the numbers themselves and the count of dates must speak
for just one. Where they do not, the user is asked.
"""

import argparse
from typing import NamedTuple

import numpy as np

from ..files.labels import axis_named_by, axis_of, numbers_in, warn_of_odd_header, warn_of_odd_paths
from ..files.matrix import Array, Matrix, read_matrix
from ..files.messages import note, unreadable, warning
from ..files.source import Source
from ..files.summaries import check_summary
from ..files.times import check_times

_LOW_FACTOR, _HIGH_FACTOR = 0.5, 2.0  # the median of any growth factors lies between them
# Roughness is the mean square of the logs' changes, over that of the logs. For independent factors
# it is about 2, and for levels that start at 1 it is about 2 / dates.
_SMOOTH = 0.5
_ROUGH = 1.2
# Fewer may be stresses typed by hand, which are as smooth or as rough as their author likes.
_LEAST_PATHS = 8
_LEAST_NUMBERS = 100
_PATHS_JUDGED = 1000


class _Reading(NamedTuple):
    paths_in: str  # "rows" or "columns"
    paths_as: str  # "levels" or "growth"
    rows: Array  # the file's numbers, with a path to a row

    @property
    def starts_alike(self) -> bool:
        return len(self.rows) > 1 and bool((self.rows[:, 0] == self.rows[0, 0]).all())

    @property
    def has_todays_spot(self) -> bool:
        """Growth factors may start with a 1 for today."""
        return self.paths_as == "levels" or bool((self.rows[:, 0] == 1).all())

    @property
    def rebalances(self) -> int:
        return int(self.rows.shape[1] - self.has_todays_spot)

    @property
    def is_evident(self) -> bool:
        """Whether the numbers themselves show that they are of this kind."""
        judged = self.rows[:_PATHS_JUDGED]
        median = float(np.median(judged))
        if not _LOW_FACTOR < median < _HIGH_FACTOR:  # small ones that start apart may be returns
            return self.paths_as == "levels" and (median > 1 or self.starts_alike)
        logs = np.log(judged)
        if logs.shape[1] < 2 or not logs.any():
            return False
        roughness = np.mean(np.diff(logs) ** 2) / np.mean(logs**2)
        is_large = len(judged) >= _LEAST_PATHS and judged.size >= _LEAST_NUMBERS
        if self.paths_as == "levels":
            return bool(self.starts_alike and is_large and roughness < _SMOOTH)
        could_be_transposed_levels = (judged[0] == judged[0, 0]).all() and judged[0, 0] == 1
        return bool(is_large and roughness > _ROUGH and not could_be_transposed_levels)

    def spots(self) -> Array:
        if self.paths_as == "levels":
            return self.rows
        factors = self.rows[:, int(self.has_todays_spot) :]
        if np.median(factors[:_PATHS_JUDGED]) > _HIGH_FACTOR:
            raise unreadable("growth factors lie near 1; for 4% more, write 1.04 or 104%")
        with np.errstate(over="ignore"):  # the library refuses what is infinite
            return np.asarray(np.cumprod(np.insert(factors, 0, 1.0, axis=1), axis=1))

    def __str__(self) -> str:
        kind = "levels" if self.paths_as == "levels" else "growth factors"
        paths = "1 path" if len(self.rows) == 1 else f"{len(self.rows):,} paths"
        steps = "1 step" if self.rebalances == 1 else f"{self.rebalances} steps"
        return f"{paths} in {self.paths_in}, as {kind}, with {steps}"


def read_spot_paths(options: argparse.Namespace, rebalances: int | None) -> Array:
    """A row of spots for each path. `rebalances` is None if the file is to tell."""
    matrix = read_matrix(Source.of_file(options.spot_paths), options)
    _check_positive(matrix)
    directions = [options.paths_in] if options.paths_in else _directions(matrix)
    reading = _the_one(_readings(matrix.values, directions, options.paths_as), rebalances)

    times = matrix.headers if reading.paths_in == "rows" else _row_times(matrix)
    check_times(times, options.date_order)
    _check_one_series(matrix)
    _check_summaries(matrix, reading)
    warn_of_odd_header(matrix.headers)
    if reading.paths_in == "rows":
        for names in matrix.labels.values():
            warn_of_odd_paths(names)
    note(f"read {reading}")
    starts_apart = reading.paths_as == "levels" and np.ptp(reading.rows[:, 0]) > 0
    if starts_apart and (rebalances is None or numbers_in(times)[:1] == [1]):
        warning("the paths start at different levels, and each one's first is taken as today's")
    return reading.spots()


def _directions(matrix: Matrix) -> list[str]:
    """Those that its labels leave open."""
    down = {axis_named_by(name) or axis_of(labels) for name, labels in matrix.labels.items()}
    if {"paths", "times"} <= down:
        raise unreadable("the file has a row for each path and date; pivot it, to a row for a path")
    across = axis_of(matrix.headers)
    in_rows = "paths" in down or across == "times"
    in_columns = "times" in down or across == "paths"
    if in_rows == in_columns:
        return ["rows", "columns"]
    return ["rows" if in_rows else "columns"]


def _readings(values: Array, directions: list[str], paths_as: str | None) -> list[_Reading]:
    """Those that the numbers leave open."""
    readings = [
        _Reading(paths_in=paths_in, paths_as=kind, rows=values if paths_in == "rows" else values.T)
        for paths_in in directions
        for kind in ([paths_as] if paths_as else ["levels", "growth"])
    ]
    readings = [one for one in readings if one.rebalances]
    if not readings:
        raise unreadable("a path of levels needs at least two of them")
    if not paths_as:
        evident = [one for one in readings if one.is_evident]
        if not evident:
            raise unreadable(
                "the numbers do not show whether they are spots or growth factors; say which, with "
                "--paths-as levels or growth. To make returns growth factors, add 1"
            )
        readings = evident
    # Only levels have a reason to start alike. Growth factors can, where the first path is steady.
    return [one for one in readings if one.paths_as == "levels" and one.starts_alike] or readings


def _the_one(readings: list[_Reading], rebalances: int | None) -> _Reading:
    fitting = [one for one in readings if rebalances in (None, one.rebalances)]
    if len(fitting) == 1:
        return fitting[0]
    conflict = "" if fitting else f"rebalances is {rebalances}, but "
    raise unreadable(
        f"{conflict}the file holds {'; or '.join(map(str, fitting or readings))}. Say how to read "
        "it, with --paths-in rows or columns, and --paths-as levels or growth"
    )


def _row_times(matrix: Matrix) -> list[str]:
    """The column of labels that is headed as times, or else the first."""
    named = (labels for name, labels in matrix.labels.items() if axis_named_by(name) == "times")
    return next(named, next(iter(matrix.labels.values()), []))


def _check_one_series(matrix: Matrix) -> None:
    """A generator may write a row for equities, and one for bonds, under each scenario's number."""
    for name, labels in matrix.labels.items():
        if axis_named_by(name) == "paths" and len(set(labels)) < len(labels):
            raise unreadable(f"the column {name!r} repeats its labels; keep only the fund's rows")


def _check_summaries(matrix: Matrix, reading: _Reading) -> None:
    """Only a summary that runs the same way as the paths could be one of them."""
    dates = matrix.columns if reading.paths_in == "rows" else matrix.places
    for summary in matrix.summaries:
        if summary.lies_in == reading.paths_in:
            numbers = [summary.numbers[date] for date in dates]
            check_summary(summary.name, numbers, reading.rows)


def _check_positive(matrix: Matrix) -> None:
    is_bad = ~(np.isfinite(matrix.values) & (matrix.values > 0))
    if is_bad.any():
        row, column = divmod(int(is_bad.argmax()), is_bad.shape[1])
        value = matrix.values[row, column]
        advice = "; to make returns growth factors, add 1" if -1 < value < 0 else ""
        place = matrix.place_of(row, column)
        raise unreadable(f"{place}: must be a positive finite number, got {value:g}{advice}")

"""A file of scenarios: a path to a row or to a column, as levels or as growth factors.

That makes four readings. Flags, the file and the number of dates must rule out all but one.
"""

import argparse
import re
from typing import NamedTuple

import numpy as np

from ..files.matrix import Array, Matrix, read_matrix
from ..files.messages import note, unreadable
from ..files.source import Source

_PATH_WORD = re.compile(
    r"(scen(ario)?|path|sim(ulation)?|trial|run)s?[ _.]?(id|no\.?|num(ber)?|#)?", re.IGNORECASE
)
_TIME_WORD = re.compile(r"t|(time|date|day|week|month|year|step|period|time[ _]?step)s?", re.I)
_LABEL = re.compile(rf"{_PATH_WORD.pattern}|{_TIME_WORD.pattern}|id|index|(Unnamed: 0)?", re.I)
_NEAR_ONE = 0.5, 2.0  # the median of any growth factors lies between them
# Roughness is the mean square of the logs' changes, over that of the logs. For independent factors
# it is about 2, and for levels that start at 1 it is about 2 / dates.
_SMOOTH = 0.5
_ROUGH = 1.2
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
    def is_plausible(self) -> bool:
        """Whether the numbers can be of this kind."""
        judged = self.rows[:_PATHS_JUDGED]
        low, high = _NEAR_ONE
        if not low < np.median(judged) < high:
            return self.paths_as == "levels"
        logs = np.log(judged)
        if logs.shape[1] < 2 or not logs.any():
            return True
        roughness = np.mean(np.diff(logs) ** 2) / np.mean(logs**2)
        if self.paths_as == "levels":
            return bool(roughness < _ROUGH)
        return not (self.starts_alike and roughness < _SMOOTH)

    def spots(self) -> Array:
        if self.paths_as == "levels":
            return self.rows
        factors = self.rows[:, int(self.has_todays_spot) :]
        with np.errstate(over="ignore"):  # the library refuses what is infinite
            return np.cumprod(np.insert(factors, 0, 1.0, axis=1), axis=1)

    def __str__(self) -> str:
        kind = "levels" if self.paths_as == "levels" else "growth factors"
        return f"{len(self.rows):,} paths in {self.paths_in}, as {kind}, on {self.rebalances} dates"


def read_spot_paths(options: argparse.Namespace, rebalances: int | None) -> Array:
    """A row of spots for each path. `rebalances` is None if the file is to tell."""
    matrix = read_matrix(Source(options.spot_paths), options, _LABEL)
    _check_positive(matrix)
    directions = [options.paths_in] if options.paths_in else _directions(matrix)
    readings = [
        _Reading(paths_in, paths_as, matrix.values if paths_in == "rows" else matrix.values.T)
        for paths_in in directions
        for paths_as in ([options.paths_as] if options.paths_as else ["levels", "growth"])
    ]
    readings = [one for one in readings if one.rebalances]
    if not readings:
        raise unreadable("--spot-paths: a path of levels needs at least two of them")
    if any(one.starts_alike for one in readings):
        readings = [one for one in readings if one.starts_alike]
    if not options.paths_as:
        readings = [one for one in readings if one.is_plausible] or readings

    fitting = [one for one in readings if rebalances in (None, one.rebalances)]
    if not fitting:
        raise unreadable(
            f"--spot-paths: rebalances is {rebalances}, but the file holds "
            f"{'; or '.join(map(str, readings))}"
        )
    if len(fitting) > 1:
        raise unreadable(
            f"--spot-paths: the file holds {'; or '.join(map(str, fitting))}. Say which, with "
            "--paths-in rows or columns, and --paths-as levels or growth"
        )
    note(f"read {fitting[0]}")
    return fitting[0].spots()


def _directions(matrix: Matrix) -> list[str]:
    """Those that the headers of its label columns leave open."""
    names_paths = any(map(_PATH_WORD.fullmatch, matrix.label_headers))
    names_times = any(map(_TIME_WORD.fullmatch, matrix.label_headers))
    if names_paths and names_times:
        raise unreadable(
            "--spot-paths: the file has a row for each path and date; pivot it, so that each path "
            "is one row"
        )
    if names_paths or names_times:
        return ["rows" if names_paths else "columns"]
    return ["rows", "columns"]


def _check_positive(matrix: Matrix) -> None:
    is_bad = ~(np.isfinite(matrix.values) & (matrix.values > 0))
    if is_bad.any():
        row, column = divmod(int(is_bad.argmax()), is_bad.shape[1])
        value = matrix.values[row, column]
        advice = "; to make returns growth factors, add 1" if -1 < value <= 0 else ""
        place = matrix.place_of(row, column)
        raise unreadable(f"{place}: must be a positive finite number, got {value:g}{advice}")

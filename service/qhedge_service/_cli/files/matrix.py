"""A large block of numbers, without its titles and labels.

It may have millions of cells. So rows become numbers one at a time, and the file's conventions are
settled on its first few.
"""

import argparse
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..report import progress_bar
from .messages import note, unreadable
from .numbers import Numbers, is_number, mark_of_sample
from .records import ROWS_BEFORE_HEADER, Row
from .source import Cell, Rows, Source

Array = NDArray[np.floating[Any]]
_SAMPLE_ROWS = 2 * ROWS_BEFORE_HEADER + 1  # so that most of them are data
_SAMPLE_COLUMNS = 20
_UNEVEN = 0.15  # of a step: times may be rounded, as 0.08 and 0.17 are
_FIRST_COUNTS = [0], [1], [1, 2]  # too short to be told from data, unless words stand beside them
_YEARS = 1900, 2200


class Matrix(NamedTuple):
    values: Array
    places: list[str]  # of each row in the file
    first_column: int  # of the values in the file, from 1
    label_headers: list[str]  # those of the columns that were skipped as labels

    def place_of(self, row: int, column: int) -> str:
        return f"{self.places[row]}, column {self.first_column + column}"


def read_matrix(source: Source, options: argparse.Namespace, labels: re.Pattern[str]) -> Matrix:
    """`labels` matches the header of a column that is no data, though it may hold numbers."""
    if source.is_npy:
        return _without_numbering(_of_npy(source.data))
    with progress_bar(1.0) as bar:
        rows = source.rows(options.encoding, options.sheet, lambda done: bar.update(done - bar.n))
        return _without_numbering(_of_rows(rows, options.decimal_mark, labels))


def _of_npy(data: bytes) -> Matrix:
    try:
        values = np.atleast_2d(np.load(io.BytesIO(data), allow_pickle=False))
    except Exception as error:  # NumPy's parser of the header fails in ways of its own
        raise unreadable(f"the file cannot be read as an .npy array: {error}") from None
    if values.ndim != 2 or not values.size or values.dtype.kind not in "fiu":
        raise unreadable(
            f"the array must hold real numbers on two axes, and has {values.dtype} in the shape "
            f"{values.shape}"
        )
    places = [f"row {number}" for number in range(1, len(values) + 1)]
    return Matrix(values.astype(float, copy=False), places, first_column=1, label_headers=[])


def _of_rows(rows: Rows, decimal_mark: str | None, labels: re.Pattern[str]) -> Matrix:
    filled = _filled(rows.each)
    sample = list(islice(filled, _SAMPLE_ROWS))
    if not any(is_number(cell) for _, cells in sample for cell in cells):
        raise unreadable("the file starts with no numbers")
    text_columns = _text_columns(sample)
    cells = [
        (place, cell)
        for place, row in sample
        for cell in row[text_columns : text_columns + _SAMPLE_COLUMNS]
    ]
    reader = _RowReader(decimal_mark or mark_of_sample(cells, rows.separator))

    header: list[Cell] = []
    while len(sample) > 1 and _is_header(sample[0][1][text_columns:], reader):
        place, header = sample.pop(0)
        note(f"skipped {place}, a header")
    width = len(sample[0][1])
    names = [str(cell) for cell in header] if len(header) == width else []
    skipped = text_columns
    while skipped < min(len(names), width - 1) and labels.fullmatch(names[skipped]):
        skipped += 1
    if skipped:
        note(f"skipped the first {f'{skipped} columns' if skipped > 1 else 'column'}, as labels")

    places = []
    values = []
    for place, row in chain(sample, filled):
        if len(row) != width:
            raise unreadable(f"{place}: it has {len(row)} cells, and {sample[0][0]} has {width}")
        places.append(place)
        values.append(reader.numbers(place, row, skipped))
    headers = names[:skipped]
    return Matrix(np.array(values), places, first_column=skipped + 1, label_headers=headers)


def _filled(rows: Iterator[Row]) -> Iterator[Row]:
    """Without blank rows, comments, and the blanks at a row's end."""
    for place, cells in rows:
        while cells and cells[-1] == "":
            cells.pop()
        if cells and not str(cells[0]).startswith(("# ", "##")):
            yield place, cells


def _text_columns(sample: list[Row]) -> int:
    """How many at the left have no number in any row that is taken to be data: the later half."""
    data = [cells for _, cells in sample[len(sample) // 2 :]]
    count = 0
    while all(count < len(cells) - 1 and not is_number(cells[count]) for cells in data):
        count += 1
    return count


def _is_header(cells: list[Cell], reader: "_RowReader") -> bool:
    """It has words, and any numbers in it only count. Anything else is data with a fault."""
    numbers = np.array([one for one in map(reader.number, cells) if one is not None])
    has_words = len(numbers) < len(cells) or not cells
    return has_words and (
        not len(numbers) or _only_counts(numbers) or numbers.tolist() in _FIRST_COUNTS
    )


class _RowReader:
    def __init__(self, decimal_mark: str) -> None:
        self._has_point = decimal_mark == "point"
        self._numbers = Numbers((), decimal_mark, separator=None)

    def number(self, cell: Cell) -> float | None:
        value = self._numbers.read(cell, is_decimal=True, unit="")
        return float(value) if type(value) in (int, float) else None  # type: ignore[arg-type]

    def numbers(self, place: str, row: list[Cell], skipped: int) -> Array:
        """Plain digits are read all at once, and other forms one by one."""
        cells = row[skipped:]
        with suppress(ValueError, TypeError):
            if self._has_point and bool not in set(map(type, cells)):
                return np.array(cells, float)
            if not self._has_point and "." not in (text := "\n".join(cells)):
                return np.array(text.replace(",", ".").split("\n"), float)
        values = list(map(self.number, cells))
        if None in values:
            index = values.index(None)
            fault = (
                "is empty" if cells[index] == "" else f"must be a number, got {cells[index]!r:.40}"
            )
            raise unreadable(f"{place}, column {skipped + index + 1}: {fault}")
        return np.array(values)


def _without_numbering(matrix: Matrix) -> Matrix:
    """Without a first row or column that only counts: 0, 1, 2, or times, or years."""
    values = matrix.values
    if len(values) > 1 and (_only_counts(values[0]) or _only_counts(values[0, 1:])):
        note(f"skipped {matrix.places[0]}, which only counts")
        values = values[1:]
        matrix = matrix._replace(values=values, places=matrix.places[1:])
    if values.shape[1] > 1 and _only_counts(values[:, 0]):
        note(f"skipped column {matrix.first_column}, which only counts")
        matrix = matrix._replace(values=values[:, 1:], first_column=matrix.first_column + 1)
    return matrix


def _only_counts(numbers: Array) -> bool:
    """Whether they rise by even steps as labels do, and spots do not.

    That is from 0; or, for three or more, from one step of at most 1, or year by year.
    """
    if len(numbers) < 2 or not np.isfinite(numbers).all():
        return False
    first = float(numbers[0])
    step = (float(numbers[-1]) - first) / (len(numbers) - 1)
    if step <= 0 or np.abs(np.diff(numbers) - step).max() > _UNEVEN * step:
        return False
    is_from_one_step = step <= 1 and abs(first - step) < _UNEVEN * step
    is_yearly = step == 1 and first.is_integer() and _YEARS[0] <= first <= _YEARS[1]
    return first == 0 or (len(numbers) > 2 and (is_from_one_step or is_yearly))

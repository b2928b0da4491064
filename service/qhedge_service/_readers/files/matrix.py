"""A large block of numbers, apart from its titles and labels.

It may have millions of cells. So rows become numbers one at a time, and the file's layout and
conventions are settled on its first few.
"""

import argparse
import io
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .header import label_of
from .labels import check_no_weights, heads_labels, only_counts
from .messages import note, progress_bar, unreadable
from .numbers import Numbers, is_number, mark_of_sample
from .records import ROWS_BEFORE_HEADER, Row
from .source import Cell, Rows, Source
from .summaries import Summary, is_summary

Array = NDArray[np.floating[Any]]
_SAMPLE_ROWS = 2 * ROWS_BEFORE_HEADER + 1  # so that the later half of them is data
_SAMPLE_COLUMNS = 20  # that are searched for the decimal mark


class Matrix(NamedTuple):
    values: Array
    places: list[str]  # This says where each row stands in the file.
    columns: list[int]  # This says where each column stands, counted from 1.
    headers: list[str]  # It is empty if the columns have no headers.
    labels: dict[str, list[str]]  # Each column of labels is here under its header or its number.
    summaries: list[Summary]  # These were left out of `values` for their names alone.

    def place_of(self, row: int, column: int) -> str:
        return f"{self.places[row]}, column {self.columns[column]}"


def read_matrix(source: Source, options: argparse.Namespace) -> Matrix:
    if source.is_npy:
        return _without_numbering(_of_npy(source.data))
    with progress_bar(1.0) as bar:
        rows = source.rows(options.encoding, options.sheet, lambda done: bar.update(done - bar.n))
        return _without_numbering(_of_rows(rows, options.decimal_mark, options.ignore))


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
    return Matrix(
        values=values.astype(float, copy=False),
        places=[f"row {number}" for number in range(1, len(values) + 1)],
        columns=list(range(1, values.shape[1] + 1)),
        headers=[],
        labels={},
        summaries=[],
    )


def _of_rows(rows: Rows, decimal_mark: str | None, ignored: Collection[str]) -> Matrix:
    filled = _filled(rows.each)
    sample = list(islice(filled, _SAMPLE_ROWS))
    numeric = _numeric_columns(sample)
    cells = [(place, cell) for place, row in sample for cell in row[:_SAMPLE_COLUMNS]]
    reader = _RowReader(decimal_mark or mark_of_sample(cells, rows.separator))

    header: list[Cell] = []
    while len(sample) > 1 and _is_header(sample[0][1], sample[1][1], numeric, reader):
        place, header = sample.pop(0)
        note(f"skipped {place}, a header")
    first_place, first_row = sample[0]
    width = len(first_row)
    if len(header) == width - 1:  # as R writes it, with no header above the rows' names
        header = ["", *header]
    headers = [str(cell) for cell in header] if len(header) == width else []
    ignored_labels = set(map(label_of, ignored))
    kept, of_labels, of_summaries = _column_roles(width, headers, numeric, ignored_labels)

    places = []
    values = []
    labels: list[list[str]] = []
    summary_rows = []
    summary_columns = {column: Summary(headers[column], "columns", {}) for column in of_summaries}
    for place, row in chain(sample, filled):
        if len(row) != width:
            raise unreadable(f"{place}: it has {len(row)} cells, and {first_place} has {width}")
        own_labels = [str(row[column]) for column in of_labels]
        if name := next(filter(is_summary, [*own_labels, str(row[0])]), None):
            note(f"skipped {place}, a summary")
            if label_of(name) not in ignored_labels:
                summary_rows.append(_summary_row(name, row, kept, reader))
            continue
        check_no_weights(own_labels)
        places.append(place)
        labels.append(own_labels)
        values.append(reader.numbers(place, row, kept))
        for column, summary in summary_columns.items():
            summary.numbers[place] = reader.number(row[column])
    if not values or not kept:
        raise unreadable(
            "the file holds nothing but labels and summaries; rename any path that is called "
            "min, max, mean or the like"
        )
    names = [(headers and headers[column]) or f"column {column + 1}" for column in of_labels]
    return Matrix(
        values=np.array(values),
        places=places,
        columns=[column + 1 for column in kept],
        headers=[headers[column] for column in kept] if headers else [],
        labels={name: [row[index] for row in labels] for index, name in enumerate(names)},
        summaries=[*summary_rows, *summary_columns.values()],
    )


def _summary_row(name: str, row: list[Cell], columns: list[int], reader: "_RowReader") -> Summary:
    return Summary(name, "rows", {column + 1: reader.number(row[column]) for column in columns})


def _filled(rows: Iterator[Row]) -> Iterator[Row]:
    """Without blank rows, comments, and the blanks at a row's end."""
    for place, cells in rows:
        while cells and cells[-1] == "":
            cells.pop()
        if cells and not str(cells[0]).startswith(("# ", "##")):
            yield place, cells


def _numeric_columns(sample: list[Row]) -> list[int]:
    """Those with a number in some row that is surely data. The others hold names or dates."""
    data = [cells for _, cells in sample[len(sample) // 2 :]]
    numeric = [
        column
        for column in range(max(map(len, data), default=0))
        if any(column < len(cells) and is_number(cells[column]) for cells in data)
    ]
    if not numeric:
        raise unreadable("the file starts with no numbers")
    return numeric


def _is_header(
    row: list[Cell], below: list[Cell], numeric: list[int], reader: "_RowReader"
) -> bool:
    """It has no numbers. Or they rise, beside a corner such as "scenario" or a blank.

    Any other row with words among its numbers is data, and has a fault.
    """
    found = (reader.number(row[column]) for column in numeric if column < len(row))
    numbers = [number for number in found if number is not None]
    beside = ((str(cell), str(under)) for cell, under in zip(row, below, strict=False))
    corner, under = next((pair for pair in beside if pair[1]), ("", ""))
    has_corner = heads_labels(corner) and corner != under
    rises = all(one < later for one, later in pairwise(numbers))
    return not numbers or (has_corner and (rises or 0 in numbers))


def _column_roles(
    width: int, headers: list[str], numeric: list[int], ignored_labels: set[str]
) -> tuple[list[int], list[int], list[int]]:
    """The columns that hold data, those that hold labels, and those named like summaries."""
    is_numeric = set(numeric).__contains__
    kept = []
    of_labels = []
    of_summaries = []
    for column in range(width):
        header = headers[column] if headers else None
        if header and label_of(header) in ignored_labels:
            note(f"skipped the column {header!r}")
        elif header and is_summary(header):
            note(f"skipped the column {header!r}, a summary")
            of_summaries.append(column)
        elif not is_numeric(column) or (header is not None and heads_labels(header) and width > 1):
            note(f"read column {column + 1} as labels")
            of_labels.append(column)
        else:
            kept.append(column)
    check_no_weights([headers[column] for column in kept] if headers else [])
    return kept, of_labels, of_summaries


class _RowReader:
    def __init__(self, decimal_mark: str) -> None:
        self._has_point = decimal_mark == "point"
        self._numbers = Numbers((), decimal_mark, separator=None)

    def number(self, cell: Cell) -> float | None:
        value = self._numbers.read(cell, is_decimal=True, unit="")
        is_real = isinstance(value, int | float) and not isinstance(value, bool)
        return float(value) if is_real else None  # type: ignore[arg-type]

    def numbers(self, place: str, row: list[Cell], columns: Sequence[int]) -> Array:
        """Plain digits are read all at once, and other forms one by one."""
        cells = [row[column] for column in columns]
        with suppress(ValueError, TypeError):
            if self._has_point and bool not in set(map(type, cells)):
                return np.array(cells, float)
            if not self._has_point and "." not in (text := "\n".join(cells)):
                return np.array(text.replace(",", ".").split("\n"), float)
        values = list(map(self.number, cells))
        if None in values:
            index = values.index(None)
            cell = cells[index]
            fault = "is empty" if cell == "" else f"must be a number, got {cell!r:.40}"
            raise unreadable(f"{place}, column {columns[index] + 1}: {fault}")
        return np.array(values)


def _without_numbering(matrix: Matrix) -> Matrix:
    """A first row or column that only counts, such as 0, 1, 2, is one of labels too."""
    top = matrix.values[0].tolist()
    if len(matrix.values) > 1 and not matrix.headers and (only_counts(top) or only_counts(top[1:])):
        note(f"skipped {matrix.places[0]}, which only counts")
        matrix = matrix._replace(
            values=matrix.values[1:],
            places=matrix.places[1:],
            headers=[f"{number:.10g}" for number in top],
            labels={name: labels[1:] for name, labels in matrix.labels.items()},
        )
    left = matrix.values[:, 0].tolist()
    if len(matrix.columns) > 1 and only_counts(left):
        name = f"column {matrix.columns[0]}"
        note(f"read {name} as labels, since it only counts")
        matrix = matrix._replace(
            values=matrix.values[:, 1:],
            columns=matrix.columns[1:],
            headers=matrix.headers[1:],
            labels=matrix.labels | {name: [f"{number:.10g}" for number in left]},
        )
    return matrix

"""A correlation from a file: a matrix of numbers, with or without labels around it."""

import re
from pathlib import Path
from typing import Any

from ..files.messages import unreadable
from ..files.numbers import Numbers, is_number
from ..files.records import Row
from ..files.source import Cell, Grid, Source


def read_correlation(path: Path) -> Any:
    """A request's `correlation`. Where a table has only one triangle, the other mirrors it."""
    source = Source.of_file(path)
    if source.is_json:
        return source.document
    grids = source.grids(encoding=None, sheet=None)
    # The right separator leaves the most cells that are numbers.
    grid = max(grids, key=lambda one: sum(is_number(c) for _, cells in one.rows for c in cells))
    rows = _matrix_rows(grid)
    if not rows:
        raise unreadable("the file has no matrix")

    labels, row_labels, rows = _without_labels(rows)
    numbers = Numbers([(place, c) for place, cells in rows for c in cells], None, grid.separator)
    matrix = [[numbers.read(c, is_decimal=True, unit="") for c in cells] for _, cells in rows]
    matrix = _mirrored(matrix) if row_labels == labels else matrix
    if not labels:
        return matrix
    is_square = {len(labels), len({*labels}), len({*row_labels}), *map(len, matrix)} == {len(rows)}
    if not is_square or {*labels} != {*row_labels}:
        raise unreadable(
            "the table must be square, with each label once above it and once beside it. Above "
            f"are {', '.join(labels)}, and beside {', '.join(row_labels)}"
        )
    by_label = (dict(zip(labels, row, strict=True)) for row in matrix)
    return dict(zip(row_labels, by_label, strict=True))


def _matrix_rows(grid: Grid) -> list[Row]:
    """From the row above the first that has a 1, and without empty columns on the right."""
    rows = [(place, cells) for place, cells in grid.rows if any(cell != "" for cell in cells)]
    first = next((at for at, (_, cells) in enumerate(rows) if any(map(_is_one, cells))), 0)
    rows = rows[max(first - 1, 0) :]
    width = max(
        (at + 1 for _, cells in rows for at, cell in enumerate(cells) if cell != ""), default=0
    )
    return [(place, cells[:width]) for place, cells in rows]


def _is_one(cell: Cell) -> bool:
    return bool(re.fullmatch(r"1([.,]0+\d*)?|0[.,]9{5}\d*|100([.,]0*)?%", str(cell)))


def _without_labels(rows: list[Row]) -> tuple[list[str], list[str], list[Row]]:
    """The labels above the matrix, those beside it, and its rows. The first serve for both."""
    (_, top), *below = rows
    if is_number(top[0]) or not below:
        return [], [], rows
    above = [str(cell).upper() for cell in top[-len(below) :]]
    has_corner = len(top) > len(below)  # a cell above the labels at the side
    if not has_corner and is_number(below[0][1][0]):
        return above, above, below
    beside = [str(cells[0]).upper() for _, cells in below]
    return above, beside, [(place, cells[1:]) for place, cells in below]


def _mirrored(matrix: list[list[Cell]]) -> list[list[Cell]]:
    size = len(matrix)
    padded = [row + [""] * (size - len(row)) for row in matrix]
    return [
        [padded[j][i] if cell == "" and j < size else cell for j, cell in enumerate(row)]
        for i, row in enumerate(padded)
    ]

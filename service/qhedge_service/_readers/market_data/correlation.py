"""A correlation from a file: a matrix of numbers, with or without labels around it."""

import re
from pathlib import Path
from typing import Any

from ..files.messages import note, unreadable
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
    above, rows = _matrix_rows(grid)
    if not rows:
        raise unreadable("the file has no matrix")

    labels, row_labels, rows = _without_labels(above, rows)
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


def _matrix_rows(grid: Grid) -> tuple[Row | None, list[Row]]:
    """The rows from the first that has a 1, without empty margins, and the row above those."""
    rows = [(place, cells) for place, cells in grid.rows if _filled(cells)]
    first = next((at for at, (_, cells) in enumerate(rows) if any(map(_is_one, cells))), 0)
    above = rows[first - 1] if first else None
    used = [at for _, cells in rows[first:] for at, cell in enumerate(cells) if cell != ""]
    left = min(used, default=0)
    right = max(used, default=0) + 1
    return above, [(place, cells[left:right]) for place, cells in rows[first:]]


def _filled(cells: list[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell != ""]


def _is_one(cell: Cell) -> bool:
    return bool(re.fullmatch(r"1([.,]0+\d*)?|0[.,]9{5}\d*|100([.,]0*)?%", str(cell)))


def _could_be_label(cell: Cell) -> bool:
    """A ticker may be all digits, as 7203 is, but it has no decimal mark."""
    return not is_number(cell) or str(cell).isdigit()


def _without_labels(above: Row | None, rows: list[Row]) -> tuple[list[str], list[str], list[Row]]:
    """The labels above the matrix, those beside it, and its rows.

    Labels may be numbers, so the shape finds them: a matrix is square, and a row or a column too
    many holds labels. If they stand on one side only, they serve for both.
    """
    width = max(len(cells) for _, cells in rows)
    if _starts_with_labels(rows, width):
        above, *rows = rows
    size = len(rows)
    first_column = [cells[0] for _, cells in rows]
    has_side = width == size + 1 and all(map(_could_be_label, first_column))
    if width != size and not has_side:
        raise unreadable(
            "the matrix must be square, with 1 on its diagonal, but from "
            f"{rows[0][0]} on there are {size} rows and {width} columns"
        )

    top = _labels_above(above, size, has_corner=has_side)
    if not has_side:
        if above and not top:
            note(f"took {above[0]} for a title, so the matrix is in the order of the assets")
        return top, top, rows
    side = [str(cell).upper() for cell in first_column]
    return top or side, side, [(place, cells[1:]) for place, cells in rows]


def _starts_with_labels(rows: list[Row], width: int) -> bool:
    """Whether the first row holds labels. It is among the rows if one of its labels is 1."""
    top = rows[0][1]
    if len(rows) < 2 or not all(map(_could_be_label, top)):
        return False
    starts_with_corner = len(rows) == width and not _is_one(top[0])
    return len(rows) > width or starts_with_corner


def _labels_above(above: Row | None, size: int, *, has_corner: bool) -> list[str]:
    """There are none if the row has a single cell, which is a title."""
    labels = [str(cell).upper() for cell in _filled(above[1])] if above else []
    if len(labels) == 1 and size > 1:
        return []
    # The cell above the labels at the side may be filled, as with "name".
    return labels[1:] if has_corner and len(labels) > size else labels


def _mirrored(matrix: list[list[Cell]]) -> list[list[Cell]]:
    size = len(matrix)
    padded = [row + [""] * (size - len(row)) for row in matrix]
    return [
        [padded[j][i] if cell == "" and j < size else cell for j, cell in enumerate(row)]
        for i, row in enumerate(padded)
    ]

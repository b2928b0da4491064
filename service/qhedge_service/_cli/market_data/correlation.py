"""A correlation from a file: a matrix of numbers, with or without labels around it."""

from pathlib import Path
from typing import Any

from ..files.messages import unreadable
from ..files.numbers import Numbers, is_number
from ..files.source import Cell, Source


def read_correlation(path: Path) -> Any:
    """A request's `correlation`. Where a table has only one triangle, the other mirrors it."""
    source = Source(path)
    if source.is_json:
        return source.document
    grids = source.grids(encoding=None, sheet=None)
    # The right separator leaves the most cells that are numbers.
    grid = max(grids, key=lambda one: sum(is_number(c) for _, cells in one.rows for c in cells))
    rows = [(place, cells) for place, cells in grid.rows if any(cell != "" for cell in cells)]
    if not rows:
        raise unreadable("the file is empty")

    # Labels may be numbers, as some tickers are. But a matrix itself starts with 1.
    _, first = rows[0]
    labels = []
    if not is_number(first[0]):
        rows = rows[1:]
        labels = [str(cell) for cell in first[-len(rows) :]] if rows else []
    row_labels = labels
    if rows and (len(first) > len(rows) or not is_number(rows[0][1][0])) and labels:
        row_labels = [str(cells[0]) for _, cells in rows]
        rows = [(place, cells[1:]) for place, cells in rows]

    numbers = Numbers([(place, c) for place, cells in rows for c in cells], None, grid.separator)
    matrix = [[numbers.read(c, is_decimal=True, unit="") for c in cells] for _, cells in rows]
    matrix = _mirrored(matrix) if row_labels == labels else matrix
    if not labels:
        return matrix
    if (
        len({*labels}) != len(rows)
        or {*labels} != {*row_labels}
        or {*map(len, matrix)} != {len(rows)}
    ):
        raise unreadable(
            "the table must be square, with each label once above it and once beside it"
        )
    by_label = (dict(zip(labels, row, strict=True)) for row in matrix)
    return dict(zip(row_labels, by_label, strict=True))


def _mirrored(matrix: list[list[Cell]]) -> list[list[Cell]]:
    size = len(matrix)
    padded = [row + [""] * (size - len(row)) for row in matrix]
    return [
        [padded[j][i] if cell == "" and j < size else cell for j, cell in enumerate(row)]
        for i, row in enumerate(padded)
    ]

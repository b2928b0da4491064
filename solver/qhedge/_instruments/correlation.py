"""A basket's correlation: a plain matrix, or one whose labels are the assets' names."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core.checks import check_decimal
from .._core.errors import InvalidInputError
from .._core.inputs import numbers, table_rows
from .._core.warnings import QHedgeWarning, warn

_CORRELATION_ROUNDING = 1e-6  # several roundings to single precision, each of 6e-8
_LEAST_EIGENVALUE = 1e-10  # the hedge inverts the matrix, and loses these many digits


def checked_correlation(given: Any, names: Sequence[str | None]) -> tuple[tuple[float, ...], ...]:
    """In the order of the assets of these names; exactly symmetric, with a unit diagonal."""
    labelled = _labelled(given)
    listed = _in_order(labelled, names) if labelled else table_rows("correlation", given)
    rows = tuple(numbers(f"correlation[{i}]", row) for i, row in enumerate(listed))
    assets = len(names)
    _check_entry_for_each_asset("correlation", rows, assets)
    for i, row in enumerate(rows):
        _check_entry_for_each_asset(f"correlation[{i}]", row, assets)
    for i, j in np.ndindex(assets, assets):
        _check_correlation_entry(rows, i, j)

    matrix = (np.array(rows) + np.transpose(rows)) / 2
    np.fill_diagonal(matrix, 1.0)
    smallest = np.linalg.eigvalsh(matrix)[0]
    if smallest < _LEAST_EIGENVALUE:
        raise InvalidInputError(
            "correlation",
            f"must be positive definite, but its smallest eigenvalue is {smallest:.3g}",
        )
    return tuple(map(tuple, matrix.tolist()))


class _Labelled(NamedTuple):
    entries: dict[str, dict[str, object]]  # by one label and then the other
    is_ordered: bool  # as a DataFrame is. JSON does not keep the order of a mapping.


def _labelled(given: Any) -> _Labelled | None:
    """None for a plain matrix, and for a DataFrame whose rows and columns are only numbered."""
    if isinstance(given, Mapping):
        if not all(isinstance(row, Mapping) for row in given.values()):
            raise InvalidInputError("correlation", "must map each name to a mapping of names")
        entries = {_key(label): _by_label(row, row.values()) for label, row in given.items()}
        return _Labelled(entries, is_ordered=False)
    axes = [axis for axis in getattr(given, "axes", ()) if not _is_numbered(axis)]
    if not axes or not hasattr(given, "columns"):
        return None
    # The labels of one axis serve for both.
    rows = [_by_label(axes[-1], row) for row in table_rows("correlation", given)]
    return _Labelled(_by_label(axes[0], rows), is_ordered=True)


def _is_numbered(labels: Any) -> bool:
    return list(labels) == list(range(len(labels)))


def _key(label: object) -> str:
    """Case does not count, nor the upper levels of a label such as ("Close", "SPY")."""
    return str(label[-1] if isinstance(label, tuple) else label).strip().upper()


def _by_label(labels: Any, values: Any) -> dict[str, Any]:
    texts = list(map(_key, labels))
    if len(set(texts)) != len(values):
        raise InvalidInputError("correlation", "must be square, and have each label once")
    return dict(zip(texts, values, strict=True))


def _in_order(labelled: _Labelled, names: Sequence[str | None]) -> list[list[object]]:
    """The rows and columns of these names. Others, as of a larger universe, are left out."""
    entries = labelled.entries
    shown = ", ".join(list(entries)[:10])
    order = list(map(_key, names))
    if labelled.is_ordered and entries.keys().isdisjoint(order):
        order = list(entries)
        message = f"has labels that name no asset, so they were taken in their order: {shown}"
        warn([QHedgeWarning("assumed", "correlation", message)])
    for index, name in enumerate(order):
        if name not in entries or order.index(name) != index:
            raise InvalidInputError(
                f"assets[{index}].name",
                f"must be one of the correlation's labels ({shown}), and no other asset's name; "
                f"got {names[index]!r}",
            )
        if missing := [other for other in order if other in entries and other not in entries[name]]:
            raise InvalidInputError("correlation", f"has no entry for {name} and {missing[0]}")
    return [[entries[name][other] for other in order] for name in order]


def _check_entry_for_each_asset(field: str, entries: Sequence[object], assets: int) -> None:
    if len(entries) != assets:
        raise InvalidInputError(
            field, f"must have an entry for each of the {assets} assets, got {len(entries)}"
        )


def _check_correlation_entry(rows: Sequence[Sequence[float]], i: int, j: int) -> None:
    field = f"correlation[{i}][{j}]"
    value = rows[i][j]
    if not abs(value) <= 1 + _CORRELATION_ROUNDING:
        check_decimal(field, value, -1.0, 1.0)
    if i == j and abs(value - 1) > _CORRELATION_ROUNDING:
        raise InvalidInputError(field, f"is on the diagonal and must be 1, got {value:.8g}")
    if j < i and abs(value - rows[j][i]) > _CORRELATION_ROUNDING:
        raise InvalidInputError(
            field,
            f"must equal correlation[{j}][{i}] ({rows[j][i]:.8g}), as the matrix is symmetric; "
            f"got {value:.8g}",
        )

"""Trades from a CSV file, however a spreadsheet has saved it."""

import codecs
import csv
import io
import json
import re
from collections.abc import Collection, Iterator

from .._problems import ProblemError
from .._schemas.fields import advise
from .columns import COLUMNS

_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_ROWS_BEFORE_HEADER = 20


def read_csv(
    data: bytes, encoding: str | None, ignored: Collection[str]
) -> list[tuple[str, dict[str, str]]]:
    """For each trade, where it stands and its cells by column. Blank cells are left out."""
    text = _decode(data, encoding)
    header, rows = max((_table(text, separator) for separator in ",;\t|"), key=_recognised)
    if not _recognised((header, rows)):
        raise _unreadable(f"no header row was found; the columns are {', '.join(COLUMNS)}")
    names = _check_header(header, {_column_name(name) for name in ignored})
    trades = []
    for number, cells in rows:
        if not any(cells) or [_column_name(cell) for cell in cells] == names:
            continue
        named = dict(zip(names, cells, strict=False))
        strays = [c for i, c in enumerate(cells) if c and (i >= len(names) or not names[i])]
        if strays:
            raise _unreadable(
                f"row {number}: {strays[-1]!r} stands under no column; is a comma left unquoted?"
            )
        if len(cells) < len(names) and any(names[len(cells) :]) and len(cells) > 1:
            raise _unreadable(
                f"row {number}: it has {len(cells)} cells, and the header {len(names)}"
            )
        trades.append((f"row {number}", {k: v for k, v in named.items() if v and k in COLUMNS}))
    _settle_decimal_marks(trades)
    return trades


def _decode(data: bytes, encoding: str | None) -> str:
    try:
        return data.decode(encoding or json.detect_encoding(data)).removeprefix(
            codecs.BOM_UTF8.decode()
        )
    except LookupError:
        raise _unreadable(f"--encoding {encoding} is not an encoding") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise _unreadable(
            f"row {line}: the file is not {error.encoding} text; save it as CSV UTF-8, or name its "
            "code page, as in --encoding cp1252"
        ) from None


def _table(text: str, separator: str) -> tuple[list[str], Iterator[tuple[int, list[str]]]]:
    """The first row that looks like a header under this separator, and the rows after it."""
    rows = _rows(text, separator)
    for number, cells in rows:
        if _recognised((cells, rows)) >= 2 or number > _ROWS_BEFORE_HEADER:
            return cells, rows
    return [], rows


def _rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        for number, cells in enumerate(reader, start=1):
            yield number, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise _unreadable(f"row {reader.line_num}: {error}") from None


def _recognised(table: tuple[list[str], object]) -> int:
    return sum(_column_name(cell) in COLUMNS for cell in table[0])


def _column_name(cell: str) -> str:
    name = re.sub(r"[\s_-]+", "_", cell.strip().lower()).rpartition(".")[2]
    return next((known for known in COLUMNS if known.replace("_", "") == name), name)


def _check_header(header: list[str], ignored: set[str]) -> list[str]:
    """An unknown column is never skipped unasked: it may be a rate under another name."""
    names = [_column_name(cell) for cell in header]
    for cell, name in zip(header, names, strict=True):
        if name in COLUMNS and names.count(name) > 1:
            raise _unreadable(f"the header has the column {name} twice")
        if name and name not in COLUMNS and name not in ignored:
            raise _unreadable(
                f"the header has an unknown column {cell!r}; {advise(name, tuple(COLUMNS))} "
                f"To skip it, add --ignore {cell!r}"
            )
    return [f"ignored {name}" if name in ignored else name for name in names]


def _settle_decimal_marks(trades: list[tuple[str, dict[str, str]]]) -> None:
    """Commas are decimal marks if some number, such as 0,25, can be read in no other way."""
    numbers = [(row, cells, k) for row, cells in trades for k in cells if COLUMNS[k].is_number]
    values = (cells[name] for _, cells, name in numbers)
    if not any(_DECIMAL_COMMA.fullmatch(v) and not _MAYBE_THOUSANDS.fullmatch(v) for v in values):
        return
    mixed = any("." in cells[name] for _, cells, name in numbers)
    for row, cells, name in numbers:
        if mixed and _MAYBE_THOUSANDS.fullmatch(cells[name]):
            raise _unreadable(
                f"{row}: {name}: {cells[name]!r} is ambiguous in a file with both decimal commas "
                "and points; write it without a thousands separator"
            )
        if _DECIMAL_COMMA.fullmatch(cells[name]):
            cells[name] = cells[name].replace(",", ".")


def _unreadable(reason: str) -> ProblemError:
    return ProblemError("invalid_input", reason)

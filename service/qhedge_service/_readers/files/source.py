"""A file as grids of cells, before any cell is given a meaning."""

import codecs
import csv
import gzip
import io
import json
import sys
import zlib
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from ..._problems import ProblemError
from ..._schemas.parsing import parse_json
from .messages import unreadable

Cell: TypeAlias = Any
"""Text without its padding, and "" if blank. Workbooks and JSON also have numbers and dates."""
SEPARATORS = ",;\t|"
_GZIP = b"\x1f\x8b"
_MAX_UNPACKED = 200 * 2**20  # bytes: twenty times the largest chain
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an .xls or a password-protected workbook; save it as a plain .xlsx",
    b"PAR1": "in Parquet; export it as CSV",
}


class Grid(NamedTuple):
    rows: list[tuple[str, list[Cell]]]  # each with where it stands
    sheet: str | None = None
    separator: str | None = None


class Rows(NamedTuple):
    """Those of a file that is too large to hold as cells."""

    each: Iterator[tuple[str, list[Cell]]]  # with where it stands
    separator: str | None = None


class Source:
    """The bytes of a file. `suffix` is that of its name, such as ".csv"."""

    def __init__(self, data: bytes, suffix: str) -> None:
        self.data = data
        self._suffix = suffix

    @classmethod
    def of_file(cls, path: Path) -> "Source":
        """The path "-" is standard input."""
        try:
            data = sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
        except OSError as error:
            raise unreadable(f"{path}: {error.strerror}") from None
        if data.startswith(_GZIP):
            data = _unpacked(data)
        for start, what in _OTHER_FORMATS.items():
            if data.startswith(start):
                raise unreadable(f"the file is {what}")
        return cls(data, Path(path.name.lower().removesuffix(".gz")).suffix)

    @classmethod
    def of_text(cls, text: str) -> "Source":
        """Its byte-order mark keeps any text from passing for another encoding, or a workbook."""
        return cls(text.encode("utf-8-sig", errors="replace"), suffix="")

    @property
    def is_workbook(self) -> bool:
        return self.data.startswith(b"PK\x03\x04")

    @property
    def is_npy(self) -> bool:
        return self.data.startswith(b"\x93NUMPY")

    @property
    def is_json(self) -> bool:
        if self.is_workbook or self._suffix == ".csv":
            return False
        start = self.data[:256].decode(json.detect_encoding(self.data), errors="ignore")
        return self._suffix == ".json" or start.lstrip().startswith(("{", "["))

    @cached_property
    def document(self) -> Any:
        try:
            return parse_json(self.data)
        except ProblemError as error:
            raise unreadable(error.detail.replace("the body", "the file")) from None

    def grids(self, encoding: str | None, sheet: str | None) -> list[Grid]:
        """The candidates: each sheet of a workbook, or a text under each separator."""
        if self.is_workbook:
            from .workbook import sheets  # openpyxl is slow to import

            return [Grid(rows, sheet=name) for name, rows in sheets(self.data, sheet)]
        if sheet:
            raise unreadable("--sheet only applies to an .xlsx workbook")
        if self.is_json:
            return [_of_records(self.document)]
        text = _decode(self.data, encoding)
        separators = [separator for separator in SEPARATORS if separator in text]
        # The last stands for a single column, whose numbers may have commas of their own.
        return [_of_text(text, separator) for separator in (*separators, None)]

    def rows(
        self, encoding: str | None, sheet: str | None, progress: Callable[[float], object]
    ) -> Rows:
        """One after another, for a block of numbers. `progress` gets the share that was read."""
        if self.is_workbook:
            from .workbook import streamed_rows  # openpyxl is slow to import

            return Rows(streamed_rows(self.data, sheet, progress))
        if sheet:
            raise unreadable("--sheet only applies to an .xlsx workbook")
        if self.is_json:
            return Rows(_of_lists(self.document))
        lines = _decode(self.data, encoding).splitlines()
        separator = _separator_of(lines)
        return Rows(_of_lines(lines, separator, progress), separator)


def _of_lists(document: Any) -> Iterator[tuple[str, list[Cell]]]:
    if not isinstance(document, list) or not all(isinstance(row, list) for row in document):
        raise unreadable("the file must hold a list of rows, each a list of numbers")
    for number, row in enumerate(document, start=1):
        yield f"row {number}", ["" if cell is None else cell for cell in row]


def _separator_of(lines: list[str]) -> str:
    """By the last line, which is data. A comma comes last, since numbers may have their own."""
    last = next((line.strip() for line in reversed(lines) if line.strip(" \t" + SEPARATORS)), "")
    outside_quotes = "".join(last.split('"')[::2])
    return next((mark for mark in ";\t|," if mark in outside_quotes), " ")


def _of_lines(
    lines: list[str], separator: str, progress: Callable[[float], object]
) -> Iterator[tuple[str, list[Cell]]]:
    trimmed = (line.strip(" ") for line in lines)
    reader = csv.reader(trimmed, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            progress(reader.line_num / len(lines))
            yield f"row {reader.line_num}", [cell.strip() for cell in cells]
    except csv.Error as error:
        raise unreadable(f"row {reader.line_num}: {error}") from None


def _unpacked(data: bytes) -> bytes:
    try:
        with gzip.open(io.BytesIO(data)) as file:
            unpacked = file.read(_MAX_UNPACKED + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise unreadable(f"the file is compressed with gzip, but damaged: {error}") from None
    if len(unpacked) > _MAX_UNPACKED:
        raise unreadable(f"the file unpacks to more than the limit of {_MAX_UNPACKED} bytes")
    return unpacked


def is_by_column(document: dict[str, Any]) -> bool:
    """Whether it is a table as pandas writes one by default: columns of values by row label."""
    columns = list(document.values())
    return (
        bool(columns)
        and document.keys().isdisjoint({"payoff", "market"})
        and all(isinstance(one, dict) and one.keys() == columns[0].keys() for one in columns)
    )


def _of_records(document: Any) -> Grid:
    if isinstance(document, dict) and is_by_column(document):
        labels = next(iter(document.values()))
        document = [{name: values[label] for name, values in document.items()} for label in labels]
    elif isinstance(document, dict):
        document = document["items"] if document.keys() == {"items"} else [document]
    if not isinstance(document, list) or not all(isinstance(item, dict) for item in document):
        raise unreadable("the file must hold a list of records")
    header = list({name: 0 for item in document for name in item if item[name] is not None})
    rows = [
        (f"item {number}", ["" if item.get(name) is None else item[name] for name in header])
        for number, item in enumerate(document, start=1)
    ]
    return Grid([("the keys", header), *rows])


def _decode(data: bytes, encoding: str | None) -> str:
    try:
        text = data.decode(encoding or json.detect_encoding(data))
    except LookupError:
        raise unreadable(f"--encoding {encoding} is not an encoding") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise unreadable(
            f"row {line}: the file is not {error.encoding} text; save it as CSV UTF-8, or name its "
            "code page, as in --encoding cp1252"
        ) from None
    return text.removeprefix(codecs.BOM_UTF8.decode()).removesuffix("\x1a")


def _of_text(text: str, separator: str | None) -> Grid:
    file = io.StringIO(text, newline="")
    reader = csv.reader(file, delimiter=separator or "\x1f", skipinitialspace=True)
    try:
        rows = [(f"row {n}", [cell.strip() for cell in cells]) for n, cells in enumerate(reader, 1)]
    except csv.Error as error:
        raise unreadable(f"row {reader.line_num}: {error}") from None
    return Grid(rows, separator=separator)

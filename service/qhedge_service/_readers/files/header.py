"""Which column each header stands for."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from ..._schemas.advice import squashed, suggestion
from .column import Column
from .messages import note, unreadable
from .source import Cell

_UNIT = re.compile(r"[\s(\[,]*(?:\bin\s+)?(%|\bpct\b|\bbps?\b)[\s)\]]*", re.IGNORECASE)
_PER_YEAR = re.compile(r"[\s(\[]+p\.?\s?a\.?[)\]]?$", re.IGNORECASE)
_NESTED = re.compile(r"^(payoff|market|cohort)\.", re.IGNORECASE)  # as pandas flattens a request


class Heading(NamedTuple):
    name: str
    unit: str = ""  # "%" or "bp", if the header says that its numbers are in those
    is_alias: bool = False


class Headers:
    def __init__(self, columns: Mapping[str, Column]) -> None:
        self._columns = columns
        self._aliases = {
            squashed(alias): name
            for name, column in columns.items()
            for alias in column.aliases.split(",")
            if alias
        }
        self._exact = {squashed(name): name for name in columns}

    def meaning(self, cell: Cell) -> Heading | None:
        """None for a header that is not known, or whose unit does not suit its column."""
        text = _NESTED.sub("", str(cell))
        unit = ""
        if written_unit := _UNIT.search(text):
            unit = "bp" if "b" in written_unit[1].lower() else "%"
            text = _UNIT.sub(" ", text).strip()
        word = squashed(_PER_YEAR.sub("", text))
        name = self._exact.get(word) or self._aliases.get(word)
        if not name or (unit and self._columns[name].kind != "decimal"):
            return None
        return Heading(name=name, unit=unit, is_alias=word not in self._exact)

    def settle(
        self, header: list[Cell], ignored: Collection[str], *, ignore_unknown: bool
    ) -> list[Heading | None]:
        """The meaning of each cell of the header row; None for a column that is skipped.

        An unknown column is never skipped unasked: it may be a rate under another name.
        """
        ignored_labels = set(map(label_of, ignored))
        headings = []
        unknown = []
        for cell in header:
            is_wanted = cell != "" and label_of(cell) not in ignored_labels
            heading = self.meaning(cell) if is_wanted else None
            headings.append(heading)
            if is_wanted and not heading:
                unknown.append(str(cell))
        if unknown and not ignore_unknown:
            raise unreadable(self._complaint(unknown))
        if unknown:
            note(f"skipped the unknown columns {', '.join(map(self._described, unknown))}")
        return _each_name_once(header, headings)

    def _complaint(self, unknown: list[str]) -> str:
        which = "an unknown column" if len(unknown) == 1 else "unknown columns"
        return (
            f"the header has {which}: {', '.join(map(self._described, unknown))}. The columns are "
            f"{', '.join(self._columns)}. To skip one that does not bear on the result, add "
            "--ignore COLUMN; to skip all of these, --ignore-unknown"
        )

    def _described(self, cell: str) -> str:
        advice = suggestion(cell, tuple(self._columns))
        return f"{cell!r} ({advice})" if advice else repr(cell)


def _each_name_once(header: list[Cell], headings: list[Heading | None]) -> list[Heading | None]:
    """An alias gives way to the column of the exact name. Any other repeat is refused."""
    exact_names = {heading.name for heading in headings if heading and not heading.is_alias}
    kept = list(headings)
    first_cells: dict[str, Cell] = {}
    for index, (cell, heading) in enumerate(zip(header, headings, strict=True)):
        if not heading:
            continue
        if heading.is_alias and heading.name in exact_names:
            note(f"skipped the column {cell!r}, since there is one called {heading.name}")
            kept[index] = None
            continue
        if heading.name in first_cells:
            raise unreadable(
                f"the header has the column {heading.name} twice, as "
                f"{first_cells[heading.name]!r} and {cell!r}; remove one, or name it with --ignore"
            )
        first_cells[heading.name] = cell
        if heading.is_alias or heading.unit:
            unit = f", in {heading.unit}" if heading.unit else ""
            note(f"read the column {cell!r} as {heading.name}{unit}")
    return kept


def label_of(cell: Cell) -> str:
    return squashed(_NESTED.sub("", str(cell))) or str(cell).strip()

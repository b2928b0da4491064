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
_NESTED = re.compile(r"^(payoff|market)\.", re.IGNORECASE)  # as pandas flattens a request


class Heading(NamedTuple):
    name: str
    unit: str = ""  # "%" or "bp", if the header says that its numbers are in those
    is_alias: bool = False


class Headers:
    def __init__(self, columns: Mapping[str, Column]) -> None:
        self._columns = columns
        aliases = ((a, name) for name, c in columns.items() for a in c.aliases.split(",") if a)
        self._aliases = {squashed(alias): name for alias, name in aliases}
        self._exact = {squashed(name): name for name in columns}

    def meaning(self, cell: Cell) -> Heading | None:
        text, unit = _NESTED.sub("", str(cell)), ""
        if found := _UNIT.search(text):
            text, unit = _UNIT.sub(" ", text).strip(), "bp" if "b" in found[1].lower() else "%"
        word = squashed(_PER_YEAR.sub("", text))
        name = self._exact.get(word) or self._aliases.get(word)
        if not name or (unit and self._columns[name].kind != "decimal"):
            return None
        return Heading(name, unit, is_alias=word not in self._exact)

    def settle(
        self, header: list[Cell], ignored: Collection[str], *, ignore_unknown: bool
    ) -> list[Heading | None]:
        """None for a column that is skipped.

        An unknown column is never skipped unasked: it may be a rate under another name.
        """
        skipped = set(map(_label, ignored))
        kept = [cell != "" and _label(cell) not in skipped for cell in header]
        found = [
            self.meaning(cell) if keep else None for cell, keep in zip(header, kept, strict=True)
        ]
        unknown = [str(c) for c, keep, f in zip(header, kept, found, strict=True) if keep and not f]
        if unknown and not ignore_unknown:
            raise unreadable(self._complaint(unknown))
        if unknown:
            note(f"skipped the unknown columns {', '.join(map(self._described, unknown))}")
        exact = {heading.name for heading in found if heading and not heading.is_alias}
        taken: dict[str, Cell] = {}
        for index, (cell, heading) in enumerate(zip(header, found, strict=True)):
            if heading and heading.is_alias and heading.name in exact:
                note(f"skipped the column {cell!r}, since there is one called {heading.name}")
                found[index] = None
            elif heading and heading.name in taken:
                raise unreadable(
                    f"the header has the column {heading.name} twice, as {taken[heading.name]!r} "
                    f"and {cell!r}; remove one, or name it with --ignore"
                )
            elif heading:
                taken[heading.name] = cell
                if heading.is_alias or heading.unit:
                    unit = f", in {heading.unit}" if heading.unit else ""
                    note(f"read the column {cell!r} as {heading.name}{unit}")
        return found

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


def _label(cell: Cell) -> str:
    return squashed(_NESTED.sub("", str(cell))) or str(cell).strip()

"""Numbers as people write them. Which mark is the decimal one is settled for the whole file."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

from .conventions import evidence_of
from .messages import note, unreadable

_MARKS = {"point": ".", "comma": ","}
_POWERS = {"": 0, "%": -2, "bp": -4}
_SPACES = re.compile("[ '\u2019\u00a0\u2009\u202f]")  # these can only set thousands apart
_CURRENCY = r"\s?[$€£¥]?\s?"
_WRITTEN = re.compile(
    rf"(?P<sign>[-+\u2212]?){_CURRENCY}(?P<digits>[\d.,](?:[\d.,]|{_SPACES.pattern}(?=\d))*)"
    rf"(?P<exponent>e[-+]?\d{{1,3}})?{_CURRENCY}(?P<unit>%|bp|)s?",
    re.IGNORECASE | re.ASCII,
)
# In thousands, or in India's lakhs and crores
_GROUPED = re.compile(r"[1-9]\d{0,2}(( \d{3})*|( \d\d)*) \d{3}")


class Percentage(float):
    """From a cell that a workbook shows as a percentage: 0.2 for 20%."""


class Numbers:
    """`cells` are all of the file's numbers, each after where it stands.

    Most can be read with one mark only. If those all agree, that mark holds for the rest, such as
    1.000. Where commas part the cells, a point is taken for the mark unless one of them disagrees.
    """

    def __init__(
        self, cells: Iterable[tuple[str, object]], given: str | None, separator: str | None
    ) -> None:
        self._mark = given or _inferred_mark(cells, separator)

    def read(self, cell: object, *, is_decimal: bool, unit: str) -> object:
        """The cell's number, given its header's `unit`. Only a decimal may have a unit of its own.

        What is no number is left as it is, to fail with its own row.
        """
        if isinstance(cell, Percentage):
            return float(cell) if is_decimal else f"{cell * 100:g}%"
        if type(cell) in (int, float):
            return float(Decimal(repr(cell)).scaleb(_POWERS[unit])) if unit else cell
        if not isinstance(cell, str) or not (parts := _parts(cell)):
            return cell

        readings = _readings(cell)
        digits = readings.get(self._mark) if self._mark else next(iter(readings.values()), None)
        if digits is None and self._mark and len(readings) == 1:
            return f"{cell} (without a decimal {self._mark})"
        own_unit = parts["unit"].lower()
        if digits is None or (own_unit and not is_decimal):
            return cell
        size = Decimal(digits + (parts["exponent"] or "")).scaleb(_POWERS[own_unit or unit])
        return float(-size if parts["sign"] in ("-", "\u2212") else size)


def is_number(cell: object) -> bool:
    """Whether it is one under either decimal mark."""
    return bool(_readings(cell)) if isinstance(cell, str) else isinstance(cell, int | float)


def bare_value(cell: object) -> float | None:
    """The cell's number, or None if it has no number or has a unit, as 5% does.

    The file's decimal mark need not be known: 4.500 and 4,500 are both taken for 4.5.
    """
    if isinstance(cell, Percentage) or not is_number(cell):
        return None
    if isinstance(cell, int | float):
        return float(cell)
    text = str(cell)
    parts = _parts(text)
    if not parts or parts["unit"]:
        return None
    exponent = parts["exponent"] or ""
    size = min(float(digits + exponent) for digits in _readings(text).values())
    return -size if parts["sign"] in ("-", "\u2212") else size


def mark_of_sample(cells: Sequence[tuple[str, object]], separator: str | None) -> str:
    """The decimal mark for a file of which these cells are only the first."""
    witnesses, _ = evidence_of(cells, _readings)
    return _inferred_mark(cells, separator) or ("comma" if [*witnesses] == ["comma"] else "point")


def _inferred_mark(cells: Iterable[tuple[str, object]], separator: str | None) -> str | None:
    """The file's decimal mark; None if no cell's value depends on it."""
    witnesses, doubtful = evidence_of(cells, _readings)
    if not doubtful:
        return None

    place, text = doubtful[0]
    readings = _readings(text)
    if len(witnesses) == 1:
        ((mark, witness),) = witnesses.items()
        reason = f"the file also has {witness!r}"
    elif not witnesses and separator == "," and not any("," in cell for _, cell in doubtful):
        mark = "point"
        reason = "commas part its cells"
    else:
        raise unreadable(
            f"{place}: {text!r} is ambiguous: it is {readings['point']} with --decimal-mark point, "
            f"and {readings['comma']} with --decimal-mark comma"
        )
    is_plain_csv = separator == "," and mark == "point" and "," not in text
    if not is_plain_csv:
        note(f"read {text!r} as {readings[mark]}, since {reason}")
    return mark


def _parts(text: str) -> re.Match[str] | None:
    accountants = re.fullmatch(r"\((.+)\)", text)
    return _WRITTEN.fullmatch(f"-{accountants[1]}" if accountants else text)


def _readings(text: str) -> dict[str, str]:
    """The plain digits of the text, under each decimal mark that it can be read with."""
    parts = _parts(text)
    if not parts:
        return {}
    readings = {}
    for name, mark in _MARKS.items():
        grouping_mark = "," if mark == "." else "."
        whole, _, fraction = parts["digits"].partition(mark)
        groups = _SPACES.sub(grouping_mark, whole).split(grouping_mark)
        is_well_grouped = _GROUPED.fullmatch(" ".join(groups)) and not parts["exponent"]
        is_whole_valid = len(groups) == 1 or is_well_grouped
        if is_whole_valid and re.fullmatch(r"\d*", fraction) and (whole or fraction):
            readings[name] = f"{''.join(groups) or 0}.{fraction}".rstrip("0").rstrip(".")
    return readings

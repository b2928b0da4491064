"""Numbers as people write them. Which mark is the decimal one is settled for the whole file."""

import re
from collections.abc import Iterable
from decimal import Decimal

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
        self._mark = given
        if given:
            return
        read = [(place, text, _readings(text)) for place, text in cells if isinstance(text, str)]
        certain = {next(iter(ways)): text for _, text, ways in read if len(ways) == 1}
        doubtful = [
            (place, text, ways) for place, text, ways in read if len(set(ways.values())) > 1
        ]
        if not doubtful:
            return
        place, text, ways = doubtful[0]
        if len(certain) == 1:
            ((self._mark, witness),) = certain.items()
            reason = f"the file also has {witness!r}"
        elif not certain and separator == "," and not any("," in t for _, t, _ in doubtful):
            self._mark, reason = "point", "commas part its cells"
        else:
            raise unreadable(
                f"{place}: {text!r} is ambiguous: it is {ways['point']} with --decimal-mark point, "
                f"and {ways['comma']} with --decimal-mark comma"
            )
        if "," in text or self._mark == "comma" or separator != ",":
            note(f"read {text!r} as {ways[self._mark]}, since {reason}")

    def read(self, cell: object, *, is_decimal: bool, unit: str) -> object:
        """What is no number is left as it is, to fail with its own row."""
        if isinstance(cell, Percentage):
            return float(cell) if is_decimal else f"{cell * 100:g}%"
        if type(cell) in (int, float):
            return float(Decimal(repr(cell)).scaleb(_POWERS[unit])) if unit else cell
        if not isinstance(cell, str) or not (parts := _parts(cell)):
            return cell
        ways, own_unit = _readings(cell), parts["unit"].lower()
        digits = ways.get(self._mark) if self._mark else next(iter(ways.values()), None)
        if digits is None and self._mark and len(ways) == 1:
            return f"{cell} (without a decimal {self._mark})"
        if digits is None or (own_unit and not is_decimal):
            return cell
        value = Decimal(digits + (parts["exponent"] or "")).scaleb(_POWERS[own_unit or unit])
        return float(-value if parts["sign"] in ("-", "\u2212") else value)


def _parts(text: str) -> re.Match[str] | None:
    accountants = re.fullmatch(r"\((.+)\)", text)
    return _WRITTEN.fullmatch(f"-{accountants[1]}" if accountants else text)


def _readings(text: str) -> dict[str, str]:
    """The plain digits of the text, under each decimal mark that it can be read with."""
    ways = {}
    if parts := _parts(text):
        for name, mark in _MARKS.items():
            other = "," if mark == "." else "."
            whole, _, fraction = parts["digits"].partition(mark)
            groups = _SPACES.sub(other, whole).split(other)
            # Thousands, or India's lakhs and crores
            is_grouped = re.fullmatch(r"[1-9]\d{0,2}(( \d{3})*|( \d\d)*) \d{3}", " ".join(groups))
            is_whole = len(groups) == 1 or (is_grouped and not parts["exponent"])
            if is_whole and re.fullmatch(r"\d*", fraction) and (whole or fraction):
                ways[name] = f"{''.join(groups) or 0}.{fraction}".rstrip("0").rstrip(".")
    return ways

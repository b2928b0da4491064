"""Whether the bare numbers in a table of curves are decimals or percentages.

A bare number has no unit, in its cell or in its header. So its size must show whether 0.5 means
50% or 0.5%. Where the size leaves a doubt, the table is refused.
"""

from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from ..files.column import Column
from ..files.header import Headers, Heading, label_of
from ..files.messages import note, unreadable
from ..files.numbers import bare_value, is_number
from ..files.records import Table
from ..files.source import Cell


class _Limits(NamedTuple):
    """A column is judged by its largest size. Between these two limits it is ambiguous."""

    decimal: float  # Up to this size, the column holds decimals.
    percent: float  # Beyond this size, it holds percentages.


_RATE_LIMITS = _Limits(decimal=0.25, percent=1.0)
_VOLATILITY_LIMITS = _Limits(decimal=1.5, percent=5.0)
# Beside a rate that is marked as a percentage, 0.25 is as likely to be 0.25% as 25%.
_LIMITS_BESIDE_MARKED = _Limits(decimal=0.1, percent=_RATE_LIMITS.percent)
# Beside a bare rate in percent, no other is taken for a decimal, though a small one may be.
_LIMITS_BESIDE_PERCENT = _Limits(decimal=0.0, percent=0.1)
_DRIFT_LIMITS_BESIDE_PERCENT = _Limits(decimal=0.0, percent=_RATE_LIMITS.decimal)
_ALWAYS_PERCENT = _Limits(decimal=0.0, percent=0.0)

# No currency's interest rate has been near -3%, so a lower number must be a percentage. That does
# not hold for a drift or a dividend yield, which may well be -0.05.
_INTEREST_RATES = "lending_rate", "borrowing_rate", "par_yield"
_LOWEST_INTEREST_RATE = -0.03
# The least leap from a decimal to a percentage. A number in the wrong unit is a hundred times off,
# and the curve's own slope may hide a factor of five of that.
_UNIT_JUMP = 100 / 5


class _BareColumn(NamedTuple):
    position: int
    title: str  # This is the header as the file has it.
    name: str  # This is the curve that the header stands for.
    numbers: list[float]

    @property
    def largest(self) -> float:
        """The number that is furthest from zero, with its sign."""
        return max(self.numbers, key=abs)


def with_units(table: Table, columns: Mapping[str, Column], ignored: Collection[str]) -> Table:
    """The table, with (%) after the header of each column whose bare numbers are percentages."""
    header = list(table.header)
    bare_columns = _bare_columns(table, columns, ignored)
    rates = [column for column in bare_columns if column.name != "volatility"]
    has_marked_rate = _has_marked_rate(table, columns, ignored)
    for column in bare_columns:
        limits = _limits(column.name, rates, has_marked_rate)
        largest = column.largest
        if abs(largest) > limits.percent:
            _check_one_unit(column)
            header[column.position] = f"{column.title} (%)"
        elif abs(largest) > limits.decimal:
            raise unreadable(_ambiguity(column))
        elif column.name != "volatility":
            note(f"read the column {column.title!r} as decimals: {largest:g} is {100 * largest:g}%")
    return table._replace(header=header)


def _decimal_columns(
    table: Table, columns: Mapping[str, Column], ignored: Collection[str]
) -> Iterator[tuple[int, Heading, list[Cell]]]:
    """The position, the heading and the cells of each column of rates or volatilities."""
    headers = Headers(columns)
    ignored_labels = set(map(label_of, ignored))
    for position, title in enumerate(table.header):
        heading = None if label_of(title) in ignored_labels else headers.meaning(title)
        if heading and columns[heading.name].kind == "decimal":
            yield position, heading, [row[position] for _, row in table.rows if position < len(row)]


def _bare_columns(
    table: Table, columns: Mapping[str, Column], ignored: Collection[str]
) -> list[_BareColumn]:
    """Those that have a bare number other than zero."""
    found = []
    for position, heading, cells in _decimal_columns(table, columns, ignored):
        numbers = [number for number in map(bare_value, cells) if number]
        if numbers and not heading.unit:
            found.append(_BareColumn(position, str(table.header[position]), heading.name, numbers))
    return found


def _has_marked_rate(table: Table, columns: Mapping[str, Column], ignored: Collection[str]) -> bool:
    """Whether any rate has a unit, in its header or in its cell."""
    return any(
        heading.unit or any(is_number(cell) and bare_value(cell) is None for cell in cells)
        for _, heading, cells in _decimal_columns(table, columns, ignored)
        if heading.name != "volatility"
    )


def _limits(name: str, rates: list[_BareColumn], has_marked_rate: bool) -> _Limits:
    """The limits for the curve of this name, given what all of the table's rates show."""
    if name == "volatility":
        return _VOLATILITY_LIMITS
    interest_is_in_percent = any(
        min(rate.numbers) < _LOWEST_INTEREST_RATE for rate in rates if rate.name in _INTEREST_RATES
    )
    if interest_is_in_percent and name in _INTEREST_RATES:
        return _ALWAYS_PERCENT
    has_large_rate = any(abs(rate.largest) > _RATE_LIMITS.percent for rate in rates)
    if interest_is_in_percent or has_large_rate:
        return _DRIFT_LIMITS_BESIDE_PERCENT if name == "drift" else _LIMITS_BESIDE_PERCENT
    return _LIMITS_BESIDE_MARKED if has_marked_rate and name != "drift" else _RATE_LIMITS


def _check_one_unit(column: _BareColumn) -> None:
    """Refuses a column that holds both decimals and percentages, such as 0.04, 0.045 and 4.7.

    The sign of that is a leap, from a size that is a decimal on its own to one that is a percentage
    on its own. A curve in percent that starts near zero mostly has sizes in between; a sparse one
    is refused too, and needs its (%). A leap among small sizes passes, since a curve in percent
    makes those wherever it crosses zero.
    """
    limits = _VOLATILITY_LIMITS if column.name == "volatility" else _RATE_LIMITS
    for small, large in pairwise(sorted(column.numbers, key=abs)):
        skips_doubtful_sizes = abs(small) <= limits.decimal and abs(large) > limits.percent
        if skips_doubtful_sizes and abs(large) > _UNIT_JUMP * abs(small):
            raise unreadable(
                f"{small:g} and {large:g} under {column.title!r} seem to be in different units. "
                "Write them alike, or put (%) after the header if both are in percent"
            )


def _ambiguity(column: _BareColumn) -> str:
    """Says which number is in doubt, and how to settle its unit."""
    largest = column.largest
    message = (
        f"{largest:g} under {column.title!r} is ambiguous. Put (%) after the header if it is in "
        f"percent, or write {100 * largest:g}% if it is a decimal"
    )
    if column.name == "lending_rate" and min(column.numbers) > 0:
        message += ". If the column holds discount factors, call it discount_factor"
    return message

"""A market's curves from a table of tenors or dates, which run down it or across."""

import argparse
from typing import Any

import numpy as np

from qhedge._api.internal import is_missing

from ..columns import COLUMNS
from ..files.column import Column
from ..files.dates import DateText
from ..files.header import Headers
from ..files.messages import note, unreadable
from ..files.records import find_table, records_of
from ..files.source import Source
from .across import table_across
from .tenors import DAYS_A_YEAR, years_of, zero_rates
from .units import with_units

_RATES = "lending_rate", "borrowing_rate", "dividend_yield", "short_fee", "drift"
_COLUMNS = {
    "tenor": Column("years", "3M, or years", "term, time, times, maturity, years, pillar, expiry"),
    "months": Column("amount", "from now", "maturity (months), tenor (months)"),
    "days": Column("amount", "from now"),
    "date": Column("date", "of the node", "dates, maturity date, end date, expiry date"),
    **{name: COLUMNS[name] for name in (*_RATES, "volatility")},
    "lending_rate": Column("decimal", "continuous", "rate, yield, zero, zero rate, spot rate, mid"),
    "par_yield": Column("decimal", "of bonds with two coupons a year", "par, par rate"),
    "discount_factor": Column("amount", "for the lending rate", "discount, df"),
}
_PER_YEAR = {"tenor": 1, "months": 12, "days": DAYS_A_YEAR}
_KEYS = *_PER_YEAR, "date"
_HEADERS = Headers(_COLUMNS)
_LONGEST_BOND = 100  # years


def read_curves(source: Source, options: argparse.Namespace) -> dict[str, Any]:
    """A market that has nothing but `curves`."""
    table = table_across(source, _HEADERS, options) or find_table(
        source, _COLUMNS, _HEADERS, options
    )
    if table.header[0] == "":  # pandas writes no header above the tenors of a Series.
        table.header[0] = "tenor"
    table = with_units(table, _COLUMNS, options.ignore)
    records = records_of(table, _COLUMNS, options)
    nodes = _nodes(records)

    # Of several forms of the lending rate, the one that needs the fewest assumptions is kept.
    forms = [name for name in ("discount_factor", "lending_rate", "par_yield") if name in nodes]
    for name in forms[1:]:
        note(f"skipped {name}, since there is {forms[0]}")
        del nodes[name]
    if nodes.keys() & set(_RATES):
        note("took the table's rates for zero rates, continuously compounded")
    return {"curves": dict(_curve(name, nodes[name]) for name in sorted(nodes))}


def _nodes(records: list[tuple[str, dict[str, Any]]]) -> dict[str, dict[Any, float]]:
    """For each column of values, those that it has, by their time or date."""
    key = next((name for name in _KEYS if any(name in cells for _, cells in records)), None)
    if key is None:
        raise unreadable("a table of curves needs tenors, such as 3M, or dates")

    nodes: dict[str, dict[Any, float]] = {}
    for place, cells in records:
        when = _time_or_date(place, key, cells.get(key, ""))
        for name in cells.keys() - set(_KEYS):
            if is_missing(value := cells[name]):
                continue
            if isinstance(value, str):
                raise unreadable(f"{place}: {name} must be a number, got {value!r}")
            if nodes.setdefault(name, {}).setdefault(when, value) != value:
                raise unreadable(f"{place}: its {key} is there twice, with another {name}")
    if not nodes:
        raise unreadable(f"the table has no curve; the columns are {', '.join(_COLUMNS)}")

    for name, found in nodes.items():
        if len(found) < len(records):
            note(f"{name} has a value for {len(found)} of the table's {len(records)} nodes")
    return nodes


def _time_or_date(place: str, key: str, cell: Any) -> float | str:
    if isinstance(cell, DateText):
        return str(cell)
    if isinstance(cell, int | float) and key != "date":
        return cell / _PER_YEAR[key]
    if (years := years_of(cell)) is None:
        raise unreadable(f"{place}: {cell!r} is neither a tenor, such as 3M, nor a date")
    return years


def _curve(name: str, nodes: dict[Any, float]) -> tuple[str, dict[str, Any]]:
    """The name of the market's curve that a column gives, and that curve."""
    has_dates = {isinstance(when, str) for when in nodes}
    if len(has_dates) > 1:
        raise unreadable(f"{name} has both tenors and dates; use one or the other")
    whens = sorted(nodes)
    values = [nodes[when] for when in whens]
    axis = "dates" if True in has_dates else "times"
    if name == "discount_factor":
        return "lending_rate", {axis: whens, "values": values, "kind": "discount"}
    if name == "par_yield":
        return "lending_rate", {"times": whens, "values": _from_par(axis, whens, values)}
    return name, {axis: whens, "values": values}


def _from_par(axis: str, times: list[float], par_yields: list[float]) -> list[float]:
    if axis == "dates" or not 0 < times[0] <= times[-1] <= _LONGEST_BOND:
        raise unreadable(f"par yields need tenors, above 0 and up to {_LONGEST_BOND} years")
    with np.errstate(all="ignore"):
        rates = zero_rates(times, par_yields)
    if not np.isfinite(rates).all():
        raise unreadable("the par yields imply a discount factor that is not positive")
    note("converted par yields, with two coupons a year, to continuous zero rates for lending_rate")
    return rates

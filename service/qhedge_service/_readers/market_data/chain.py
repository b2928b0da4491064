"""An option chain from a table: one option to a row, or calls beside puts."""

import argparse
import re
from typing import Any

from qhedge._api.internal import is_missing

from ..columns import CHAIN_FLAGS, COLUMNS
from ..files.column import Column
from ..files.header import label_of
from ..files.messages import note, unreadable, warning
from ..files.records import find_table, records_of
from ..files.source import Source
from ..filling import fill_in, with_expiry_dates
from .sides import SidedHeaders, one_option_to_a_row
from .tenors import DAYS_A_YEAR, years_of

_COLUMNS = {
    **{name: COLUMNS[name] for name in CHAIN_FLAGS},
    "valuation_date": Column(
        "date", "of the quotes", f"{COLUMNS['valuation_date'].aliases}, quote date, data date"
    ),
    "underlying": Column("text", "one throughout", "underlying symbol, ticker"),
    "strike": Column("amount", "of the option", "strike price, strike pr"),
    "maturity": Column("years", "or a tenor", f"{COLUMNS['maturity'].aliases}, tenor"),
    "days": Column("amount", "to expiry", "dte, days to expiry, days to expiration"),
    "expiry_date": Column(
        "date",
        "of the option",
        f"{COLUMNS['expiry_date'].aliases}, exp, exp date, exdate, expiry dt, expire date",
    ),
    "type": Column(
        "option", "put or call", f"{COLUMNS['type'].aliases}, right, cp flag, option typ"
    ),
    "bid": Column("amount", "the best", "bid price, best bid, bid px, bid eod"),
    "ask": Column("amount", "the best", "ask price, best ask, ask px, ask eod, offer, best offer"),
    "price": Column("amount", "a fair one", "mid, mid price, mark, premium, option price, settle"),
    "last": Column("amount", "that of the last trade", "last price, last sale, ltp, close"),
    "implied_volatility": Column(
        "decimal", "Black's", "volatility, implied vol, impl vol, impl volatility, iv, mid iv, ivm"
    ),
    "bid_iv": Column("decimal", "that of the bid", "iv bid, bid vol"),
    "ask_iv": Column("decimal", "that of the ask", "iv ask, ask vol"),
    "vol": Column("decimal", "the implied volatility, or else the volume"),
    "symbol": Column("text", "an OCC symbol", "contract symbol, contract name, option symbol"),
}
# Headers, without spaces or case, of what vendors add and what bears on no fit
_OF_NO_USE = re.compile(
    r"volume|openint(erest)?|oi|(net|percent|pct)?change|net|chg|delta|gamma|theta|vega|rho"
    r"|(bid|ask)(size|qty)|lasttradedate.*|inthemoney|contractsize|currency"
)
_PRICES = "bid", "ask", "price"
_QUOTE = "maturity", "expiry_date", "strike", "type", *_PRICES, "implied_volatility"
_OCC_SYMBOL = re.compile(r".*(\d\d)(\d\d)(\d\d)([CP])\d{8}")  # root, expiry, type and strike
_LEAST_VOLATILITY = 0.01  # a smaller one is a placeholder
_Cells = dict[str, Any]


def read_chain(source: Source, options: argparse.Namespace) -> tuple[list[str], dict[str, Any]]:
    """Where each quote stands, and the request. Its other columns hold one value throughout."""
    headers = SidedHeaders(_COLUMNS)
    table = one_option_to_a_row(find_table(source, _COLUMNS, headers, options), headers)
    of_no_use = [str(cell) for cell in table.header if _OF_NO_USE.fullmatch(label_of(cell))]
    reading = argparse.Namespace(**vars(options) | {"ignore": options.ignore + of_no_use})
    records = with_expiry_dates(records_of(table, _COLUMNS, reading))

    rows = [
        {name: cell for name, cell in cells.items() if not is_missing(cell)} for _, cells in records
    ]
    for cells in rows:
        _fill_maturity(cells)
        _fill_from_symbol(cells)
        if len(sides := _numbers([cells], "bid_iv", "ask_iv")) == 2 and min(sides) > 0:
            cells.setdefault("implied_volatility", sum(sides) / 2)
    _settle_vol(rows)
    _settle_last(rows)
    _settle_type(rows)

    places = [place for place, _ in records]
    shared: _Cells = {}
    for place, cells in zip(places, rows, strict=True):
        for name in cells.keys() & {*CHAIN_FLAGS, "underlying"}:
            if shared.setdefault(name, cells[name]) != cells[name]:
                raise unreadable(f"{place}: {name} is {cells[name]}, and above it {shared[name]}")
    shared.pop("underlying", None)
    quotes = [{name: cells[name] for name in _QUOTE if name in cells} for cells in rows]
    return places, fill_in({"quotes": quotes}, shared)


def _numbers(rows: list[_Cells], *names: str) -> list[float]:
    cells = (row.get(name) for row in rows for name in names)
    return [cell for cell in cells if isinstance(cell, int | float)]


def _rename(rows: list[_Cells], old: str, new: str) -> None:
    for cells in rows:
        if old in cells:
            cells[new] = cells.pop(old)


def _fill_maturity(cells: _Cells) -> None:
    """From a tenor, or from days where there is no date."""
    if years := years_of(cells.get("maturity")):
        cells["maturity"] = years
    elif _numbers([cells], "days") and "expiry_date" not in cells:
        cells.setdefault("maturity", cells["days"] / DAYS_A_YEAR)


def _fill_from_symbol(cells: _Cells) -> None:
    if parts := _OCC_SYMBOL.fullmatch(str(cells.get("symbol"))):
        year, month, day, side = parts.groups()
        cells.setdefault("type", "call" if side == "C" else "put")
        if "maturity" not in cells:
            cells.setdefault("expiry_date", f"20{year}-{month}-{day}")


def _settle_vol(rows: list[_Cells]) -> None:
    """Vendors write "Vol" for the volume, and desks for the volatility."""
    if not any("vol" in cells for cells in rows):
        return
    is_whole = all(value % 1 == 0 for value in _numbers(rows, "vol"))
    if _numbers(rows, "implied_volatility") or (is_whole and _numbers(rows, *_PRICES, "last")):
        note("skipped the column 'Vol' as the volume")
    elif is_whole:
        raise unreadable(
            "the column 'Vol' has whole numbers, so it looks like the volume, and there is no "
            "price. If it is the volatility in points, call it 'Vol (%)'"
        )
    else:
        note("read the column 'Vol' as implied_volatility")
        _rename(rows, "vol", "implied_volatility")


def _settle_last(rows: list[_Cells]) -> None:
    """A last trade may be weeks old, so it serves only in a chain that has nothing else."""
    volatilities = [one for one in _numbers(rows, "implied_volatility") if one >= _LEAST_VOLATILITY]
    has_better = any(_numbers(rows, *_PRICES)) or len(volatilities) > len(rows) / 2
    if not has_better and _numbers(rows, "last"):
        warning("took the last trades for prices, which may be old, since no bid or ask was found")
        _rename(rows, "last", "price")


def _settle_type(rows: list[_Cells]) -> None:
    if _numbers(rows, *_PRICES) and not any("type" in cells for cells in rows):
        if not _numbers(rows, "implied_volatility"):
            raise unreadable("the chain has prices, and needs a column type, with put or call")
        note("skipped the prices, since no column says which options are puts")
        for cells in rows:
            for name in _PRICES:
                cells.pop(name, None)

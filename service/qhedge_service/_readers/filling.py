"""Filling the gaps in a request, from flags, a table's cells or a market's file."""

import re
from collections.abc import Mapping
from typing import Any

from .._schemas.market import market_has_dates
from .columns import COLUMNS
from .files.dates import DateText

# A flag is not wanted where the trade has one of these, which stand in for it.
_RIVALS = {
    "probability": ("budget",),
    "budget": ("probability",),
    "maturity": ("expiry_date",),
    "valuation_date": ("maturity",),
    "expiry_date": ("maturity",),
    "strike": ("legs",),
    "max_shares": ("share_range",),
    "share_range": ("max_shares",),
    "survival": ("scenarios",),
    "scenarios": ("survival",),
}


def fill_in(request: Mapping[str, Any], flat: Mapping[str, Any]) -> dict[str, Any]:
    """The request, with what it leaves out taken from the flat values."""
    filled = {"payoff": {}, "market": {}, **request}
    varying = _varying(filled["market"])
    own = dict(request)
    for part in ("payoff", "cohort"):
        if isinstance(filled.get(part), dict):
            own = filled[part] | own

    for name, value in flat.items():
        if value is None or name in varying:
            continue
        has_rival = any(own.get(rival) is not None for rival in _RIVALS.get(name, ()))
        dates_the_market = (
            name == "valuation_date" and varying and market_has_dates(filled["market"])
        )
        if has_rival and not dates_the_market:
            continue
        parent = COLUMNS[name].parent
        holder = filled.setdefault(parent, {}) if parent else filled
        if isinstance(holder, dict) and holder.get(name) is None:
            holder[name] = structured(name, value)
    return filled


def with_expiry_dates(
    records: list[tuple[str, dict[str, Any]]],
) -> list[tuple[str, dict[str, Any]]]:
    """A maturity that is written as a date is the expiry date."""
    for _, cells in records:
        if isinstance(cells.get("maturity"), DateText) and "expiry_date" not in cells:
            cells["expiry_date"] = str(cells.pop("maturity"))
    return records


def structured(name: str, value: Any) -> Any:
    """A flag's or a cell's value, as a request holds it."""
    if name == "share_range":
        return _as_range(value)
    return _as_scenarios(value) if name == "scenarios" else value


def _as_scenarios(given: Any) -> Any:
    """From text such as "0.5:0.25, 0.8:0.75". Anything else fails with its request."""
    if not isinstance(given, str):
        return given
    pairs = [pair.split(":") for pair in re.findall(r"[^\s,;]+", re.sub(r"\s*:\s*", ":", given))]
    if any(len(pair) != 2 for pair in pairs):
        return given
    return [{"survival": survival, "weight": weight} for survival, weight in pairs]


def _as_range(given: Any) -> Any:
    """From a flag's two values, or a cell such as "-1:0". Anything else fails with its request."""
    ends = re.split(r"\s*:\s*|\s+to\s+|\s+", given.strip()) if isinstance(given, str) else given
    return {"low": ends[0], "high": ends[1]} if isinstance(ends, list) and len(ends) == 2 else given


def under_market(own: Any, shared: Mapping[str, Any]) -> Any:
    """A trade's market, with what it leaves out taken from a market file."""
    if not isinstance(own, dict):
        return own
    own = {name: value for name, value in own.items() if value is not None}
    given = own.keys() | _varying(own)
    merged = {name: value for name, value in shared.items() if name not in given} | own
    if isinstance(own.get("curves"), dict) and isinstance(shared.get("curves"), dict):
        merged["curves"] = shared["curves"] | own["curves"]
    return merged


def _varying(market: Any) -> set[str]:
    """The numbers that curves or tables stand for, and "dividends" if it has any."""
    if not isinstance(market, Mapping):
        return set()
    curves = market["curves"] if isinstance(market.get("curves"), dict) else {}
    others = (name for name in ("local_volatility", "local_drift", "dividends") if market.get(name))
    return {*curves, *(name.removeprefix("local_") for name in others)}

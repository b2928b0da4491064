"""A trade written flat, as flags and CSV files have it."""

import re
from collections.abc import Mapping
from typing import Any

from .._schemas.market import market_has_dates
from .files.column import Column

COLUMNS = {
    "id": Column("text", "your own label", "trade id, trade, deal id, contract symbol"),
    "type": Column(
        "option",
        "put, call, digital_put or digital_call",
        "put/call, call/put, p/c, c/p, option type",
        "payoff",
    ),
    "strike": Column("amount", "the option's strike", "strike price", "payoff"),
    "quantity": Column("amount", "units of the option; default: 1", "qty, units", "payoff"),
    "maturity": Column(
        "years", "years to expiry; or give the two dates", "maturity (years), years to expiry"
    ),
    "valuation_date": Column(
        "date", "an ISO date, or a date-time with an offset", "val date, as of, as of date"
    ),
    "expiry_date": Column(
        "date", "in the same form", "expiry, expiration, expiration date, maturity date"
    ),
    "day_count": Column("text", "ACT/365F (default) or ACT/360"),
    "volatility": Column(
        "decimal", "of the spot", "vol, sigma, implied volatility, implied vol, iv", "market"
    ),
    "drift": Column("decimal", "the spot's real-world growth rate", "", "market"),
    "lending_rate": Column("decimal", "earned on positive cash", "", "market"),
    "borrowing_rate": Column(
        "decimal", "paid on negative cash; default: the lending rate", "", "market"
    ),
    "dividend_yield": Column("decimal", "default: 0", "div yield", "market"),
    "short_fee": Column("decimal", "paid on stock held short; default: 0", "", "market"),
    "spot": Column("amount", "today's price of the stock", "spot price, underlying price"),
    "probability": Column("decimal", "the chance of covering the payoff; or give a budget", "prob"),
    "budget": Column("amount", "the capital at hand"),
    "max_shortfall": Column("amount", "the most by which the hedge may fall short"),
    "lives": Column("amount", "a cohort: the payoff is owed to each that is left", "", "cohort"),
    "survival": Column("decimal", "one life's chance of being left at expiry", "", "cohort"),
    "scenarios": Column(
        "text", "in place of survival: survivals with weights, as 0.5:0.25,0.8:0.75", "", "cohort"
    ),
    "method": Column("text", "auto (default), closed_form, direct, discrete, dual or pcpt"),
    "rebalances": Column("amount", "evenly spaced dates on which the hedge trades"),
    "max_shares": Column("amount", "for method discrete: the largest position"),
    "share_range": Column("text", "for method discrete: the lowest and the highest position"),
    "transaction_cost": Column("decimal", "for method discrete: a share of the value traded"),
    "shares_held": Column("amount", "for method discrete: the position before today's trade"),
    "criterion": Column("text", "for method discrete: probability (default) or cvar"),
    "accuracy": Column("text", "fast, standard (default) or high"),
    "measures": Column("text", "any of greeks, bounds and uncovered, between commas"),
}
_NOT_IN_BACKTESTS = "id", "budget", "measures", "transaction_cost"  # it has its own of the last
BACKTEST_FLAGS = [name for name in COLUMNS if name not in _NOT_IN_BACKTESTS]
TRIAL = {
    "paths": "default: 10000",
    "seed": "default: 0",
    "shortfall_tolerance": "money; default: a hundredth of the payoff's size",
    "transaction_cost": "a share of the value traded; default: 0",
    "actual_volatility": "that the spots follow, if not the market's",
    "actual_drift": "the same for the drift",
    "ledger": "a path's index, from 0: adds its account, date by date",
}
CHAIN_FLAGS = "spot", "valuation_date", "day_count", "lending_rate", "dividend_yield"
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

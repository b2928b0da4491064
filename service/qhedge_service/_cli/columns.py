"""A trade written flat, as flags and CSV files have it."""

from collections.abc import Mapping
from typing import Any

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
    "method": Column("text", "auto (default), closed_form, direct, dual or pcpt"),
    "accuracy": Column("text", "fast, standard (default) or high"),
    "measures": Column("text", "any of greeks, bounds and uncovered, between commas"),
}
# A flag is not wanted where the trade has one of these, which stand in for it.
_RIVALS = {
    "probability": ("budget",),
    "budget": ("probability",),
    "maturity": ("expiry_date",),
    "valuation_date": ("maturity",),
    "expiry_date": ("maturity",),
    "strike": ("legs",),
}


def fill_in(request: Mapping[str, Any], flat: Mapping[str, Any]) -> dict[str, Any]:
    """The request, with what it leaves out taken from the flat values."""
    filled = {"payoff": {}, "market": {}, **request}
    own = {**filled["payoff"], **request} if isinstance(filled["payoff"], dict) else request
    for name, value in flat.items():
        parent = COLUMNS[name].parent
        holder = filled[parent] if parent else filled
        is_settled = any(own.get(rival) is not None for rival in _RIVALS.get(name, ()))
        if value is not None and isinstance(holder, dict) and not is_settled:
            holder[name] = value if holder.get(name) is None else holder[name]
    return filled

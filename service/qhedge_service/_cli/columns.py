"""A trade written flat, as flags and CSV files have it."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Column(NamedTuple):
    parent: str | None  # the object of the request that holds it
    is_number: bool
    help: str


COLUMNS = {
    "id": Column(None, False, "your own label"),
    "type": Column("payoff", False, "put, call, digital_put or digital_call"),
    "strike": Column("payoff", True, "the option's strike"),
    "quantity": Column("payoff", True, "units of the option; default: 1"),
    "maturity": Column(None, True, "years to expiry; or give the two dates"),
    "valuation_date": Column(None, False, "an ISO date, or a date-time with an offset"),
    "expiry_date": Column(None, False, "in the same form"),
    "day_count": Column(None, False, "ACT/365F (default) or ACT/360"),
    "volatility": Column("market", True, "of the spot"),
    "drift": Column("market", True, "the spot's real-world growth rate"),
    "lending_rate": Column("market", True, "earned on positive cash"),
    "borrowing_rate": Column("market", True, "paid on negative cash; default: the lending rate"),
    "dividend_yield": Column("market", True, "default: 0"),
    "short_fee": Column("market", True, "paid on stock held short; default: 0"),
    "spot": Column(None, True, "today's price of the stock"),
    "probability": Column(None, True, "the chance of covering the payoff; or give a budget"),
    "budget": Column(None, True, "the capital at hand"),
    "method": Column(None, False, "auto (default), closed_form, dual or pcpt"),
    "accuracy": Column(None, False, "fast, standard (default) or high"),
}


def fill_in(request: Mapping[str, Any], flat: Mapping[str, Any]) -> dict[str, Any]:
    """The request, with what it leaves out taken from the flat values."""
    filled = {"payoff": {}, "market": {}, **request}
    for name, value in flat.items():
        parent = COLUMNS[name].parent
        holder = filled[parent] if parent else filled
        if value is not None and isinstance(holder, dict) and holder.get(name) is None:
            holder[name] = value
    return filled

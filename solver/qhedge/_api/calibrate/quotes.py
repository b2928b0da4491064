"""Quotes as vendors give them, checked and put into arrays.

A malformed quote is an error. One that only says "no market here" is dropped, with its reason.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..._core.checks import HIGHEST_PRICE, check_decimal, check_range
from ..._core.errors import InvalidInputError, inside
from ..._core.inputs import is_missing, limited_list, number, numbers
from ..._core.types import Array
from ..._core.warnings import QHedgeWarning
from ..._instruments.contract import MAX_MATURITY
from ..._models.calibration.chain import Chain
from ..._models.calibration.volatilities import HIGHEST_VOLATILITY, LOWEST_VOLATILITY

MAX_QUOTES = 50_000
_SHORTEST_MATURITY = 1e-5  # years: five minutes
_FURTHEST_STRIKE = 1000  # times the spot, either way
_TUPLE_FIELDS = "maturity", "strike", "implied_volatility"
_VALUE_FIELDS = "bid", "ask", "price", "implied_volatility"
_IS_CALL = {"call": True, "c": True, "put": False, "p": False}
_NO_VALUE = -1.0  # some feeds write this, or -999, for none. Other negatives are mistakes.
_JAGGED = 0.25  # in the log: no smile usually changes by so much from one strike to the next
_LEAST_FOR_POINTS = 3  # quotes: fewer that are too high may be slips
_USUAL_VOLATILITY = 0.25  # stands in for the median of a chain that has no valid one
_ALIKE = 1.5  # a volatility within this factor of the median could be one of the chain's


class ReadChain(NamedTuple):
    chain: Chain
    reasons: dict[int, str]  # by the index of each quote that holds nothing to fit
    warnings: list[QHedgeWarning]


class _Quote(NamedTuple):
    """An entry of each of a Chain's arrays."""

    maturity: float
    strike: float
    is_call: bool = False
    price: float = math.nan
    half_spread: float = math.nan
    volatility: float = math.nan


def read_chain(quotes: Any, spot: float) -> ReadChain:
    records = quotes.to_dict("records") if hasattr(quotes, "columns") else quotes
    listed = limited_list("quotes", records, MAX_QUOTES)
    if not listed:
        raise InvalidInputError("quotes", "must not be empty")
    rows = []
    reasons = {}
    for index, given in enumerate(listed):
        with inside(f"quotes[{index}]"):
            quote, reason = _read_quote(_as_mapping(given), spot)
        rows.append(quote)
        if reason:
            reasons[index] = reason

    # A quote without a usable price may still carry the vendor's volatility. If other quotes
    # have prices, that volatility is taken for a placeholder, and the quote stays dropped. If none
    # has, the volatilities are all there is to fit, so the quotes that have one are kept after all.
    if any(not math.isnan(quote.price) for quote in rows):
        for index in reasons:
            rows[index] = rows[index]._replace(volatility=math.nan)
    else:
        reasons = {at: reason for at, reason in reasons.items() if math.isnan(rows[at].volatility)}

    chain = Chain._make(np.array(column) for column in zip(*rows, strict=True))
    _check_not_counts(chain)
    volatilities, warnings = _in_decimals(chain.volatilities)
    placeholders = _placeholders(volatilities)
    volatilities[list(placeholders)] = math.nan
    return ReadChain(chain._replace(volatilities=volatilities), reasons | placeholders, warnings)


def _as_mapping(quote: Any) -> Mapping[str, Any]:
    if isinstance(quote, Mapping):
        return quote
    values = numbers("", quote)
    if len(values) != len(_TUPLE_FIELDS):
        raise InvalidInputError(None, f"must hold {', '.join(_TUPLE_FIELDS)}")
    return dict(zip(_TUPLE_FIELDS, values, strict=True))


def _read_quote(given: Mapping[str, Any], spot: float) -> tuple[_Quote, str | None]:
    """The quote, and any reason to drop it. A bid and an ask come first, and then a price."""
    for name in ("maturity", "strike"):
        if name not in given:
            raise InvalidInputError(name, "is required")
    quote = _Quote(number("maturity", given.get("maturity")), number("strike", given.get("strike")))
    check_range("maturity", quote.maturity, 0.0, MAX_MATURITY)
    check_range("strike", quote.strike, spot / _FURTHEST_STRIKE, spot * _FURTHEST_STRIKE)
    bid, ask, price, volatility = (_optional(name, given.get(name)) for name in _VALUE_FIELDS)
    if quote.maturity < _SHORTEST_MATURITY:
        return quote, "it expires now"

    has_prices = any(value is not None for value in (bid, ask, price))
    has_type = not is_missing(given.get("type"))
    if not has_prices or (volatility is not None and not has_type):
        if volatility is None:
            return quote, "it has neither a price nor an implied_volatility"
        return quote._replace(volatility=volatility), None

    quote = quote._replace(is_call=_is_call(given.get("type")))
    if bid and ask and bid <= ask:
        return quote._replace(price=(bid + ask) / 2, half_spread=(ask - bid) / 2), None
    if price and not (bid or ask):
        return quote._replace(price=price), None
    return quote._replace(volatility=volatility or math.nan), _lack_of_market(bid, ask)


def _lack_of_market(bid: float | None, ask: float | None) -> str:
    if bid and ask:
        return f"its market is crossed: the bid is {bid:g}, and the ask {ask:g}"
    if bid or ask:
        return "it has no ask" if bid else "it has no bid"
    return "its prices are all 0"


def _optional(field: str, given: object) -> float | None:
    if is_missing(given):
        return None
    if isinstance(given, str):  # one placeholder makes pandas read its whole column as text
        with suppress(ValueError):
            given = float(given)
    value = number(field, given)
    if value <= _NO_VALUE and math.isfinite(value):
        return None
    check_range(field, value, 0.0, HIGHEST_PRICE)
    return value


def _is_call(given: object) -> bool:
    is_call = _IS_CALL.get(str(given).strip().lower())
    if is_call is None:
        raise InvalidInputError("type", f"must be put or call beside a price, got {given!r:.40}")
    return is_call


def _check_not_counts(chain: Chain) -> None:
    """Refuses counts of contracts in place of volatilities: "Vol" often heads the volume.

    Whole numbers pass only if they could be a smile in rounded points, such as 28 for 0.28.
    """
    in_order = chain.volatilities[np.lexsort((chain.strikes, chain.maturities))]
    values = in_order[in_order > 0]
    if len(np.unique(values)) < 2 or (values % 1).any():
        return
    could_be_points = HIGHEST_VOLATILITY < np.median(values) <= 100 * HIGHEST_VOLATILITY
    if not could_be_points or np.median(np.abs(np.diff(np.log(values)))) > _JAGGED:
        raise InvalidInputError(
            "quotes",
            "have an implied_volatility of whole numbers that form no smile, such as "
            f"{values[0]:g}; is that column the volume?",
        )


def _in_decimals(volatilities: Array) -> tuple[Array, list[QHedgeWarning]]:
    """If most are above any decimal volatility, all are in points."""
    real = volatilities[volatilities >= LOWEST_VOLATILITY]
    if len(real) < _LEAST_FOR_POINTS or np.median(real) <= HIGHEST_VOLATILITY:
        return volatilities, []
    message = "have their implied_volatility in points, so each was divided by 100"
    return volatilities / 100, [QHedgeWarning("assumed", "quotes", message)]


def _placeholders(volatilities: Array) -> dict[int, str]:
    """A reason for each volatility that is out of range. Points among decimals are refused."""
    is_outside = (volatilities < LOWEST_VOLATILITY) | (volatilities > HIGHEST_VOLATILITY)
    usual = volatilities[np.isfinite(volatilities) & ~is_outside]
    median = np.median(usual) if len(usual) else _USUAL_VOLATILITY
    reasons = {}
    for index in np.flatnonzero(is_outside).tolist():
        value = volatilities.item(index)
        # A value such as 28 among others near 0.28 is no placeholder, but a volatility in points.
        # It is out of range, so `check_decimal` raises, and suggests the decimal.
        if median / _ALIKE < value / 100 < median * _ALIKE:
            field = f"quotes[{index}].implied_volatility"
            check_decimal(field, value, LOWEST_VOLATILITY, HIGHEST_VOLATILITY)
        reasons[index] = (
            f"its implied_volatility, {value:g}, is a placeholder: it is not between "
            f"{LOWEST_VOLATILITY:g} and {HIGHEST_VOLATILITY:g}"
        )
    return reasons

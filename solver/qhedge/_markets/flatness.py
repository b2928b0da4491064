"""Whether a market is flat: six constant numbers, with no dividend on a date, until some expiry."""

import operator
from bisect import bisect_left

import numpy as np

from .coefficients import Coefficients
from .dividends import moves_the_spot
from .market import Market, is_six_numbers, market_input
from .ranges import FORWARD_ROUNDING, RANGES
from .term_structures import LocalTable, forward_rates, forward_variances

_SIX_NUMBERS = operator.attrgetter(*RANGES)
_DIGITS = 12  # of a forward that are kept; the rest are the rounding of its curve's differences


def flat_until(market: Market, maturity: float) -> Coefficients[float] | None:
    """The six numbers if nothing changes before the maturity, and else None."""
    if is_six_numbers(market):
        return Coefficients._make(_SIX_NUMBERS(market))
    if any(0 < one.time <= maturity and moves_the_spot(one) for one in market.dividends):
        return None
    constants = {}
    for name in RANGES:
        constant = _constant_until(market, name, maturity)
        if constant is None:
            return None
        constants[name] = constant + 0.0
    constants["borrowing_rate"] = max(constants["borrowing_rate"], constants["lending_rate"])
    return Coefficients(**constants)


def varying_fields(market: Market) -> str:
    """The names of what may keep a market from being flat, for a message."""
    names = "curves", "dividends", "local_volatility", "local_drift"
    return " and ".join(f"market.{name}" for name in names if getattr(market, name))


def _constant_until(market: Market, name: str, maturity: float) -> float | None:
    given = market_input(market, name)
    if isinstance(given, float):
        return given
    periods = bisect_left(given.times, maturity) + 1  # that begin before the maturity
    if isinstance(given, LocalTable):
        values = np.array(given.values[:periods])
    elif name == "volatility":
        values = np.sqrt(forward_variances(given))[:periods]
    else:
        values = forward_rates(given)[:periods]
    if np.ptp(values) > FORWARD_ROUNDING:
        return None
    return float(f"{values.item(0):.{_DIGITS}g}")

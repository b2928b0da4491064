"""Whether a market is flat: six constant numbers, with no dividend on a date, until some expiry."""

import math
import operator

import numpy as np

from .._core.memo import once_for_each
from .._core.types import Array
from .coefficients import Coefficients
from .dividends import moves_the_spot
from .market import Market, is_six_numbers, market_input
from .ranges import FORWARD_ROUNDING, RANGES
from .term_structures import Curve, LocalTable, forward_rates, forward_variances

_SIX_NUMBERS = operator.attrgetter(*RANGES)
_DIGITS = 12  # of a forward that are kept; the rest are the rounding of its curve's differences


def flat_until(market: Market, maturity: float) -> Coefficients[float] | None:
    """The six numbers if nothing changes before the maturity, and else None."""
    if is_six_numbers(market):
        return Coefficients._make(_SIX_NUMBERS(market))
    return _first_numbers(market) if maturity <= _flat_for(market) else None


def varying_fields(market: Market) -> str:
    """The names of what may keep a market from being flat, for a message."""
    names = "curves", "dividends", "local_volatility", "local_drift"
    return " and ".join(f"market.{name}" for name in names if getattr(market, name))


@once_for_each
def _flat_for(market: Market) -> float:
    """The longest maturity before which nothing changes."""
    paid = (one.time for one in market.dividends if one.time and moves_the_spot(one))
    longest = math.nextafter(next(paid, math.inf), 0.0)  # one at expiry is paid before the payoff
    for name in RANGES:
        given = market_input(market, name)
        if not isinstance(given, float):
            values = _by_period(name, given).reshape(len(given.times), -1)
            highest = np.maximum.accumulate(values.max(axis=1))
            has_changed = highest - np.minimum.accumulate(values.min(axis=1)) > FORWARD_ROUNDING
            if has_changed.any():
                starts = -math.inf, *given.times
                longest = min(longest, starts[has_changed.argmax()])
    return longest


@once_for_each
def _first_numbers(market: Market) -> Coefficients[float]:
    constants = {}
    for name in RANGES:
        given = market_input(market, name)
        if not isinstance(given, float):
            given = float(f"{_by_period(name, given).item(0):.{_DIGITS}g}")
        constants[name] = given + 0.0
    constants["borrowing_rate"] = max(constants["borrowing_rate"], constants["lending_rate"])
    return Coefficients(**constants)


def _by_period(name: str, given: Curve | LocalTable) -> Array:
    if isinstance(given, LocalTable):
        return np.array(given.values)
    if name == "volatility":
        return np.sqrt(np.maximum(forward_variances(given), 0.0))
    return forward_rates(given)

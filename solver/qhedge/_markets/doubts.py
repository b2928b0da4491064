"""Markets that are valid, but probably not what was meant."""

from collections.abc import Iterator, Sequence

from .._core.warnings import QHedgeWarning
from .market import TABLE_FIELDS, Market
from .ranges import DISCOUNT_ADVICE, looks_like_discount_factors

_LATE_START = 2.0  # years: real term structures have a node before
_FAR_END = 11.0  # and those that have none seldom pass ten years
_BEYOND_TABLE = 1.25  # a factor. A table fitted to puts alone may end a little short of the spot.


def market_warnings(market: Market, spot: float) -> Iterator[QHedgeWarning]:
    """Of the market as it was given: a dubious curve may be flat until expiry, and simplified."""
    for name, curve in market.curves:
        if looks_like_discount_factors(name, curve):
            message = f"was read as rates, such as {curve.values[-1]:.1%} a year. {DISCOUNT_ADVICE}"
            yield QHedgeWarning("dubious_input", f"market.curves.{name}", message)
        yield from time_warnings(f"market.curves.{name}.times", curve.times)
    for field in TABLE_FIELDS.values():
        if table := getattr(market, field):
            yield from time_warnings(f"market.{field}.times", table.times)
            yield from _of_spots(f"market.{field}.spots", table.spots, spot)
    if market.dividends:
        yield from time_warnings("market.dividends", [one.time for one in market.dividends])


def time_warnings(field: str, times: Sequence[float]) -> Iterator[QHedgeWarning]:
    """Days or months in place of years are whole numbers that start late and go far."""
    later = [time for time in times if time]
    if len(later) < 2 or later[0] < _LATE_START or later[-1] < _FAR_END:
        return
    if all(time.is_integer() for time in later):
        message = f"run from {later[0]:g} to {later[-1]:g} years. Are those days or months?"
        yield QHedgeWarning("dubious_input", field, message)


def _of_spots(field: str, spots: Sequence[float], spot: float) -> Iterator[QHedgeWarning]:
    low = spots[0]
    high = spots[-1]
    if len(spots) > 1 and not low / _BEYOND_TABLE <= spot <= high * _BEYOND_TABLE:
        message = (
            f"run from {low:g} to {high:g}, far from the spot of {spot:g}, so only the nearest "
            "column counts. They are prices: if these are moneyness, multiply them by the spot"
        )
        yield QHedgeWarning("dubious_input", field, message)

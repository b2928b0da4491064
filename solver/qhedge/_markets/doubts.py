"""Markets that are valid, but probably not what was meant."""

from collections.abc import Iterator

from .._core.warnings import QHedgeWarning
from .market import TABLE_FIELDS, Market
from .ranges import DISCOUNT_ADVICE, looks_like_discount_factors

_BEYOND_TABLE = 1.25  # a factor. A table fitted to puts alone may end a little short of the spot.


def market_warnings(market: Market, spot: float) -> Iterator[QHedgeWarning]:
    for name, curve in market.curves:
        if looks_like_discount_factors(name, curve):
            message = f"was read as rates, such as {curve.values[-1]:.1%} a year. {DISCOUNT_ADVICE}"
            yield QHedgeWarning("dubious_input", f"market.curves.{name}", message)
    for field in TABLE_FIELDS.values():
        table = getattr(market, field)
        if not table or len(table.spots) == 1:
            continue
        low = table.spots[0]
        high = table.spots[-1]
        if not low / _BEYOND_TABLE <= spot <= high * _BEYOND_TABLE:
            message = (
                f"run from {low:g} to {high:g}, far from the spot of {spot:g}, so only the nearest "
                "column counts. They are prices: if these are moneyness, multiply them by the spot"
            )
            yield QHedgeWarning("dubious_input", f"market.{field}.spots", message)

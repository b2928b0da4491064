"""A market as far as one expiry. What lies wholly after that cannot block a price."""

from dataclasses import replace
from typing import Any

from .._core.errors import InvalidInputError
from .._core.memo import once_for_each
from .market import TABLE_FIELDS, Market, check_forward_spread
from .ranges import check_curve, check_table
from .term_structures import LATEST_TIME, cut_after


def market_until(market: Market, maturity: float) -> Market:
    """The market itself if it is sound throughout, and else its part up to the maturity.

    Raises:
        InvalidInputError: if a curve or a table breaks its rules before the maturity.
    """
    if not _is_sound(market):
        market = _cut_after(market, maturity)
        _check_all_periods(market)
    return market


@once_for_each
def _is_sound(market: Market) -> bool:
    try:
        _check_all_periods(market)
    except InvalidInputError:
        return False
    return True


def _check_all_periods(market: Market) -> None:
    for name, curve in market.curves:
        check_curve(name, curve)
    for name, field in TABLE_FIELDS.items():
        if table := getattr(market, field):
            check_table(name, table, field)
    has_rate_curve = market.lending_rate is None or market.borrowing_rate is None
    if has_rate_curve:
        check_forward_spread(market, until=LATEST_TIME)


def _cut_after(market: Market, maturity: float) -> Market:
    tables: dict[str, Any] = {
        field: cut_after(table, maturity)
        for field in TABLE_FIELDS.values()
        if (table := getattr(market, field))
    }
    curves = tuple((name, cut_after(curve, maturity)) for name, curve in market.curves)
    return replace(market, curves=curves, **tables)

"""Remember work on contracts, since a desk asks for the same ones all day."""

from collections.abc import Callable
from functools import cache, lru_cache, wraps
from typing import Any, TypeVar, cast

from .._instruments.contract import Contract
from .._markets.market import Market, is_six_numbers

_MOST_CONTRACTS = 2048
_MOST_NUMBERS = 2**18  # in the markets of one size class: about 20 MB
_Function = TypeVar("_Function", bound=Callable[..., Any])


def remembered(function: _Function) -> _Function:
    """Its first argument is a contract. The larger its market, the fewer such are kept."""

    @cache
    def for_sizes_below(bits: int) -> Callable[..., Any]:
        return lru_cache(min(_MOST_CONTRACTS, max(_MOST_NUMBERS >> bits, 1)))(function)

    @wraps(function)
    def recall(contract: Contract, *arguments: Any) -> Any:
        return for_sizes_below(_size(contract.market).bit_length())(contract, *arguments)

    return cast(_Function, recall)


def _size(market: Market) -> int:
    if is_six_numbers(market):
        return 0
    tables = (table for table in (market.local_volatility, market.local_drift) if table)
    cells = sum(len(table.times) * len(table.spots) for table in tables)
    return cells + 2 * len(market.dividends) + sum(2 * len(c.times) for _, c in market.curves)

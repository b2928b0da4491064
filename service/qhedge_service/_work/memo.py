"""Remember work on contracts, since a desk asks for the same ones all day."""

from collections.abc import Callable
from functools import cache, lru_cache, wraps
from typing import Any, TypeVar, cast

from qhedge import Contract, Market

_MOST_CONTRACTS = 2048
_MOST_NUMBERS = 2**18  # in the markets of one size class: about 20 MB
_Function = TypeVar("_Function", bound=Callable[..., Any])


def remembered(function: _Function) -> _Function:
    """Its first argument is a contract. The larger its market, the fewer such are kept."""

    @cache
    def for_sizes_below(bits: int) -> Callable[..., Any]:
        most = min(_MOST_CONTRACTS, max(_MOST_NUMBERS // 2**bits, 1))
        return lru_cache(most)(function)

    @wraps(function)
    def recall(contract: Contract, *arguments: Any) -> Any:
        return for_sizes_below(_numbers_in(contract.market).bit_length())(contract, *arguments)

    return cast(_Function, recall)


def _numbers_in(market: Market) -> int:
    count = 2 * len(market.dividends)
    for _, curve in market.curves:
        count += 2 * len(curve.times)
    for table in (market.local_volatility, market.local_drift):
        if table:
            count += len(table.times) * len(table.spots)
    return count

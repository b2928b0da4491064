"""Greeks as differences of prices in bumped markets, for floats or for arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._markets.coefficients import Shift
from .._results.measures import Greeks

_CENTRAL = -1, 1
_FORWARD = 1, 2  # the borrowing rate cannot fall below the lending rate
_MULTIPLES = {name: _FORWARD if name == "borrowing" else _CENTRAL for name in Shift._fields}
BUMPED_MARKETS = 1 + 2 * len(Shift._fields)


def bumps(sizes: Shift) -> list[Shift]:
    """No shift at all, and then two for each input, by multiples of its size."""
    nothing = Shift._make(0 * size for size in sizes)
    return [nothing] + [
        nothing._replace(**{name: multiple * getattr(sizes, name)})
        for name, multiples in _MULTIPLES.items()
        for multiple in multiples
    ]


def greeks_from_bumps(prices: Sequence[Any], sizes: Shift, gamma: Any) -> Greeks[Any]:
    """From the prices under `bumps`, by differences of second order."""
    unbumped = prices[0]
    slopes = {}
    for index, (name, multiples) in enumerate(_MULTIPLES.items()):
        first, second = prices[2 * index + 1 : 2 * index + 3]
        rise = second - first if multiples == _CENTRAL else 4 * first - second - 3 * unbumped
        slopes[name] = rise / (2 * getattr(sizes, name))
    return Greeks(
        gamma=gamma,
        vega=slopes["volatility"],
        theta=slopes["time"],
        rho=slopes["rates"],
        borrowing_rho=slopes["borrowing"],
        drift_sensitivity=slopes["drift"],
    )


def bump_sizes(share: float, volatility: Any, maturity: Any) -> Shift:
    """This share of the volatility and of the maturity.

    A rate's bump moves neither the Sharpe ratio over the horizon nor the interest by more.
    """
    root = np.sqrt(maturity)
    rate = share * volatility / root / np.maximum(volatility * root, 1.0)
    return Shift(
        volatility=share * volatility, time=share * maturity, rates=rate, borrowing=rate, drift=rate
    )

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
    """First derivatives from the prices under `bumps`, with an error of order h**2.

    Theta is the change as time passes. Gamma needs other spots, so the caller brings it.
    """
    unbumped = prices[0]
    slopes = {}
    for index, (name, multiples) in enumerate(_MULTIPLES.items()):
        first, second = prices[2 * index + 1 : 2 * index + 3]
        central = second - first  # f(h) - f(-h)
        one_sided = 4 * first - second - 3 * unbumped  # 4 f(h) - f(2h) - 3 f(0)
        rise = central if multiples == _CENTRAL else one_sided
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

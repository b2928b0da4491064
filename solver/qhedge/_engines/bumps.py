"""Greeks as differences of prices, for floats or for arrays."""

from collections.abc import Sequence
from typing import Any

from .._markets.coefficients import Shift

_NAMES = "vega", "theta", "rho", "borrowing_rho", "drift_sensitivity"
_BORROWING = Shift._fields.index("borrowing")
# Borrowing cannot fall below lending, so it is raised once and twice.
BUMPS = [(0, 0), *((k, m) for k in range(5) for m in ((1, 2) if k == _BORROWING else (-1, 1)))]
"""Which input moves, and by how many times its size. The first moves none."""


def shifts(sizes: Shift) -> list[Shift]:
    return [
        Shift(*(size * multiple * (index == moved) for index, size in enumerate(sizes)))
        for moved, multiple in BUMPS
    ]


def slopes(prices: Sequence[Any], sizes: Shift) -> dict[str, Any]:
    """From the prices under `shifts`, to second order."""
    found = {}
    for index, (name, size) in enumerate(zip(_NAMES, sizes, strict=True)):
        first, second = prices[2 * index + 1 : 2 * index + 3]
        rise = 4 * first - second - 3 * prices[0] if index == _BORROWING else second - first
        found[name] = rise / (2 * size)
    return found

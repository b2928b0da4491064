"""Greeks from bumped solves on one frozen mesh, so that their errors cancel."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..._core.types import Array
from ..._markets.coefficients import Shift
from ..bumps import slopes
from .curves import Curves
from .discretisation import Spots

_BUMP = 0.01  # of the volatility and the maturity; and of a tilt of 1, for the rates
_SPOT_STEP = 0.15  # in deviations: about the mesh's spacing
_MOVES = _SPOT_STEP * np.arange(-2, 3)
_FIRST, _SECOND = np.array([[1, -8, 0, 8, -1], [-1, 16, -30, 16, -1]]) / 12


def bump_sizes(volatility: float, maturity: float) -> Shift:
    rate = _BUMP * volatility / math.sqrt(maturity) / max(volatility * math.sqrt(maturity), 1.0)
    return Shift(_BUMP * volatility, _BUMP * maturity, rate, rate, rate)


def prices_around(
    spots: Spots, curves: Callable[[Array], Curves] | None, probability: float
) -> Array:
    """At five spots. Without curves, the probability is 1 or else free."""
    prices: Array = np.exp(spots.log_full(_MOVES))
    if curves:
        fractions = np.maximum(1 - (1 - probability) / spots.paying(_MOVES), 0.0)
        prices *= curves(_MOVES).prices(fractions[:, None])[:, 0]
    elif probability < 1:
        prices *= 0.0
    return prices if (base := spots.base(_MOVES)) is None else prices + base


def from_prices(
    prices: Sequence[Array], sizes: Shift, spot: float, deviation: float, value_scale: float
) -> dict[str, float]:
    """`prices` are those around the spot, under each of the shifts."""
    step = _SPOT_STEP * deviation
    gamma = (_SECOND @ prices[0] / step**2 - _FIRST @ prices[0] / step) * value_scale / spot**2
    return {"gamma": gamma, **slopes([value_scale * price[2] for price in prices], sizes)}

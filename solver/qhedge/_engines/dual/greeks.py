"""Greeks from bumped solves on one frozen mesh, so that their errors cancel."""

from collections.abc import Sequence

import numpy as np

from ..._core.types import Array
from ..._markets.coefficients import Shift
from ..._results.measures import Greeks
from ..bumps import greeks_from_bumps
from .discretisation import Result, TileSpots

GREEK_BUMP = 0.01
"""The share by which inputs are bumped: far above the noise of single precision."""
_SPOT_STEP = 0.15  # in deviations: about the mesh's spacing
_STATES = _SPOT_STEP * np.arange(-2, 3)
_MIDDLE = 2
# Differences of fourth order on those five states
_FIRST_DERIVATIVE = np.array([1, -8, 0, 8, -1]) / 12
_SECOND_DERIVATIVE = np.array([-1, 16, -30, 16, -1]) / 12


def needs_mesh(spots: TileSpots, probability: float) -> bool:
    """Whether the hedge at the central spot is neither nothing nor the full hedge."""
    free_probability = 1 - spots.paying(np.zeros(1)).item()
    return free_probability < probability < 1


def prices_around(spots: TileSpots, result: Result | None, probability: float) -> Array:
    """At five spots around the central one. `result` is None where no mesh is needed."""
    full = np.exp(spots.log_full(_STATES))
    if result:
        fractions = np.maximum(1 - (1 - probability) / spots.paying(_STATES), 0.0)
        prices = full * result.curves(_STATES).prices(fractions[:, None])[:, 0]
    else:
        prices = full if probability >= 1 else np.zeros_like(full)
    guarantee = spots.guarantee(_STATES)
    return np.asarray(prices if guarantee is None else prices + guarantee)


def greeks_from_prices(
    around_spot: Array,
    prices: Sequence[Array],
    sizes: Shift,
    spot: float,
    deviation: float,
    value_scale: float,
) -> Greeks[float]:
    """`prices` are those of `prices_around`, in natural units, under each of the `bumps`.

    Gamma is from `around_spot`, which is like the first of those but may come from a finer mesh.
    With x the log spot,  gamma = (v_xx - v_x) / spot**2.
    """
    step = _SPOT_STEP * deviation
    by_x = _FIRST_DERIVATIVE @ around_spot / step
    by_x_twice = _SECOND_DERIVATIVE @ around_spot / step**2
    gamma = (by_x_twice - by_x) * value_scale / spot**2
    return greeks_from_bumps([value_scale * five[_MIDDLE] for five in prices], sizes, gamma)

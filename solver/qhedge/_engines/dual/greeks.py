"""Greeks from bumped solves on one frozen mesh, so that their errors cancel."""

from collections.abc import Sequence

import numpy as np

from ..._core.types import Array, Mask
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


def needs_mesh(spots: TileSpots, probabilities: Array) -> Mask:
    """Whether each hedge at the central spot is neither nothing nor the full hedge."""
    free_probability = 1 - spots.paying(np.zeros(1)).item()
    return (free_probability < probabilities) & (probabilities < 1)


def prices_around(
    spots: TileSpots, result: Result | None, probabilities: Array, on_mesh: Mask
) -> Array:
    """At five spots around the central one, with the axes (spot, probability).

    `on_mesh` is what `needs_mesh` says before any bump. If it holds for none, `result` is None.
    """
    ratios = np.tile(np.where(probabilities >= 1, 1.0, 0.0), (len(_STATES), 1))
    if result:
        failures = 1 - probabilities[on_mesh]
        fractions = np.maximum(1 - failures / spots.paying(_STATES)[:, None], 0.0)
        ratios[:, on_mesh] = result.curves(_STATES).prices(fractions)
    prices = np.exp(spots.log_full(_STATES))[:, None] * ratios
    guarantee = spots.guarantee(_STATES)
    return np.asarray(prices if guarantee is None else prices + guarantee[:, None])


def greeks_from_prices(
    around_spot: Array,
    prices: Sequence[Array],
    sizes: Shift,
    spot: float,
    deviation: float,
    value_scale: float,
) -> Greeks[Array]:
    """`prices` are those of `prices_around`, in natural units, under each of the `bumps`.

    Gamma is from `around_spot`, which is like the first of those but may come from a finer mesh.
    With x the log spot,  gamma = (v_xx - v_x) / spot**2.
    """
    step = _SPOT_STEP * deviation
    by_x = _FIRST_DERIVATIVE @ around_spot / step
    by_x_twice = _SECOND_DERIVATIVE @ around_spot / step**2
    gamma = (by_x_twice - by_x) * value_scale / spot**2
    return greeks_from_bumps([value_scale * five[_MIDDLE] for five in prices], sizes, gamma)

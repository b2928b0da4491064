"""One implicit step along lines of nodes.

Under one control a node is coupled only to its two neighbours on a diagonal of the (x, p) grid.
Laid end to end, all diagonals of all controls are one tridiagonal system,

    A v = known + step * driver(t, x, v, z),        z = volatility * (the slope of v along it).

The paper reaches its solution by hundreds of pointwise Picard passes. Iterating on the driver alone
takes a few.
"""

import math

import numpy as np

from ..._core.errors import SolveError
from ..._core.types import Array, Indices, Mask
from ..._markets.driver import DriverFunction
from .cfl import SETTING_ROUNDING
from .layout import Layout
from .system import SymmetricSystem, System, factorise

_TOLERANCE = 1e-9  # of a node's typical value
_FORECAST_MARGIN = 20  # on the forecast of the changes that are still to come
_DIVERGED = 1e6  # a change of so many typical values means that the iteration has blown up
_MAX_PASSES = 200


class Lines:
    """Lines laid end to end. Along each the log spot rises by delta, and both ends are `fixed`.

    `columns` has each node's column of the grid, and `sizes` its typical value.
    """

    def __init__(
        self, layout: Layout, driver: DriverFunction, columns: Indices, fixed: Mask, sizes: Array
    ) -> None:
        self._layout = layout
        self._driver = driver
        self._columns = columns
        self._fixed = fixed
        self._inner_log_spots = layout.log_spots[columns][1:-1]
        self._inner_is_free = 1.0 - fixed[1:-1]
        self._per_size = 1 / sizes
        self._step = 0.0  # that the system is factorised for
        self._system: System | SymmetricSystem
        # step * driver at each node: of the last step, and of the one before
        self._source = np.zeros(len(fixed))
        self._earlier_source = np.zeros(len(fixed))

    def solve(self, known: Array, time: float, step: float) -> Array:
        """Values at `time`, from those a step later at free nodes and those now at fixed nodes."""
        if not math.isclose(step, self._step, rel_tol=SETTING_ROUNDING):
            self._system = self._factorised(step)
            self._step = step
        z_per_difference = self._layout.coordinate.volatility / (2 * self._layout.delta)
        weights = step * self._inner_is_free

        guess = 2 * self._source - self._earlier_source
        # The last source becomes the earlier one, whose array is overwritten below.
        self._source, self._earlier_source = self._earlier_source, self._source
        values = self._system.solve(known + guess)
        last_change = 0.0
        for _ in range(_MAX_PASSES):
            z = (values[2:] - values[:-2]) * z_per_difference
            driver = self._driver(time, self._inner_log_spots, values[1:-1], z)
            np.multiply(weights, driver, out=self._source[1:-1])
            previous = values
            values = self._system.solve(known + self._source)

            change = self._largest_change(previous, values)
            # Changes shrink geometrically, so those to come add up to change**2 / (last - change).
            is_nearly_done = change**2 <= _TOLERANCE / _FORECAST_MARGIN * (last_change - change)
            if change <= _TOLERANCE or is_nearly_done:
                return values
            if not change < _DIVERGED:
                break
            last_change = change
        raise SolveError(
            "pcpt", "the iteration on the driver does not settle; check its Lipschitz constant"
        )

    def _largest_change(self, previous: Array, values: Array) -> float:
        """Against the nodes' typical values. It overwrites `previous`, to save a large array."""
        previous -= values
        previous *= self._per_size
        return float(max(previous.max(), -previous.min()))

    def _factorised(self, step: float) -> System | SymmetricSystem:
        """A: diffusion and the Lax-Friedrichs term to both neighbours, and the drift upwind."""
        layout = self._layout
        coordinate = layout.coordinate
        drifts = coordinate.drifts(layout.y).take(self._columns, mode="clip")  # or one for all
        cells_drifted = drifts * step / layout.delta
        diffusion = coordinate.volatility**2 / (2 * layout.delta**2)
        both_ways = step * (diffusion + layout.theta / layout.time_step)
        below = both_ways + np.maximum(-cells_drifted, 0.0)
        above = both_ways + np.maximum(cells_drifted, 0.0)
        if coordinate.is_flat:
            return factorise(self._fixed, below[0], above[0])
        return System(self._fixed, below, above)

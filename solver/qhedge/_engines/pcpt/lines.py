"""One implicit step along lines of nodes.

Under one control a node is coupled only to its two neighbours on a diagonal of the (x, p) grid.
Laid end to end, all diagonals of all controls are one tridiagonal system. The paper reaches its
solution by hundreds of pointwise Picard passes. Iterating on the driver alone takes a few.
"""

import numpy as np
from numpy.typing import NDArray

from ..._core.errors import SolveError
from ..._core.types import Array, Indices
from ..._markets.driver import DriverFunction
from .layout import Layout
from .system import SymmetricSystem, System, factorise

_TOLERANCE = 1e-9
_MAX_PASSES = 200


class Lines:
    """Lines laid end to end. Along each the log spot rises by delta, and both ends are `fixed`.

    `sizes` are the typical values at the nodes, against which convergence is judged.
    """

    def __init__(
        self,
        layout: Layout,
        driver: DriverFunction,
        columns: Indices,
        fixed: NDArray[np.bool_],
        sizes: Array,
    ) -> None:
        self._layout, self._driver, self._columns = layout, driver, columns
        log_spots = layout.log_spots[columns]
        self._log_spots, self._free, self._per_size = log_spots[1:-1], 1.0 - fixed, 1 / sizes
        self._fixed, self._step = fixed, 0.0
        self._system: System | SymmetricSystem
        self._growth, self._growth_before = np.zeros((2, len(fixed)))

    def solve(self, known: Array, time: float, step: float) -> Array:
        """Values at `time`, from those a step later at free nodes and those now at fixed nodes."""
        if abs(step - self._step) > 1e-9 * step:
            self._factorise(step)
        per_gap = self._layout.diffusion.volatility / (2 * self._layout.delta)
        weights = step * self._free[1:-1]
        guess = 2 * self._growth - self._growth_before  # from the last two steps
        self._growth, self._growth_before = self._growth_before, self._growth
        values = self._system.solve(known + guess)
        change = 0.0
        for _ in range(_MAX_PASSES):
            z = (values[2:] - values[:-2]) * per_gap
            growth = self._driver(time, self._log_spots, values[1:-1], z)
            np.multiply(weights, growth, out=self._growth[1:-1])
            previous, values = values, self._system.solve(known + self._growth)
            previous -= values
            previous *= self._per_size
            earlier, change = change, max(previous.max(), -previous.min())
            # Changes shrink geometrically, which tells what those still to come add up to.
            if change <= _TOLERANCE or change**2 <= _TOLERANCE / 20 * (earlier - change):
                return values
            if not change < 1e6:
                break
        raise SolveError(
            "pcpt", "the iteration on the driver does not settle; check its Lipschitz constant"
        )

    def _factorise(self, step: float) -> None:
        layout, diffusion = self._layout, self._layout.diffusion
        flow = (
            diffusion.drifts(layout.places).take(self._columns, mode="clip") * step / layout.delta
        )
        spread = step * (
            diffusion.volatility**2 / (2 * layout.delta**2) + layout.theta / layout.time_step
        )
        below, above = spread + np.maximum(-flow, 0.0), spread + np.maximum(flow, 0.0)
        self._system, self._step = (
            (
                factorise(self._fixed, below[0], above[0])
                if diffusion.is_flat
                else System(self._fixed, below, above)
            ),
            step,
        )

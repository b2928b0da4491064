"""One tile's dual problem, solvable at any resolution."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter

from .._model import Model
from .._one_rate import chance_of_paying
from .._payoff import Payoff
from .._replication import replicate
from .._spline import quintic
from .._surface.tabulate import TILE_HALF_WIDTH
from .._types import Array, Progress
from .curves import Curves
from .floor import Floor, floors
from .frame import Frame
from .legendre import price_curves
from .levels import Ruler, make_ruler
from .scheme import Grid, Solution, solve_grid

_HALF_WIDTH = TILE_HALF_WIDTH + 0.25  # splines are poor at their very ends
# The grid at resolution 1
_SPACING, _LEVELS_PER_MARK, _STEPS, _REACH = 0.125, 7.5, 6, 4.25
NEGLIGIBLE = 1e-6  # of the payoff's natural size: an error this small always passes
OFFSETS = np.linspace(-4, 4, 65)


class Result(NamedTuple):
    """Price curves at today's states w = `nodes`."""

    nodes: Array
    curves: Curves
    floors: list[Curves]

    def at(self, shares: Array) -> tuple[Array, Array]:
        """As Curves.at, but with no price below a floor."""
        prices, exposures = self.curves.at(shares)
        for floor in self.floors:
            np.maximum(prices, floor.at(shares)[0], out=prices)
        return prices, exposures


class Problem:
    """Spots around the log spot `centre`, for a payoff whose natural scales are 1.

    Today's w counts standard deviations from that centre. Results come about `row_spacing` apart.
    `tolerance` is the relative error allowed in the full price.
    """

    def __init__(
        self, payoff: Payoff, model: Model, centre: float, row_spacing: float, tolerance: float
    ) -> None:
        self.model, self.centre = model, centre
        self._payoff, self._row_spacing, self._tolerance = payoff, row_spacing, tolerance
        self._log_median = centre + model.log_drift
        full, error = _full_prices(payoff, model, centre, tolerance)
        full = np.maximum(full, 1e-280)
        self.log_full = quintic(OFFSETS, np.log(full))
        self._full_error = maximum_filter(np.minimum(error / full, 1.0), 5)
        self.frame = Frame(payoff, model, self._log_median)

    @cached_property
    def _floors(self) -> list[Floor]:
        spacing = 0.2 if self._tolerance > 2e-5 else 0.05
        return floors(self._payoff, self.model, self._log_median, spacing)

    def full_error(self, w: Array) -> Array:
        """The relative error of the full price."""
        return np.interp(w, OFFSETS, self._full_error)

    def paying(self, w: Array) -> Array:
        """1 - p0."""
        deviation = self.model.deviation
        chance = chance_of_paying(self._payoff, self._log_median + deviation * w, deviation)
        return np.maximum(chance, 1e-280)

    def work(self, resolution: float) -> float:
        """Nodes times stages, which is proportional to the time that `solve` takes."""
        grid = self._grid(resolution)
        return 6 * grid.steps * len(grid.levels) * 16 / grid.spacing

    def solve(self, resolution: float, progress: Progress, *, bounded: bool = True) -> Result:
        """All three steps of the grid shrink in proportion to 1 / resolution."""
        grid = self._grid(resolution)
        levels, *by_node = solve_grid(self.model, self.frame, grid, progress)
        stride = max(1, int(self._row_spacing / grid.spacing))
        first = len(by_node[0]) // 2 % stride  # keeps the rows symmetric about the centre
        solution = Solution(levels, *(array[..., first::stride] for array in by_node))
        nodes = solution.nodes
        log_full, paying = self.log_full(nodes), self.paying(nodes)
        bounds = [floor.curves(nodes, log_full, paying) for floor in self._floors if bounded]
        return Result(nodes, price_curves(solution, log_full, paying), bounds)

    @cached_property
    def _ruler(self) -> Ruler:
        inside = OFFSETS[np.abs(OFFSETS) <= _HALF_WIDTH]
        full_levels = self.log_full(inside) - self.frame.at(1.0, inside)[0]
        return make_ruler(self.frame.states, self.model, full_levels, _HALF_WIDTH + 6)

    def _grid(self, resolution: float) -> Grid:
        model = self.model
        levels = self._ruler.divide(
            max(12, math.ceil(self._ruler.length * _LEVELS_PER_MARK * resolution))
        )
        # The explicit part of a step grows with the friction, and with the drift along the levels.
        speed = model.largest_tilt + model.deviation
        pace = model.friction * (1 + min(speed, 8) / 4)
        steps = round(_STEPS * resolution * max(1.0, pace))
        spacing = _SPACING / resolution if model.friction else self._row_spacing / 1.5
        # The reach grows too, or comparing two grids would not show the error from its edges.
        reach = _REACH + 0.7 * math.log(resolution) + min(speed, 4.0) / 4
        return Grid(_HALF_WIDTH, reach if model.friction else 4 * spacing, spacing, levels, steps)


def _full_prices(
    payoff: Payoff, model: Model, centre: float, tolerance: float
) -> tuple[Array, Array]:
    """At OFFSETS, with their errors. Spots far out of the money may need the finer lattices."""
    own, least = np.abs(OFFSETS) <= TILE_HALF_WIDTH, math.ceil(3 / math.sqrt(tolerance))
    for steps in (least, 4 * least, 12 * least):
        full, error = replicate(payoff, model, centre, OFFSETS, steps)
        if np.all(error[own] <= np.maximum(tolerance * full[own], NEGLIGIBLE / 2)):
            break
    return full, error

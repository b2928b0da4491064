"""One tile's dual problem, solvable at any resolution."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import maximum_filter

from .._model import Model
from .._one_rate import chance_of_paying
from .._payoff import Payoff
from .._replication import replicate
from .._spline import quintic
from .._surface.tabulate import TILE_HALF_WIDTH
from .._types import Array, Progress
from .curves import Curves
from .frame import Frame
from .legendre import price_curves
from .levels import make_ruler
from .scheme import Grid, Solution, solve_grid

HALF_WIDTH = TILE_HALF_WIDTH + 0.25  # splines are poor at their very ends
# The grid at resolution 1
_START, _SPACING, _LEVELS_PER_MARK, _STEPS, _REACH = 0.058, 0.155, 10.6, 6, 4.0
NEGLIGIBLE = 1e-6  # of the payoff's natural size: an error this small always passes
OFFSETS = np.linspace(-4, 4, 65)


class Resolution(NamedTuple):
    """How fine a grid is, in each of the four ways that it can be refined."""

    start: float
    spots: float
    levels: float
    steps: float

    def times(self, factors: ArrayLike) -> "Resolution":
        return Resolution(*np.multiply(self, factors).tolist())


class Problem:
    """Spots around the log spot `centre`, for a payoff whose natural scales are 1.

    Today's w counts standard deviations from that centre. `tolerance` is the relative error
    allowed in the full price.
    """

    def __init__(self, payoff: Payoff, model: Model, centre: float, tolerance: float) -> None:
        self.payoff, self.model, self.centre = payoff, model, centre
        self.tolerance = tolerance
        self.log_median = centre + model.log_drift
        full, error = _full_prices(payoff, model, centre, tolerance)
        full = np.maximum(full, 1e-280)
        self.log_full = quintic(OFFSETS, np.log(full))
        self._full_error = maximum_filter(np.minimum(error / full, 1.0), 5)

    def full_error(self, w: Array) -> Array:
        """The relative error of the full price."""
        return np.interp(w, OFFSETS, self._full_error)

    def paying(self, w: Array) -> Array:
        """1 - p0."""
        deviation = self.model.deviation
        chance = chance_of_paying(self.payoff, self.log_median + deviation * w, deviation)
        return np.maximum(chance, 1e-280)


class Grids:
    """The grids of every resolution in one frame."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.frame = Frame(problem.payoff, problem.model, problem.log_median)
        inside = OFFSETS[np.abs(OFFSETS) <= HALF_WIDTH]
        full_levels = problem.log_full(inside) - self.frame.at(1.0, inside)[0]
        self._ruler = make_ruler(self.frame.states, problem.model, full_levels, HALF_WIDTH + 6)

    def solve(self, resolution: Resolution, progress: Progress) -> "Result":
        problem = self.problem
        return Result(problem, solve_grid(problem.model, self.frame, self.at(resolution), progress))

    def at(self, resolution: Resolution) -> Grid:
        model, spacing = self.problem.model, _SPACING / resolution.spots
        count = math.ceil(self._ruler.length * _LEVELS_PER_MARK * resolution.levels)
        levels = self._ruler.divide(max(12, count))
        if not model.friction:
            return Grid(HALF_WIDTH, 6 * spacing, spacing, 1.0, levels, 1)
        # The explicit part of a step grows with the friction, and with the drift along the levels.
        speed = model.largest_tilt + model.deviation
        pace = model.friction * (1 + min(speed, 8) / 4)
        steps = max(1, round(_STEPS * resolution.steps * max(1.0, pace)))
        # The reach grows too, or comparing two grids would not show the error from its edges.
        reach = _REACH + 0.7 * math.log(min(resolution.levels, 4.0)) + min(speed, 4.0) / 4
        return Grid(HALF_WIDTH, reach, spacing, (_START / resolution.start) ** 2, levels, steps)


class Result:
    """One grid's solution, for any of today's states.

    Between nodes it is interpolated at fixed levels. At fixed probabilities it need not be smooth.
    """

    def __init__(self, problem: Problem, solution: Solution) -> None:
        self._problem, self.levels = problem, solution.levels
        levels, nodes, phi, *fields = solution
        self._phi, self._weights = phi, quintic(nodes, np.eye(len(nodes)))
        size = _typical_values(levels, phi - problem.log_full(nodes), problem.paying(nodes))
        # Far out of the money these are rounding noise, which must not spread.
        limits = [2.0, 2.0, 1e3]
        self._fields = [np.clip(f / size, -top, top) for f, top in zip(fields, limits, strict=True)]

    def curves(self, w: Array) -> Curves:
        log_full, paying = self._problem.log_full(w), self._problem.paying(w)
        weights = self._weights(w).T
        phi = self._phi @ weights
        size = _typical_values(self.levels, phi - log_full, paying)
        fields = (field @ weights * size for field in self._fields)
        return price_curves(Solution(self.levels, w, phi, *fields), log_full, paying)


def _typical_values(levels: Array, shifts: Array, paying: Array) -> Array:
    """W where it is known: 1 - p0 at the lowest levels, and the full price / q at the highest."""
    return 1 / (1 / paying + np.exp(np.minimum(levels[:, None] + shifts, 600.0)))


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

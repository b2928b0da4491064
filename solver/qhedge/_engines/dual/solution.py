"""One tile's result, which can be read at any spot and probability."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ..._core.types import Array
from ..._instruments.payoff import Payoff
from ..._instruments.payoff_scales import typical_delta
from ..._results.surface.fitting import far_tile
from ..._results.surface.solution import SpotFigures
from ..._results.surface.tile import Tile
from .discretisation import HALF_WIDTH, SAMPLED_STATES, Result, TileSpots
from .estimate import Estimate, Tolerances, at_nearest_checked
from .floor import Floor

_LEAST_PAYING = 1e-9  # a chance of paying below which hardly any probability under 1 needs a hedge


def is_worth_solving(spots: TileSpots) -> bool:
    """Whether anything is likely to be due, from any of these spots."""
    return bool(spots.paying(SAMPLED_STATES).max() >= _LEAST_PAYING)


def unsolved_tile(spots: TileSpots) -> Tile:
    """The tile of spots that are not worth solving for."""
    return far_tile(_spot_figures(spots, SAMPLED_STATES))


@dataclass(frozen=True, kw_only=True)
class TileSolution:
    """A Solution, for a payoff whose natural scales are 1. Its functions take today's states w.

    Attributes:
        tolerances: the errors allowed there.
        floors: curves that no price may fall below.
        limits: gives `limit_deltas`.
    """

    spots: TileSpots
    payoff: Payoff
    result: Result
    estimate: Estimate
    tolerances: Callable[[Array], Tolerances]
    floors: Sequence[Floor] = ()
    limits: Callable[[Array], Array | None] = lambda _: None
    half_width = HALF_WIDTH

    @property
    def deviation(self) -> float:
        return self.spots.deviation

    @property
    def typical_delta(self) -> float:
        return typical_delta(self.payoff, self.deviation)

    def rows(self, w: Array) -> "_Rows":
        return _Rows(self, w)

    def limit_deltas(self, fractions: Array) -> Array | None:
        return self.limits(fractions)


def _spot_figures(spots: TileSpots, w: Array) -> SpotFigures:
    return SpotFigures(
        log_spots=spots.centre + spots.deviation * w,
        log_full=spots.log_full(w),
        full_errors=spots.full_error(w),
        free_odds=spots.free_odds(w),
        guarantee=spots.guarantee(w),
    )


class _Rows:
    """The Rows of a TileSolution at the states w."""

    def __init__(self, solution: TileSolution, w: Array) -> None:
        self.figures = _spot_figures(solution.spots, w)
        self._solution = solution
        self._w = w
        self._curves = solution.result.curves(w)
        self._floors = [floor.curves(w) for floor in solution.floors]

    def prices(self, fractions: Array) -> tuple[Array, Array]:
        prices = self._curves.prices(fractions)
        floors = (curves.prices(fractions) for curves in self._floors)
        floor = reduce(np.maximum, floors, np.zeros_like(prices))
        return np.maximum(prices, floor), floor

    def holdings(self, fractions: Array) -> Array:
        return self._curves.exposures(fractions) / self._solution.deviation

    def errors(self, fractions: Array) -> tuple[Array, Array]:
        estimate = self._solution.estimate
        price_errors = at_nearest_checked(estimate.price_errors(), self._w, fractions)
        exposure_errors = at_nearest_checked(estimate.exposure_errors(), self._w, fractions)
        # A price lies between 0 and the fraction, so it cannot be off by more.
        return np.minimum(price_errors, fractions), exposure_errors / self._solution.deviation

    def kinks(self) -> list[Array]:
        return self._curves.kinks()

    def worst_miss(self, errors: Array, fractions: Array) -> float:
        return self._solution.tolerances(self._w).worst_miss(errors, fractions)

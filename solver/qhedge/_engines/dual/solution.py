"""One tile's result, which can be read at any spot and probability."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..._core.types import Array
from ..._instruments.payoff import Payoff
from ..._instruments.payoff_scales import typical_delta
from ..._results.surface.fitting import far_tile
from ..._results.surface.solution import SpotFigures
from ..._results.surface.tile import Tile
from .curves import Curves
from .discretisation import HALF_WIDTH, OFFSETS, Result, Spots
from .estimate import Estimate, Targets, nearest

_UNREACHABLE = 1e-9  # a chance of paying below which no probability under 1 needs a hedge
Floors: TypeAlias = Callable[[Array], list[Curves]]


def is_reachable(spots: Spots) -> bool:
    return bool(spots.paying(OFFSETS).max() >= _UNREACHABLE)


def unreachable(spots: Spots) -> Tile:
    return far_tile(_figures(spots, OFFSETS))


@dataclass
class TileSolution:
    """A Solution, for a payoff whose natural scales are 1."""

    spots: Spots
    payoff: Payoff
    result: Result
    estimate: Estimate
    targets: Callable[[Array], Targets]
    floors: Floors = lambda _: []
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


def _figures(spots: Spots, w: Array) -> SpotFigures:
    return SpotFigures(
        spots.centre + spots.deviation * w,
        spots.log_full(w),
        spots.full_error(w),
        spots.free_odds(w),
        spots.base(w),
    )


class _Rows:
    def __init__(self, solution: TileSolution, w: Array) -> None:
        self.figures = _figures(solution.spots, w)
        self._solution, self._w = solution, w
        self._curves, self._floors = solution.result.curves(w), solution.floors(w)

    def prices(self, fractions: Array) -> tuple[Array, Array]:
        prices = self._curves.prices(fractions)
        floor = np.max([0 * prices, *(floor.prices(fractions) for floor in self._floors)], axis=0)
        return np.maximum(prices, floor), floor

    def holdings(self, fractions: Array) -> Array:
        return self._curves.exposures(fractions) / self._solution.deviation

    def errors(self, fractions: Array) -> tuple[Array, Array]:
        estimate = self._solution.estimate
        of_prices = nearest(estimate.covering(), self._w, fractions)
        of_exposures = nearest(estimate.covering_exposures(), self._w, fractions)
        return np.minimum(of_prices, fractions), of_exposures / self._solution.deviation

    def kinks(self) -> list[Array]:
        return self._curves.gaps()

    def worst_miss(self, errors: Array, fractions: Array) -> float:
        return self._solution.targets(self._w).excess(errors, fractions)

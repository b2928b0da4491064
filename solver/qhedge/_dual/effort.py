"""What each accuracy aims for, and what it may spend."""

from dataclasses import dataclass, replace

import numpy as np

from .._surface.tabulate import TILE_HALF_WIDTH
from .._types import Accuracy, Array
from .frame import Frame
from .problem import NEGLIGIBLE, Problem


@dataclass(frozen=True, slots=True)
class Effort:
    smooth_tolerance: float  # of the full price
    ridge_tolerance: float
    fineness: float  # of the first grid
    max_work: float  # of one grid: 2e7 takes about a second
    tables: tuple[tuple[int, int], ...]  # to try: rows, and how often each cell is split
    floor_spacing: float
    caution: float = 1.0  # scales the estimate: very coarse grids overstate their errors

    def shared_by(self, tiles: int) -> "Effort":
        """Many tiles get less work each, so that a hard contract at many times still ends soon."""
        return replace(self, max_work=self.max_work * max(2 / max(tiles, 2), 1 / 16))


EFFORTS: dict[Accuracy, Effort] = {
    "fast": Effort(2e-3, 1e-2, 0.55, 1e7, ((33, 1), (33, 2), (53, 2)), 0.15, 0.88),
    "standard": Effort(1e-4, 2e-3, 1.0, 1.2e8, ((41, 1), (53, 2), (53, 4), (79, 4)), 0.2),
    "high": Effort(2e-5, 5e-4, 1.7, 2.5e8, ((53, 2), (81, 4), (121, 4), (161, 8)), 0.05),
}


class Targets:
    """The errors allowed at today's states `w`, in units of the full price."""

    def __init__(self, problem: Problem, frame: Frame, effort: Effort, w: Array) -> None:
        self._given = problem, frame, effort
        paying = problem.paying(w)
        # Errors count for the tile's own spots, at probabilities that anybody would ask for.
        self._paying = (paying * (np.abs(w) <= TILE_HALF_WIDTH + 1e-9))[:, None]
        # A large friction makes a ridge of any payoff.
        on_ridge = (frame.ridge_chance(w) > 0.08 * paying) | (problem.model.friction > 1)
        # On a ridge, two grids' difference can understate the error by a quarter.
        tolerance = np.where(on_ridge, 0.75 * effort.ridge_tolerance, effort.smooth_tolerance)
        self.negligible = NEGLIGIBLE * np.exp(np.minimum(-problem.log_full(w), 650))[:, None]
        self._tolerance = np.maximum(tolerance[:, None], self.negligible)

    def at(self, w: Array) -> "Targets":
        return Targets(*self._given, w)

    def excesses(self, errors: Array, shares: Array, tolerance: Array | None = None) -> Array:
        """The errors that count, as multiples of what is allowed."""
        counts = self._paying * (1 - shares) > 5e-5
        return np.abs(errors) * (counts / (self._tolerance if tolerance is None else tolerance))

    def excess(self, errors: Array, shares: Array) -> float:
        return float(self.excesses(errors, shares).max())

"""Find a mesh that is accurate enough.

A mesh is judged by how much its prices differ from those of a coarser one. If that is too much,
the coarser mesh is refined in each of its four ways alone, to see where the work should go.
"""

from typing import NamedTuple

import numpy as np

from ..._errors import SolveError
from ..._types import Array, Progress, no_progress, part_of
from . import tuning
from .estimate import FRACTIONS, ROWS, Estimate, Targets
from .legendre import MeshResult
from .mesh import Meshes, Resolution
from .stepper import march
from .tuning import Effort

_NOTCH = 1.15  # the step in which a resolution is raised
_FIRST_PROGRESS, _NEXT_PROGRESS = 0.3, 0.6  # of what is left: it is not known which round is last


class Attempt(NamedTuple):
    resolution: Resolution
    result: MeshResult
    estimate: Estimate


def solve_on(
    meshes: Meshes, resolution: Resolution, progress: Progress = no_progress
) -> MeshResult:
    problem = meshes.problem
    return MeshResult(problem, march(problem.model, meshes.frame, meshes.at(resolution), progress))


class Controller:
    def __init__(self, meshes: Meshes, effort: Effort) -> None:
        self._meshes, self._effort = meshes, effort
        self._targets = Targets(meshes, effort, ROWS)
        self._has_crest = meshes.frame.has_crest

    def run(self, progress: Progress = no_progress) -> Attempt:
        if not self._meshes.problem.model.friction:
            return self._attempt(Resolution(*tuning.ONE_RATE_SHAPE), progress)
        shape = Resolution(*(tuning.CREST_SHAPE if self._has_crest else (1, 1, 1, 1)))
        done = _FIRST_PROGRESS
        attempt = self._attempt(shape.times(self._effort.fineness), part_of(progress, 0.0, done))
        for _ in range(tuning.MAX_ROUNDS):
            part = _NEXT_PROGRESS * (1 - done)
            if not (finer := self._finer(attempt, part_of(progress, done, part))):
                break
            attempt, done = finer, done + part
        allowed = np.maximum(100 * self._targets.negligible, tuning.UNTRUSTED)
        if not self._targets.excesses(attempt.estimate.change, FRACTIONS, allowed).max() <= 1:
            raise SolveError(
                None,
                f"the finest grids differ by more than {tuning.UNTRUSTED:.0%} of the full price",
            )
        return attempt

    def _attempt(self, resolution: Resolution, progress: Progress) -> Attempt:
        result = solve_on(self._meshes, resolution, progress)
        coarse = solve_on(self._meshes, resolution.times(1 / tuning.RATIO))
        estimate = Estimate(
            result.curves(ROWS), coarse.curves(ROWS), self._has_crest, self._meshes.frame.is_rough
        )
        return Attempt(resolution, result, estimate)

    def _finer(self, attempt: Attempt, progress: Progress) -> Attempt | None:
        """None if this mesh will do, or if no mesh that is worth it fits in the work allowed."""
        (resolution, _, estimate), targets = attempt, self._targets
        work, excess = self._meshes.at(resolution).work, targets.excess(estimate.errors)
        if excess <= 1 or 2 * work > self._effort.max_work:
            return None
        if excess < tuning.NEAR_MISS:
            finer = resolution.times((excess / tuning.AIM) ** (1 / estimate.order))
            fits = self._meshes.at(finer).work <= self._effort.max_work
            return self._attempt(finer, progress) if fits else None
        alone = (resolution.times(factors) for factors in tuning.RATIO ** (np.eye(4) - 1))
        causes = estimate.causes([solve_on(self._meshes, one).curves(ROWS) for one in alone])
        limit = min(self._effort.max_work, tuning.MAX_GROWTH * work)
        return self._attempt(self._spend(resolution, causes, estimate.order, limit), progress)

    def _spend(
        self, resolution: Resolution, causes: Array, order: float, limit: float
    ) -> Resolution:
        """Refine the way that causes most of the worst error, until that will do."""
        excesses = self._targets.excesses(causes, FRACTIONS).reshape(len(causes), -1)
        while (totals := excesses.sum(axis=0)).max() > tuning.AIM:
            gains = excesses[:, totals.argmax()]
            factors = np.where(gains == gains.max(), _NOTCH, 1.0)
            if self._meshes.at(resolution.times(factors)).work > limit:
                break
            resolution, excesses = resolution.times(factors), excesses / factors[:, None] ** order
        return resolution

"""Find a mesh that is accurate enough.

A mesh is judged by how much its prices differ from those of a coarser one. If that is too much,
the coarser mesh is refined in each of its three ways alone, to see where the work should go.
"""

from typing import Generic, NamedTuple

import numpy as np

from ..._core.errors import SolveError
from ..._core.progress import Progress, no_progress, part_of
from ..._core.types import Array
from . import tuning
from .discretisation import Discretisation, Found, Resolution
from .estimate import FRACTIONS, ROWS, Estimate, Targets
from .tuning import Effort

_NOTCH = 1.15  # the step in which a resolution is raised
_WORK_POWER = 4  # of the resolution, at most: dense matrices count the spots twice
_FIRST_PROGRESS, _NEXT_PROGRESS = 0.3, 0.6  # of what is left: it is not known which round is last


class Attempt(NamedTuple, Generic[Found]):
    resolution: Resolution
    result: Found
    coarse: Found
    estimate: Estimate


class Controller(Generic[Found]):
    def __init__(self, meshes: Discretisation[Found], effort: Effort) -> None:
        self._meshes, self._effort = meshes, effort
        self._targets = Targets(meshes.spots, meshes.on_ridge, effort, ROWS)

    def run(self, progress: Progress = no_progress) -> Attempt[Found]:
        if self._meshes.is_exact:
            return self._attempt(Resolution(*tuning.ONE_RATE_SHAPE), progress)
        shape = Resolution(*(tuning.CREST_SHAPE if self._meshes.has_crest else (1, 1, 1)))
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

    def _attempt(self, resolution: Resolution, progress: Progress) -> Attempt[Found]:
        result = self._meshes.solve(resolution, progress)
        coarse = self._meshes.solve(resolution.times(1 / tuning.RATIO))
        estimate = Estimate(result.curves(ROWS), coarse.curves(ROWS), self._meshes.orders)
        return Attempt(resolution, result, coarse, estimate)

    def _finer(self, attempt: Attempt[Found], progress: Progress) -> Attempt[Found] | None:
        """None if this mesh will do, or if no mesh that is worth it fits in the work allowed."""
        (resolution, _, _, estimate), targets = attempt, self._targets
        work, excess = self._meshes.work(resolution), targets.excess(estimate.errors)
        if excess <= 1 or 2 * work > self._effort.max_work:
            return None
        factor = (excess / tuning.AIM) ** (1 / self._meshes.orders.aim)
        if not self._meshes.ways:
            affordable = (self._effort.max_work / work) ** (1 / _WORK_POWER)
            return self._attempt(resolution.times(min(factor, affordable, tuning.RATIO)), progress)
        if excess < tuning.NEAR_MISS:
            finer = resolution.times(factor)
            fits = self._meshes.work(finer) <= self._effort.max_work
            return self._attempt(finer, progress) if fits else None
        alone = tuning.RATIO ** (np.eye(len(resolution)) - 1)
        probes = {
            way: self._meshes.solve(resolution.times(alone[way])) for way in self._meshes.ways
        }
        causes = estimate.causes({way: probe.curves(ROWS) for way, probe in probes.items()})
        limit = min(self._effort.max_work, tuning.MAX_GROWTH * work)
        return self._attempt(self._spend(resolution, causes, limit), progress)

    def _spend(self, resolution: Resolution, causes: Array, limit: float) -> Resolution:
        """Refine the way that causes most of the worst error, until that will do."""
        excesses = self._targets.excesses(causes, FRACTIONS).reshape(len(causes), -1)
        order = self._meshes.orders.aim
        while (totals := excesses.sum(axis=0)).max() > tuning.AIM:
            gains = excesses[:, totals.argmax()]
            factors = np.where(gains == gains.max(), _NOTCH, 1.0)
            if self._meshes.work(resolution.times(factors)) > limit:
                break
            resolution, excesses = resolution.times(factors), excesses / factors[:, None] ** order
        return resolution

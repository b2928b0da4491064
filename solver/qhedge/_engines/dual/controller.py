"""Find a mesh that is accurate enough.

A mesh is judged by how much its prices differ from those of a coarser one. If that is too much,
the coarser mesh is refined along each of its three axes alone, to see where the work should go.
"""

from typing import Generic, NamedTuple

import numpy as np

from ..._core.errors import SolveError
from ..._core.progress import Progress, no_progress, part_of
from ..._core.types import Array
from . import tuning
from .discretisation import Discretisation, Resolution, SomeResult
from .estimate import CHECKED_FRACTIONS, CHECKED_STATES, Estimate, Tolerances
from .tuning import Effort

_NOTCH = 1.15  # the step in which an axis's resolution is raised
_UNTRUSTED_NEGLIGIBLES = 100  # a change of fewer negligible errors than this never refuses a price
# Of the progress that is left, since it is not known which round is the last
_FIRST_PROGRESS = 0.3
_NEXT_PROGRESS = 0.6


class Attempt(NamedTuple, Generic[SomeResult]):
    resolution: Resolution
    result: SomeResult
    coarse: SomeResult  # what it was compared with
    estimate: Estimate


class Controller(Generic[SomeResult]):
    def __init__(self, meshes: Discretisation[SomeResult], effort: Effort) -> None:
        self._meshes = meshes
        self._effort = effort
        self._tolerances = Tolerances(meshes.spots, meshes.on_ridge, effort, CHECKED_STATES)

    def run(self, progress: Progress = no_progress) -> Attempt[SomeResult]:
        """The first mesh within the tolerance, or else the last that the work allowed can buy."""
        if self._meshes.is_exact:
            return self._attempt(Resolution._make(tuning.ONE_RATE_SHAPE), progress)
        shape = Resolution._make(tuning.KINK_SHAPE if self._meshes.has_lasting_kink else (1, 1, 1))
        done = _FIRST_PROGRESS
        attempt = self._attempt(shape.times(self._effort.fineness), part_of(progress, 0.0, done))
        for _ in range(tuning.MAX_ROUNDS):
            finer = self._next_resolution(attempt)
            if finer is None:
                break
            share = _NEXT_PROGRESS * (1 - done)
            attempt = self._attempt(finer, part_of(progress, done, share))
            done += share
        self._check_trusted(attempt.estimate)
        return attempt

    def _attempt(self, resolution: Resolution, progress: Progress) -> Attempt[SomeResult]:
        result = self._meshes.solve(resolution, progress)
        coarse = self._meshes.solve(resolution.times(1 / tuning.RATIO))
        estimate = Estimate(
            result.curves(CHECKED_STATES), coarse.curves(CHECKED_STATES), self._meshes.orders
        )
        return Attempt(resolution=resolution, result=result, coarse=coarse, estimate=estimate)

    def _next_resolution(self, attempt: Attempt[SomeResult]) -> Resolution | None:
        """None if this mesh will do, or if no mesh that is worth it fits in the work allowed."""
        meshes = self._meshes
        resolution = attempt.resolution
        max_work = self._effort.max_work
        work = meshes.work(resolution)
        miss = self._tolerances.worst_miss(attempt.estimate.errors)
        if miss <= 1 or 2 * work > max_work:
            return None

        needed = (miss / tuning.AIM) ** (1 / meshes.orders.aim)
        if miss < tuning.NEAR_MISS:
            finer = resolution.times(needed)
            return finer if meshes.work(finer) <= max_work else None

        # Each probe is as fine as this mesh along one axis, and as the coarser along the others.
        probe_factors = tuning.RATIO ** (np.eye(len(resolution)) - 1)
        probes = [meshes.solve(resolution.times(factors)) for factors in probe_factors]
        by_axis = attempt.estimate.errors_by_axis([one.curves(CHECKED_STATES) for one in probes])
        return self._refined(resolution, by_axis, most_work=min(max_work, tuning.MAX_GROWTH * work))

    def _refined(self, resolution: Resolution, by_axis: Array, most_work: float) -> Resolution:
        """Refines the axis that causes most of the worst error, until the forecast will do."""
        misses = self._tolerances.misses(by_axis, CHECKED_FRACTIONS).reshape(len(by_axis), -1)
        while (totals := misses.sum(axis=0)).max() > tuning.AIM:
            at_worst = misses[:, totals.argmax()]
            factors = np.where(at_worst == at_worst.max(), _NOTCH, 1.0)
            if self._meshes.work(resolution.times(factors)) > most_work:
                break
            resolution = resolution.times(factors)
            misses = misses / factors[:, None] ** self._meshes.orders.aim
        return resolution

    def _check_trusted(self, estimate: Estimate) -> None:
        tolerances = self._tolerances
        allowed = np.maximum(_UNTRUSTED_NEGLIGIBLES * tolerances.negligible, tuning.UNTRUSTED)
        if not tolerances.misses(estimate.change, CHECKED_FRACTIONS, allowed).max() <= 1:
            raise SolveError(
                None,
                f"the finest grids differ by more than {tuning.UNTRUSTED:.0%} of the full price",
            )

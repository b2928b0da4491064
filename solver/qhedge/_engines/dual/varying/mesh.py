"""The meshes of one problem, at any resolution."""

import math
from dataclasses import replace

import numpy as np

from ...._core.errors import SolveError
from ...._core.progress import Progress, no_progress
from ...._core.types import Array, Mask
from ...._models.effective_model import effective_model
from ...._models.grids import time_nodes
from ...._models.one_rate.segments import stretches
from ...._numerics import normal
from .. import tuning
from ..discretisation import HALF_WIDTH, Orders, Resolution
from ..frame import Frame
from ..legendre import DualValues, MeshResult
from ..level_grid import make_ruler
from ..zones import ZONES_REACH, cut_into_zones, typical_tilt
from .frame import LevelFrame
from .problem import ShapedProblem, Window, today_of
from .stepper import ShapedMesh, Stepper

_DENSE = 150  # cells at which the products of dense matrices take as long as all else
_LIKES = np.array([-2.5, 0.0, 2.5])
_AROUND = np.linspace(-2, 2, 5)  # deviations from the centre, at which the tilts' spread is taken


class ShapedMeshes:
    """A Discretisation. Its frame and its ruler are those of the flat market most like it."""

    is_exact = False
    ways = ()  # many spots with few steps are unstable, so all are refined together

    def __init__(self, problem: ShapedProblem) -> None:
        self.problem, dynamics, centre = problem, problem.dynamics, problem.centre
        self.spots = today_of(problem)
        model = effective_model(dynamics, centre)
        log_median = centre + model.log_drift
        tilt = typical_tilt(cut_into_zones(problem.payoff, model, log_median))
        self._frame = frame = LevelFrame(problem, model, tilt)
        # Where costs pile up is judged by the flat markets most like it at a few of its spots.
        self._likes = [
            (like := effective_model(dynamics, x), Frame(problem.payoff, like, x + like.log_drift))
            for x in centre + problem.deviation * _LIKES
        ]
        self.has_crest = self._likes[1][1].has_crest
        self.orders = _orders(self._likes[1][1])
        # The costs spread as far as they would under a friction of twice the typical e.
        at = dynamics.at(x := centre + model.deviation * _AROUND)
        e = (
            at.drift + at.dividend_yield - at.lending_rate
        ) / at.volatility - at.volatility * frame.phi(x, 1)
        spread = math.sqrt(np.average(dynamics.integral(e * e), weights=normal.density(_AROUND)))
        self.friction, self._width = model.friction, model.friction + 2 * spread
        wide = replace(
            model,
            borrowing_tilt=tilt - self._width / 2,
            lending_tilt=tilt,
            shorting_tilt=tilt + self._width / 2,
        )
        w = np.linspace(-HALF_WIDTH, HALF_WIDTH, 33)
        full_levels = (
            self.spots.log_full(w)
            - frame.phi(centre + problem.deviation * w)
            - frame.shift(dynamics, 0.0)
        )
        self._ruler = make_ruler(
            stretches(problem.payoff, log_median, model.deviation, tilt, ZONES_REACH),
            wide,
            full_levels,
            HALF_WIDTH + 6,
            lambda w: tilt * w - frame.phi(log_median + model.deviation * w),
        )

    def on_ridge(self, w: Array) -> Mask:
        nearest = np.abs(w - _LIKES[:, None]).argmin(axis=0)
        chances = [
            frame.ridge_chance((w - at) * self.problem.deviation / like.deviation)
            + (like.friction > 1)
            for at, (like, frame) in zip(_LIKES, self._likes, strict=True)
        ]
        return np.asarray(np.choose(nearest, chances) > tuning.RIDGE_CHANCE * self.spots.paying(w))

    def at(self, resolution: Resolution) -> "ShapedMesh":
        problem, count = (
            self.problem,
            self._ruler.length * tuning.LEVELS_PER_MARK * resolution.levels,
        )
        steps = tuning.SHAPED_STEPS * resolution.steps * max(1.0, self._width / 2)
        return ShapedMesh(
            problem.axis.cells(tuning.SHAPED_SPACING / resolution.spots),
            self._ruler.divide(max(12, math.ceil(count))),
            time_nodes(problem.dynamics, problem.centre, problem.kept, steps, 2),
        )

    def work(self, resolution: Resolution) -> int:
        cells, levels, times = self.at(resolution)
        return 3 * len(times) * len(levels) * cells * (cells + _DENSE) // _DENSE

    def solve(
        self,
        resolution: Resolution,
        progress: Progress = no_progress,
        problem: ShapedProblem | None = None,
    ) -> "ShapedResult":
        """`problem` may be a shifted one."""
        problem, mesh = problem or self.problem, self.at(resolution)
        mesh.times[0] = start = problem.dynamics.start
        try:
            values = Stepper(problem, self._frame, mesh, self.friction, self._width).march(progress)
        except SolveError:  # more damping costs accuracy, which the estimate will show
            values = Stepper(problem, self._frame, mesh, *[2 * self._width] * 2).march(progress)
        today = self.spots if problem is self.problem else today_of(problem)
        return ShapedResult(values, today, start)


def _orders(like: Frame) -> Orders:
    """Those of the flat market most like it, unless costs pile up.

    This frame cuts across their kink, and each step smears it over the square root of its length.
    A mesh aimed at that order would always take all the work allowed, and gain little for it. So
    the estimates tell of that error, and the controller does not chase it.
    """
    aim = tuning.SHAPED_ORDERS[like.has_crest]
    if like.is_rough:
        return Orders(aim, 0.5, 0.5)
    return Orders(aim, tuning.PRICE_ORDERS[like.has_crest], tuning.HEDGE_ORDERS[False])


class ShapedResult:
    def __init__(self, values: dict[float, DualValues], today: Window, now: float) -> None:
        self._values, self.today = values, today
        self.curves = self.within(now, today).curves

    def within(self, time: float, window: Window) -> MeshResult:
        levels, x, phi, values, slopes, holdings = self._values[time]
        w = (x - window.centre) / window.deviation
        first, last = w.searchsorted([-HALF_WIDTH, HALF_WIDTH])
        near = slice(max(first - 4, 0), last + 4)
        fields = w, phi, values, slopes, holdings * window.deviation
        return MeshResult(window, DualValues(levels, *(field[..., near] for field in fields)))

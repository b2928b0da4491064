"""The meshes of one problem whose coefficients vary, at any resolution."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...._core.errors import SolveError
from ...._core.progress import Progress, no_progress
from ...._core.types import Array, Mask
from ...._markets.coefficients import Corners
from ...._models.effective_model import effective_model
from ...._models.flat_model import FlatModel
from ...._models.grids import time_nodes
from ...._models.one_rate.segments import paying_segments
from ...._numerics import normal
from .. import tuning
from ..discretisation import HALF_WIDTH, Orders, Resolution
from ..frame import Frame
from ..legendre import DualValues, MeshResult
from ..level_grid import LevelGrid, level_grid
from ..zones import ZONES_REACH, cut_into_zones, typical_sharpe
from .frame import VaryingFrame
from .problem import SnapshotSpots, VaryingProblem
from .stepper import Stabilisers, Stepper, VaryingMesh

_DENSE = 150  # cells at which the products of dense matrices take as long as all else
_PROXY_STATES = np.array([-2.5, 0.0, 2.5])  # today's, at which a flat market stands in for this one
_SPREAD_STATES = np.linspace(-2, 2, 5)  # those over which the control's typical size is taken
_FULL_PRICE_STATES = np.linspace(-HALF_WIDTH, HALF_WIDTH, 33)
_SPLINE_MARGIN = 4  # nodes beyond a tile's states, for interpolation
_SMEARED_ORDER = 0.5  # a step smears a kink over the square root of its length


class _Proxy(NamedTuple):
    """The flat market that is most like this one near some spot, and its frame."""

    model: FlatModel
    frame: Frame


class VaryingMeshes:
    """A Discretisation. Flat markets that are like it choose its frame and its levels."""

    is_exact = False
    refines_axes_apart = False  # many spots with few steps are unstable

    def __init__(self, problem: VaryingProblem) -> None:
        self._problem = problem
        self.spots = problem.today()
        self._proxies = [_proxy(problem, w) for w in _PROXY_STATES]
        model, central_frame = self._proxies[1]
        self.has_lasting_kink = central_frame.has_lasting_kink
        self.orders = _orders(central_frame)

        log_median = problem.centre + model.log_drift
        sharpe = typical_sharpe(cut_into_zones(problem.payoff, model, log_median))
        self._frame = VaryingFrame(problem, model, sharpe)
        self._friction = model.friction
        # The costs spread as far as they would in a flat market with this friction.
        self._control_range = model.friction + 2 * self._typical_control(model)
        self._level_grid = self._levels_like(model, sharpe)

    def on_ridge(self, w: Array) -> Mask:
        """As the nearest proxy has it."""
        chances = []
        for state, (model, frame) in zip(_PROXY_STATES, self._proxies, strict=True):
            own_w = (w - state) * self._problem.deviation / model.deviation
            is_all_ridge = model.friction > tuning.RIDGE_FRICTION
            chances.append(frame.ridge_chance(own_w) + is_all_ridge)
        nearest = np.abs(w - _PROXY_STATES[:, None]).argmin(axis=0)
        return np.asarray(np.choose(nearest, chances) > tuning.RIDGE_CHANCE * self.spots.paying(w))

    def mesh(self, resolution: Resolution) -> VaryingMesh:
        problem = self._problem
        steps = tuning.VARYING_STEPS * resolution.steps * max(1.0, self._control_range / 2)
        return VaryingMesh(
            cells=problem.grid.cells(tuning.VARYING_SPACING / resolution.spots),
            levels=self._level_grid.nodes(self._level_grid.count(resolution.levels)),
            times=time_nodes(problem.dynamics, problem.centre, problem.kept, steps, parts=2),
        )

    def work(self, resolution: Resolution) -> int:
        """Each fine step has two stages, and its half of a coarse step one more."""
        cells, levels, times = self.mesh(resolution)
        return 3 * len(times) * len(levels) * cells * (cells + _DENSE) // _DENSE

    def solve(self, resolution: Resolution, progress: Progress = no_progress) -> "VaryingResult":
        by_time = self._march(self._problem, resolution, progress)
        return VaryingResult(by_time, self.spots, now=0.0)

    def solve_bumped(self, bumped: VaryingProblem, resolution: Resolution) -> "VaryingResult":
        """For the problem in a bumped market, on this one's mesh and in its frame."""
        by_time = self._march(bumped, resolution, no_progress)
        return VaryingResult(by_time, bumped.today(), now=bumped.dynamics.start)

    def _march(
        self, problem: VaryingProblem, resolution: Resolution, progress: Progress
    ) -> dict[float, DualValues]:
        mesh = self.mesh(resolution)
        mesh.times[0] = problem.dynamics.start
        usual = Stabilisers(damping=self._friction, filtering=self._control_range)
        strong = Stabilisers(damping=2 * self._control_range, filtering=2 * self._control_range)
        try:
            return Stepper(problem, self._frame, mesh, usual).march(progress)
        except SolveError:  # more damping costs accuracy, which the estimate will show
            return Stepper(problem, self._frame, mesh, strong).march(progress)

    def _typical_control(self, model: FlatModel) -> float:
        """The lending market's Sharpe ratio less the frame's, as a root mean square."""
        dynamics = self._problem.dynamics
        x = self._problem.centre + model.deviation * _SPREAD_STATES
        local = dynamics.at(x)
        frame_sharpe = local.volatility * self._frame.phi(x, 1)
        control = local.risk_premiums.lending / local.volatility - frame_sharpe
        squares = dynamics.integral(control * control)
        return math.sqrt(np.average(squares, weights=normal.density(_SPREAD_STATES)))

    def _levels_like(self, model: FlatModel, sharpe: float) -> LevelGrid:
        """Those of this flat model, with its frictions widened to the range of the control."""
        problem = self._problem
        frame = self._frame
        log_median = problem.centre + model.log_drift
        half_range = self._control_range / 2
        widened = replace(model, sharpes=Corners(sharpe - half_range, sharpe, sharpe + half_range))
        segments = paying_segments(problem.payoff, log_median, model.deviation, sharpe, ZONES_REACH)

        phi_today = frame.phi(problem.centre + problem.deviation * _FULL_PRICE_STATES)
        shift_today = frame.shift(problem.dynamics, 0.0)
        full_price_levels = self.spots.log_full(_FULL_PRICE_STATES) - phi_today - shift_today

        def level_offset(w: Array) -> Array:
            """A log cost has the straight frame sharpe * w taken off, and a level has phi."""
            return sharpe * w - frame.phi(log_median + model.deviation * w)

        return level_grid(segments, widened, full_price_levels, level_offset)


def _proxy(problem: VaryingProblem, w: float) -> _Proxy:
    log_spot = problem.centre + problem.deviation * w
    model = effective_model(problem.dynamics, log_spot)
    return _Proxy(model, Frame(problem.payoff, model, log_spot + model.log_drift))


def _orders(proxy_frame: Frame) -> Orders:
    """Those of the flat market most like it, unless costs pile up.

    This market's frame cuts across their kink, and each step smears it. A mesh aimed at so low an
    order would always take all the work allowed, and gain little for it. So the estimates tell of
    that error, and the controller does not chase it.
    """
    aim = tuning.VARYING_ORDERS[proxy_frame.has_lasting_kink]
    if proxy_frame.costs_pile_up:
        return Orders(aim=aim, price=_SMEARED_ORDER, hedge=_SMEARED_ORDER)
    price = tuning.PRICE_ORDERS[proxy_frame.has_lasting_kink]
    return Orders(aim=aim, price=price, hedge=tuning.HEDGE_ORDERS[False])


class VaryingResult:
    """A Result for the spots `today`, which has the solution at later times too."""

    def __init__(self, by_time: dict[float, DualValues], today: SnapshotSpots, now: float) -> None:
        self._by_time = by_time
        self.today = today
        self.curves = self.at(now, today).curves

    def at(self, time: float, spots: SnapshotSpots) -> MeshResult:
        """Around one tile's spots, with nodes and exposures in terms of its own states w."""
        solution = self._by_time[time]
        w = (solution.nodes - spots.centre) / spots.deviation
        first, last = w.searchsorted([-HALF_WIDTH, HALF_WIDTH])
        near = slice(max(first - _SPLINE_MARGIN, 0), last + _SPLINE_MARGIN)
        in_states = solution._replace(nodes=w, exposures=solution.exposures * spots.deviation)
        return MeshResult(spots, in_states.at_nodes(near))

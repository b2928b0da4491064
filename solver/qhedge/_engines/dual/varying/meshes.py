"""The meshes of one problem whose coefficients vary, at any resolution."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...._core.errors import SolveError
from ...._core.progress import Progress, no_progress
from ...._core.types import Array, Mask
from ...._models.effective_model import effective_model
from ...._models.flat_model import FlatModel
from .. import tuning
from ..discretisation import HALF_WIDTH, Orders, Resolution
from ..frame import Frame
from ..legendre import DualValues, MeshResult
from ..mesh import EvenNodes, Mesh, reach_for, step_count
from ..schedule import Clock, spans_for, starting_at
from ..stepper import Stabilisers, march
from .axes import Axis, FixedAxis, MovingAxis
from .equation import VaryingEquation
from .frame import MedianPath, VaryingFrame
from .levels import fixed_levels, moving_levels
from .problem import SnapshotSpots, VaryingProblem

_PROXY_STATES = np.array([-2.5, 0.0, 2.5])  # today's, at which a flat market stands in for this one
_BUSY_STATES = np.linspace(-3, 3, 13)  # those whose variance sets the steps
_MOST_STRAY = 3.0  # of later spots from the median path: the flat frame's states reach no further
_SMALL_CONTROL = 0.3  # over the horizon: a smaller one needs no steps of its own
_CAPPED_WORK = 2  # of a stage, against one without the terms of a guarantee
_STEP_ORDER = 2.0  # of convergence, where nothing smears a kink
_SMEARED_ORDER = 0.5  # a step smears a kink over the square root of its length
_SPLINE_MARGIN = 4  # nodes beyond a tile's states, for interpolation


class _Proxy(NamedTuple):
    """The flat market that is most like this one near some spot, and its frame."""

    model: FlatModel
    frame: Frame


class VaryingMeshes:
    """A Discretisation. The flat market that is most like it chooses its frame and its mesh."""

    is_exact = False

    def __init__(self, problem: VaryingProblem) -> None:
        self._problem = problem
        self.spots = problem.today()
        self.frame = frame = VaryingFrame(problem)
        self.has_lasting_kink = frame.flat.has_lasting_kink
        self._is_smeared = bool(problem.guaranteed) and frame.flat.costs_pile_up
        self.orders = self._orders()
        self._control_variances = frame.control_variances()
        self._spread = math.sqrt(self._control_variances.sum())
        # How far the tile's centre lies from the median path at a kept time, in deviations
        centre = np.array([problem.centre])
        strays = (frame.states(frame.just_after(time), centre).item() for time in problem.kept)
        stray = max(strays, key=abs)
        is_out_of_reach = abs(stray) > _MOST_STRAY or not frame.flat.segments
        self._has_fixed_nodes = problem.has_table or is_out_of_reach
        # The costs spread as far as they would in a flat market with a larger friction.
        sharpes = frame.model.sharpes
        wider = sharpes._replace(
            borrowing=sharpes.borrowing - self._spread, shorting=sharpes.shorting + self._spread
        )
        self._widened = replace(frame.model, sharpes=wider)
        if self._has_fixed_nodes:
            self._level_grid = fixed_levels(self.spots, problem, frame, self._widened, stray)
        else:
            self._level_grid = moving_levels(self.spots, frame, self._widened)

    def on_ridge(self, w: Array) -> Mask:
        """As the nearest proxy has it."""
        chances = []
        for state, (model, frame) in zip(_PROXY_STATES, self._proxies, strict=True):
            own_w = (w - state) * self._problem.deviation / model.deviation
            is_all_ridge = model.friction > tuning.RIDGE_FRICTION
            chances.append(np.ones_like(w) if is_all_ridge else frame.ridge_chance(own_w))
        nearest = np.abs(w - _PROXY_STATES[:, None]).argmin(axis=0)
        return np.asarray(np.choose(nearest, chances) > tuning.RIDGE_CHANCE * self.spots.paying(w))

    def mesh(self, resolution: Resolution) -> Mesh:
        spacing = tuning.SPACING / resolution.spots
        if self._is_smeared:  # by the damping times the step over the levels' spacing
            least_steps = tuning.CAPPED_STEPS_AHEAD * resolution.levels
            resolution = resolution._replace(steps=max(resolution.steps, least_steps))
        return Mesh(
            nodes=self._nodes(spacing, resolution),
            levels=self._level_grid.nodes(self._level_grid.count(resolution.levels)),
            spans=spans_for(self._clock, step_count(self._widened, resolution), spacing),
        )

    def work(self, resolution: Resolution) -> int:
        return self.mesh(resolution).work * (_CAPPED_WORK if self._problem.guaranteed else 1)

    def solve(self, resolution: Resolution, progress: Progress = no_progress) -> "VaryingResult":
        return self._solve_on(self.mesh(resolution), self._problem.kept, progress)

    def solve_like(self, frozen: Mesh) -> "VaryingResult":
        """On another market's mesh. The levels follow its own costs, and only their count stays."""
        today = self._problem.dynamics.start
        levels = self._level_grid.nodes(len(frozen.levels))
        mesh = replace(frozen, levels=levels, spans=starting_at(frozen.spans, today))
        return self._solve_on(mesh, [today], no_progress)

    def _solve_on(self, mesh: Mesh, kept: Sequence[float], progress: Progress) -> "VaryingResult":
        problem = self._problem
        frame = self.frame
        axis: Axis = (
            FixedAxis(problem, frame, mesh.nodes.size)
            if self._has_fixed_nodes
            else MovingAxis(problem, frame, mesh.nodes)
        )
        equation = VaryingEquation(problem, frame, axis, mesh.levels)
        control_range = self._widened.friction
        usual = Stabilisers.of(frame.model, frame.flat)._replace(filtering=2 * self._spread)
        if problem.guaranteed:
            usual = Stabilisers.plain(tuning.CAPPED_DAMPING * frame.model.friction, control_range)
        strong = Stabilisers.plain(2 * control_range, 2 * control_range)
        try:
            by_time = march(equation, mesh, usual, kept, progress)
        except SolveError:  # more damping costs accuracy, which the estimate will show
            by_time = march(equation, mesh, strong, kept, progress)
        return VaryingResult(by_time, self.spots, now=problem.dynamics.start)

    def _orders(self) -> Orders:
        """Those of the flat market, with two exceptions.

        Under a cap, each step smears the kink where costs pile up. A mesh aimed at so low an order
        would always take all the work allowed, and gain little for it. So the estimates tell of
        that error, and the controller does not chase it. Under a table without a lasting kink, the
        errors that matter are those in the spot, which fall faster.
        """
        if self._is_smeared:
            return Orders(aim=_STEP_ORDER, price=_SMEARED_ORDER, hedge=_SMEARED_ORDER)
        orders = Orders.of(self.frame.flat)
        if self._problem.has_table and not self.has_lasting_kink:
            return orders._replace(aim=tuning.TABLE_ORDER)
        return orders

    @cached_property
    def _proxies(self) -> list[_Proxy]:
        return [_proxy(self._problem, state) for state in _PROXY_STATES]

    @cached_property
    def _clock(self) -> Clock:
        dynamics = self._problem.dynamics
        times = dynamics.breakpoints
        x = self._problem.centre + self._problem.deviation * _BUSY_STATES
        variances = dynamics.period_lengths[:, None] * dynamics.at(x).volatility ** 2
        busiest = (variances / variances.sum(axis=0)).max(axis=1)
        # A calm period needs steps too, since its Sharpe ratio strays far.
        of_control = self._control_variances / (_SMALL_CONTROL**2 + self._spread**2)
        busiest = np.maximum(busiest, of_control)
        return Clock(
            times=times,
            variance_left=np.array([self.frame.variance_left(time) for time in times]),
            busiest_left=np.append(np.cumsum(busiest[::-1])[::-1], 0.0),
            landings=np.union1d(times, self._problem.kept)[::-1].tolist(),
        )

    def _nodes(self, spacing: float, resolution: Resolution) -> EvenNodes:
        """If they stand still, only their count is used: the problem's grid places them."""
        if self._has_fixed_nodes:
            return EvenNodes(spacing=spacing, middle=0, size=self._problem.grid.cells(spacing))
        reach = reach_for(self._widened, resolution)
        lowest, highest = self._states_wanted()
        return EvenNodes.reaching(
            spacing, below=reach - lowest - HALF_WIDTH, above=reach + highest - HALF_WIDTH
        )

    def _states_wanted(self) -> tuple[float, float]:
        """The lowest and the highest state at which the tile's spots are read, or which they reach.

        The nodes move away from those spots, which a later time still asks for. And a dividend in
        cash takes more off the log of a low spot than off the median's.
        """
        problem = self._problem
        frame = self.frame
        ends = problem.centre + HALF_WIDTH * problem.deviation * np.array([-1.0, 1.0])
        states = [frame.states(frame.just_after(time), ends) for time in problem.kept]
        at_expiry = np.array([MedianPath(problem, end).at_expiry for end in ends.tolist()])
        states.append(frame.states(frame.just_after(problem.dynamics.maturity), at_expiry))
        return float(np.min(states)), float(np.max(states))


def _proxy(problem: VaryingProblem, w: float) -> _Proxy:
    log_spot = problem.centre + problem.deviation * w
    model = effective_model(problem.dynamics, log_spot)
    return _Proxy(model, Frame(problem.payoff, model, log_spot + model.log_drift))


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

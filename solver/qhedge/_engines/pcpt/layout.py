"""From settings to a grid that meets the CFL conditions and the limits of work."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._core.checks import check_range
from ..._core.cost import Cost, megabytes_for, seconds_for
from ..._core.errors import InvalidInputError, LimitError
from ..._core.types import Accuracy, Array
from ..._instruments.contract import Contract
from ..._instruments.payoff_scales import natural_scales
from ..._markets.driver import Driver
from ..._models.effective_model import typical_model
from ..._models.flat_model import FlatModel
from ..._numerics.floating import MAX_FACTOR_EXPONENT, ROUNDING
from ..options import MAX_REFINEMENT, Interpolation, Pcpt
from .cfl import SETTING_ROUNDING, time_step
from .lamperti import Lamperti

MAX_NODES = 3e6
MAX_WORK = 4e10
_REFINEMENTS: dict[Accuracy, int] = {"fast": 3, "standard": 5, "high": 7}
_REACH = 4.0  # standard deviations of the default grid beyond the spots wanted
_MIN_COLUMNS = 11  # of the grid in the spot, with its ends
_MOST_CONTROLS = 2000  # of K_n with one sign: far more than the limit of work allows
_SOLVE_WORK = 50  # a node's share of the banded solves, in interpolations
_CONTROL_WORK = 5000  # the fixed cost of one control in one step, in the same unit
_STEP_WORK = 10 * _CONTROL_WORK  # and that of the step itself


@dataclass(frozen=True, slots=True, kw_only=True)
class Layout:
    """The grid. Nodes lie at  y = anchor + delta * k  for k in `columns`, in `coordinate`.

    Attributes:
        cells: for each control, the number of cells of its mesh in p, with the control's sign.
            A step of delta in y then moves p by exactly one cell.
        theta: the Lax-Friedrichs weight of a step of `time_step`. It shrinks in proportion for a
            shorter one.
    """

    delta: float
    anchor: float
    columns: range
    cells: tuple[int, ...]
    times: tuple[float, ...]
    time_step: float
    theta: float
    interpolation: Interpolation
    driver: Driver | None
    coordinate: Lamperti

    @property
    def y(self) -> Array:
        return self.anchor + self.delta * np.arange(self.columns.start, self.columns.stop)

    @property
    def log_spots(self) -> Array:
        return self.coordinate.log_spots(self.y)

    def cost(self, tables: int) -> Cost:
        """Of the march, and of reading this many tables off it."""
        nodes = _nodes(len(self.columns), self.cells)
        work = _work(nodes, controls=len(self.cells), steps=len(self.times) - 1)
        return Cost(
            seconds=seconds_for(pcpt_solve=1, pcpt_work=work, pcpt_table=tables),
            megabytes=megabytes_for(pcpt_node=nodes, pcpt_table=tables),
        )

    def diagnostics(self) -> dict[str, float]:
        return {
            "delta": self.delta,
            "time_step": self.time_step,
            "theta": self.theta,
            "time_steps": len(self.times) - 1,
            "spot_nodes": len(self.columns),
            "controls": len(self.cells),
            "probability_nodes": _nodes(1, self.cells),
        }


def lay_out(
    contract: Contract,
    settings: Pcpt,
    accuracy: Accuracy,
    spot_range: tuple[float, float],
    kept_times: Sequence[float] = (),
) -> Layout:
    """The grid that covers these spots, with steps that land on these times."""
    model = typical_model(contract)
    model.check_grid_limits()
    anchor = math.log(natural_scales(contract.payoff).spot)
    coordinate = Lamperti(contract, anchor)

    # The paper takes delta = 2 pi sigma^2 / n^2 for a deviation of 1/4. This keeps its proportions.
    delta_times_n_squared = math.pi / 2 * model.deviation
    n = settings.refinement or _REFINEMENTS[accuracy]
    delta = settings.delta or min(delta_times_n_squared / n**2, 1.0)
    if settings.delta and not settings.refinement:
        n = min(max(round(math.sqrt(delta_times_n_squared / delta)), 2), MAX_REFINEMENT)
    if settings.controls is None:
        cells = {sign * m for m in sequence_cells(n, model.deviation / delta) for sign in (1, -1)}
    else:
        cells = {_cells(control, coordinate.volatility, delta) for control in settings.controls}

    step = time_step(coordinate, contract.maturity, settings, delta)
    low, high = _y_range(model, coordinate, settings, spot_range, delta)
    columns = _columns(low, high, anchor, delta)
    spans = _time_spans(contract.maturity, settings, kept_times, step.length)
    # The work is checked before any array is made, since the counts may be astronomical.
    _check_work(columns.stop - columns.start, cells, sum(span.steps for span in spans))
    times = [0.0]
    for span in spans:
        times += np.linspace(span.start, span.end, span.steps + 1)[1:].tolist()
    return Layout(
        delta=delta,
        anchor=anchor,
        columns=columns,
        cells=tuple(sorted(cells)),
        times=tuple(times),
        time_step=step.length,
        theta=step.theta,
        interpolation=settings.interpolation,
        driver=settings.driver,
        coordinate=coordinate,
    )


def sequence_cells(n: int, scale: float) -> list[int]:
    """The meshes of the paper's K_n, each as its number of cells m.

    Its controls are scale / m, from m = n on, at least 1 / n apart, until one is below 1 / n.
    Controls are per square root of the maturity here, so `scale` is the deviation over delta.
    """
    cells = [n]
    while (next_control := scale / cells[-1] - 1 / n) > ROUNDING and len(cells) < _MOST_CONTROLS:
        cells.append(max(math.ceil(scale / next_control - SETTING_ROUNDING), cells[-1] + 1))
    return cells


def _cells(control: float, volatility: float, delta: float) -> int:
    """Rounds the control down until one step in the spot moves p by exactly one cell."""
    cells = max(1, math.ceil(volatility / (abs(control) * delta) - SETTING_ROUNDING))
    return cells if control > 0 else -cells


class _Span(NamedTuple):
    start: float
    end: float
    steps: int


def _time_spans(
    maturity: float, settings: Pcpt, kept_times: Sequence[float], longest_step: float
) -> list[_Span]:
    """Between the times that steps must land on."""
    for index, time in enumerate(settings.time_grid):
        check_range(f"pcpt.time_grid[{index}]", time, 0.0, maturity)
    landings = sorted({0.0, maturity, *kept_times, *settings.time_grid})
    return [
        _Span(start, end, max(1, math.ceil((end - start) / longest_step - SETTING_ROUNDING)))
        for start, end in pairwise(landings)
    ]


def _y_range(
    model: FlatModel,
    coordinate: Lamperti,
    settings: Pcpt,
    wanted: tuple[float, float],
    delta: float,
) -> tuple[float, float]:
    """Where the grid ends: as the settings say, or well beyond where the spots wanted drift."""
    if settings.spot_range:
        low, high = settings.spot_range
        if wanted[0] < low or wanted[1] > high:
            raise InvalidInputError(
                "pcpt.spot_range", f"must cover the spots wanted, {wanted[0]:g} to {wanted[1]:g}"
            )
        return coordinate.y_of(low), coordinate.y_of(high)
    # In the real world, and under each corner market's pricing measure
    drifts = [model.log_drift - sharpe * model.deviation for sharpe in (0.0, *model.sharpes)]
    margin = max(_REACH * model.deviation, _MIN_COLUMNS / 2 * delta)
    low, high = map(coordinate.y_of, wanted)
    return low + (min(0.0, *drifts) - margin), high + (max(0.0, *drifts) + margin)


def _columns(low: float, high: float, anchor: float, delta: float) -> range:
    """With one more node on each side, which holds the boundary values."""
    columns = range(math.floor((low - anchor) / delta) - 1, math.ceil((high - anchor) / delta) + 2)
    if columns.stop - columns.start < _MIN_COLUMNS:
        raise InvalidInputError(
            "pcpt.spot_range", f"spans fewer than {_MIN_COLUMNS - 3} steps; widen it or lower delta"
        )
    if max(-low, high) > MAX_FACTOR_EXPONENT:
        raise LimitError("pcpt.spot_range", "reaches past the range of floating-point numbers")
    return columns


def _nodes(columns: int, cells: Iterable[int]) -> int:
    return columns * sum(abs(count) + 1 for count in cells)


def _work(nodes: int, controls: int, steps: int) -> int:
    """In each step, every node is solved for, and interpolated from every control's mesh."""
    return steps * (nodes * (_SOLVE_WORK + controls) + _STEP_WORK + _CONTROL_WORK * controls)


def _check_work(columns: int, cells: set[int], steps: int) -> None:
    nodes = _nodes(columns, cells)
    work = _work(nodes, len(cells), steps)
    if nodes > MAX_NODES or work > MAX_WORK:
        raise LimitError(
            "pcpt",
            f"the grid needs {nodes:.3g} nodes (about {megabytes_for(pcpt_node=nodes):.0f} MB) and "
            f"{work:.3g} units of work, past the limits of {MAX_NODES:.3g} nodes and "
            f"{MAX_WORK:.3g} units; raise delta, or use fewer or larger controls",
        )

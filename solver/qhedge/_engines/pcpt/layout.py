"""From settings to a grid that meets the CFL conditions and the limits of work."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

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
from ..options import Interpolation, Pcpt
from .diffusion import Diffusion

MAX_NODES = 3e6
MAX_WORK = 4e10
_REFINEMENTS: dict[Accuracy, int] = {"fast": 3, "standard": 5, "high": 7}
_REACH = 4.0  # standard deviations of the default grid beyond the spots wanted
_MIN_COLUMNS = 11
_SOLVE_WORK = 50  # a node's share of the banded solves, in interpolations
_STEP_WORK = 5000  # the fixed cost of one control in one step, in the same unit


@dataclass(frozen=True, slots=True)
class Layout:
    """Nodes lie at  anchor + delta * k  for k in `columns`, in the coordinate of `diffusion`.

    `cells` has the number of cells in each control's mesh in p, with the control's sign.
    `theta` belongs to a step of `time_step`, and shrinks in proportion for a shorter one.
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
    diffusion: Diffusion

    @property
    def places(self) -> Array:
        return self.anchor + self.delta * np.arange(self.columns.start, self.columns.stop)

    @property
    def log_spots(self) -> Array:
        return self.diffusion.log_spots(self.places)

    def cost(self, tables: int) -> Cost:
        """Of the march, and of reading this many tables off it."""
        nodes = _nodes(len(self.columns), self.cells)
        steps = len(self.times) - 1
        seconds = seconds_for(
            pcpt_solve=1, pcpt_work=_work(nodes, len(self.cells), steps), pcpt_table=tables
        )
        return Cost(seconds=seconds, megabytes=megabytes_for(pcpt_node=nodes, pcpt_table=tables))

    def figures(self) -> dict[str, float]:
        return {
            "delta": self.delta,
            "time_step": self.time_step,
            "theta": self.theta,
            "time_steps": len(self.times) - 1,
            "spot_nodes": len(self.columns),
            "controls": len(self.cells),
            "probability_nodes": sum(abs(cells) + 1 for cells in self.cells),
        }


def lay_out(
    contract: Contract,
    settings: Pcpt,
    accuracy: Accuracy,
    spot_range: tuple[float, float],
    kept_times: Sequence[float] = (),
) -> Layout:
    anchor = math.log(natural_scales(contract.payoff)[0])
    model, diffusion = typical_model(contract), Diffusion(contract, anchor)
    model.check_grid_limits()
    # The paper takes delta = 2 pi sigma^2 / n^2 for a deviation of 1/4. This keeps its proportions.
    n = settings.refinement or _REFINEMENTS[accuracy]
    delta = settings.delta or min(math.pi / 2 * model.deviation / n**2, 1.0)
    if settings.controls is not None:
        cells = {_cells(control, diffusion.volatility, delta) for control in settings.controls}
    else:
        if settings.delta and not settings.refinement:
            n = min(max(round(math.sqrt(math.pi / 2 * model.deviation / delta)), 2), 40)
        cells = {sign * m for m in sequence_cells(n, model.deviation / delta) for sign in (1, -1)}
    step, theta = _time_step_and_theta(diffusion, contract.maturity, settings, delta)
    columns = _columns(model, diffusion, settings, spot_range, anchor, delta)

    for index, time in enumerate(settings.time_grid):
        check_range(f"pcpt.time_grid[{index}]", time, 0.0, contract.maturity)
    stops = sorted({0.0, contract.maturity, *kept_times, *settings.time_grid})
    counts = [max(1, math.ceil((end - start) / step - 1e-9)) for start, end in pairwise(stops)]
    _check_work(columns.stop - columns.start, cells, sum(counts))
    times = [0.0]
    for (start, end), count in zip(pairwise(stops), counts, strict=True):
        times += np.linspace(start, end, count + 1)[1:].tolist()
    return Layout(
        delta=delta,
        anchor=anchor,
        columns=columns,
        cells=tuple(sorted(cells)),
        times=tuple(times),
        time_step=step,
        theta=theta,
        interpolation=settings.interpolation,
        driver=settings.driver,
        diffusion=diffusion,
    )


def sequence_cells(n: int, scale: float) -> list[int]:
    """The meshes of K_n: controls scale / m from m = n on, at least 1 / n apart, down past 1 / n.

    Controls are per square root of the maturity here, so `scale` is the deviation over delta.
    """
    cells = [n]
    while (room := scale / cells[-1] - 1 / n) > 1e-12 and len(cells) < 2000:
        cells.append(max(math.ceil(scale / room - 1e-9), cells[-1] + 1))
    return cells


def _cells(control: float, volatility: float, delta: float) -> int:
    """Rounds the control down until one step in the spot moves p by exactly one cell."""
    cells = max(1, math.ceil(volatility / (abs(control) * delta) - 1e-9))
    return cells if control > 0 else -cells


def _time_step_and_theta(
    diffusion: Diffusion, maturity: float, settings: Pcpt, delta: float
) -> tuple[float, float]:
    lipschitz = max(diffusion.lipschitz(settings.driver), 1e-12)
    speed = max(diffusion.fastest(delta), 1e-12)
    largest_theta = 0.24 if settings.theta is None else settings.theta
    monotone, upwind = 2 * largest_theta * delta / lipschitz, delta / speed
    natural = min(delta * math.sqrt(maturity) / (4 * diffusion.volatility), maturity, upwind)
    natural = min(natural, monotone or natural)
    step = min(settings.time_step or natural, maturity)
    least_theta = step * lipschitz / (2 * delta)
    theta = least_theta if settings.theta is None else settings.theta

    def require(holds: bool, field: str, condition: str, advice: str) -> None:
        if settings.check_cfl and not holds:
            raise InvalidInputError(
                f"pcpt.{field}", f"breaks the CFL condition {condition}; {advice}"
            )

    slack, would_do = 1 + 1e-9, f"time_step = {_round_down(natural):g} would do"
    require(delta <= 1, "delta", "delta <= 1", "delta = 1 or less would do")
    require(settings.theta is None or theta < 0.25, "theta", "theta < 1/4", "theta = 0.2 would do")
    lax_friedrichs = f"time_step * L / (2 * delta) <= theta < 1/4, where L = {lipschitz:g}"
    require(least_theta < 0.25, "time_step", lax_friedrichs, would_do)
    enough = f"theta = {(least_theta + 0.25) / 2:.4g} would do"
    require(least_theta <= theta * slack + 1e-9, "theta", lax_friedrichs, enough)
    drift = f"|mu| * time_step <= delta, where |mu| = {speed:g}"
    require(step <= upwind * slack, "time_step", drift, would_do)
    # The paper asks for some M. With ours, a step may be a quarter of the natural one.
    consistent = f"delta <= M * time_step, where M = {4 * delta / natural:.4g}"
    require(4 * step * slack >= natural, "time_step", consistent, would_do)
    return step, theta


def _round_down(value: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return math.floor(value / unit + 1e-9) * unit


def _columns(
    model: FlatModel,
    diffusion: Diffusion,
    settings: Pcpt,
    spot_range: tuple[float, float],
    anchor: float,
    delta: float,
) -> range:
    low, high = map(diffusion.place, settings.spot_range or spot_range)
    if settings.spot_range is None:
        drifts = [
            model.log_drift - tilt * model.deviation for tilt in (0.0, *sorted(set(model.sharpes)))
        ]
        margin = max(_REACH * model.deviation, _MIN_COLUMNS / 2 * delta)
        low += min(0.0, *drifts) - margin
        high += max(0.0, *drifts) + margin
    elif spot_range[0] < settings.spot_range[0] or spot_range[1] > settings.spot_range[1]:
        wanted = f"{spot_range[0]:g} to {spot_range[1]:g}"
        raise InvalidInputError("pcpt.spot_range", f"must cover the spots wanted, {wanted}")
    # One more node on each side holds the boundary values.
    columns = range(math.floor((low - anchor) / delta) - 1, math.ceil((high - anchor) / delta) + 2)
    if columns.stop - columns.start < _MIN_COLUMNS:
        raise InvalidInputError(
            "pcpt.spot_range", f"spans fewer than {_MIN_COLUMNS - 3} steps; widen it or lower delta"
        )
    if max(-low, high) > 300:
        raise LimitError("pcpt.spot_range", "reaches past the range of floating-point numbers")
    return columns


def _nodes(columns: int, cells: Iterable[int]) -> int:
    return columns * sum(abs(count) + 1 for count in cells)


def _work(nodes: int, controls: int, steps: int) -> int:
    return steps * (nodes * (_SOLVE_WORK + controls) + _STEP_WORK * (10 + controls))


def _check_work(columns: int, cells: set[int], steps: int) -> None:
    nodes = _nodes(columns, cells)
    work = _work(nodes, len(cells), steps)
    if nodes > MAX_NODES or work > MAX_WORK:
        raise LimitError(
            "pcpt",
            f"the grid needs {nodes:.3g} nodes (about {nodes * 2e-4:.0f} MB) and {work:.3g} units "
            f"of work, past the limits of {MAX_NODES:.3g} nodes and {MAX_WORK:.3g} units; raise "
            "delta, or use fewer or larger controls",
        )

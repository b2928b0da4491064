"""Nodes in time, in w and in the level, at any resolution."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import next_fast_len

from ..._types import Array
from . import tuning
from .frame import Frame
from .problem import HALF_WIDTH, OFFSETS, Problem
from .ruler import make_ruler


class Resolution(NamedTuple):
    """How fine a mesh is, in each of the four ways that it can be refined."""

    start: float
    spots: float
    levels: float
    steps: float

    def times(self, factors: ArrayLike) -> "Resolution":
        return Resolution(*np.multiply(self, factors).tolist())


@dataclass(frozen=True, slots=True)
class Mesh:
    """Nodes in w are `spacing` apart, and go `reach` beyond today's spots at +-half_width.

    The march begins at the time left `start`. While kinks are still too narrow for the spacing,
    there are further nodes in between.
    """

    half_width: float
    reach: float
    spacing: float
    start: float
    levels: Array
    steps: int

    @property
    def size(self) -> int:
        return int(next_fast_len(2 * self.middle, real=True))

    @property
    def width(self) -> float:
        return self.size * self.spacing

    @property
    def middle(self) -> int:
        return math.ceil(self.half_width / self.spacing) + math.ceil(self.reach / self.spacing)

    @property
    def times(self) -> Array:
        """The times left at the ends and the middles of the steps."""
        return (
            np.linspace(self.start ** (1 / tuning.GRADING), 1, 2 * self.steps + 1) ** tuning.GRADING
        )

    @property
    def splits(self) -> list[int]:
        """Into how many parts each step cuts the spacing."""
        spans = np.sqrt(self.times[:-1:2]) / self.spacing
        first = max(0, math.ceil(math.log2(tuning.FIRST_SPAN / spans[0])))
        return [
            2 ** min(first, max(0, math.ceil(math.log2(tuning.LATER_SPAN / span))))
            for span in spans
        ]

    @property
    def work(self) -> int:
        """Nodes times stages, which is proportional to the time that a solve takes."""
        return 6 * sum(self.splits) * self.size * len(self.levels)

    def nodes(self, split: int) -> Array:
        return self.spacing * (np.arange(self.size * split) / split - self.middle)


class Meshes:
    """Those of one problem, which share a frame and a ruler."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.frame = Frame(problem.payoff, problem.model, problem.log_median)
        inside = OFFSETS[np.abs(OFFSETS) <= HALF_WIDTH]
        full_levels = problem.log_full(inside) - self.frame.at(1.0, inside)[0]
        self.ruler = make_ruler(self.frame.states, problem.model, full_levels, HALF_WIDTH + 6)

    def at(self, resolution: Resolution) -> Mesh:
        model, spacing = self.problem.model, tuning.SPACING / resolution.spots
        count = math.ceil(self.ruler.length * tuning.LEVELS_PER_MARK * resolution.levels)
        levels = self.ruler.divide(max(12, count))
        if not model.friction:
            return Mesh(HALF_WIDTH, 6 * spacing, spacing, 1.0, levels, 1)
        speed = model.largest_tilt + model.deviation
        steps = max(1, round(tuning.STEPS * resolution.steps * max(1.0, model.friction)))
        reach = tuning.REACH + tuning.REACH_BY_RESOLUTION * math.log(min(resolution.levels, 4.0))
        reach += min(speed, 4.0) * tuning.REACH_BY_SPEED
        start = (tuning.START / resolution.start) ** 2
        return Mesh(HALF_WIDTH, reach, spacing, start, levels, steps)

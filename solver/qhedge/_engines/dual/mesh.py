"""Nodes in the spot and in the level, and steps in time."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len

from ..._core.types import Array
from ..._models.flat_model import FlatModel
from . import tuning
from .discretisation import HALF_WIDTH, Resolution
from .schedule import Span


class EvenNodes(NamedTuple):
    """Nodes that are `spacing` apart in the state w. The one at `middle` is w = 0."""

    spacing: float
    middle: int
    size: int

    @classmethod
    def reaching(cls, spacing: float, below: float, above: float) -> "EvenNodes":
        """So far beyond today's states, and as many as suit a fast cosine transform."""
        inner = math.ceil(HALF_WIDTH / spacing)
        middle = inner + math.ceil(below / spacing)
        least = middle + inner + math.ceil(above / spacing)
        return cls(spacing=spacing, middle=middle, size=int(next_fast_len(least, real=True)))

    @property
    def width(self) -> float:
        return self.size * self.spacing

    def states(self, split: int) -> Array:
        """With each cell cut into so many parts, for kinks that are still too narrow for it."""
        return self.spacing * (np.arange(self.size * split) / split - self.middle)


@dataclass(frozen=True, slots=True, kw_only=True)
class Mesh:
    nodes: EvenNodes
    levels: Array
    spans: list[Span]

    @property
    def work(self) -> int:
        """Nodes times stages. A step has two stages."""
        steps = sum(span.whole.split * span.steps for span in self.spans)
        return 2 * steps * self.nodes.size * len(self.levels)


def step_count(model: FlatModel, resolution: Resolution) -> int:
    """Of the coarser march. A larger friction moves the levels faster, and takes more."""
    step_resolution = max(resolution.steps, resolution.levels / tuning.LEVELS_AHEAD)
    return max(1, round(tuning.STEPS * step_resolution * max(1.0, model.friction)))


def reach_for(model: FlatModel, resolution: Resolution) -> float:
    """How far the nodes go beyond today's states, in deviations."""
    fineness = min(resolution.levels, tuning.MOST_FOR_REACH)
    speed = min(model.largest_sharpe + model.deviation, tuning.MOST_FOR_REACH)
    reach = tuning.REACH + tuning.REACH_BY_RESOLUTION * math.log(fineness)
    return reach + tuning.REACH_BY_SPEED * speed

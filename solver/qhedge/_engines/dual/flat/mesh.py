"""Nodes in time, in the state w and in the level."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.fft import next_fast_len

from ...._core.types import Array
from .. import tuning
from ..discretisation import HALF_WIDTH


@dataclass(frozen=True, slots=True, kw_only=True)
class Mesh:
    """One mesh. Time is the share of the horizon that is left.

    Attributes:
        spacing: of the nodes in w. While kinks are still too narrow for it, there are further
            nodes in between.
        reach: how far they go beyond today's states, which lie within +-HALF_WIDTH.
        start: the time at which the march begins. Until then the closed form is used.
        steps: of the coarser of the two marches.
    """

    spacing: float
    reach: float
    start: float
    levels: Array
    steps: int

    @property
    def middle(self) -> int:
        """The index of the node at w = 0."""
        return math.ceil(HALF_WIDTH / self.spacing) + math.ceil(self.reach / self.spacing)

    @property
    def size(self) -> int:
        """The number of nodes, which suits a fast cosine transform."""
        return int(next_fast_len(2 * self.middle, real=True))

    @property
    def width(self) -> float:
        return self.size * self.spacing

    @property
    def times(self) -> Array:
        """Those of the finer march. The coarser takes every other one."""
        evenly = np.linspace(self.start ** (1 / tuning.GRADING), 1, 2 * self.steps + 1)
        return evenly**tuning.GRADING

    @property
    def splits(self) -> list[int]:
        """For each step of the coarser march, into how many parts it cuts the spacing.

        By then diffusion has smoothed a kink to a width of sqrt(time), which must span some nodes.
        """

        def parts_for(span: float, wanted: float) -> int:
            return int(2 ** max(0, math.ceil(math.log2(wanted / span))))

        spans = np.sqrt(self.times[:-1:2]) / self.spacing
        at_first = parts_for(spans[0], tuning.FIRST_SPAN)
        return [min(at_first, parts_for(span, tuning.LATER_SPAN)) for span in spans]

    @property
    def work(self) -> int:
        """Nodes times stages. A coarse step and its two fine ones have two stages each."""
        return 6 * sum(self.splits) * self.size * len(self.levels)

    def nodes(self, split: int) -> Array:
        return self.spacing * (np.arange(self.size * split) / split - self.middle)

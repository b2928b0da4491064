"""The steps in time of a mesh, from just before expiry back to today."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._core.types import Array
from . import tuning

_STEP_ROUNDING = 1e-6  # of a step: a gap that is longer by this little needs no further step
_LEAST_START = 1 / 16  # of the usual time before the first span: less would take too many nodes
_LEAST_VARIANCE = 1 / 16  # of the time left: a calmer end to a market gets no finer nodes


class Clock(NamedTuple):
    """How much of a market's life is left at the times at which it changes, from 1 down to 0.

    Steps are spread by the mean of the calendar and the variance, so that a calm period still gets
    some for its drift.
    """

    times: Array
    variance_left: Array
    # A period is as "busy" as the largest share that it holds of any one spot's total variance, or
    # of the control's. A week with a steep skew may hold most of a low spot's. This sums the shares
    # of the periods still to come. They may be shares of different totals, so it may start above 1.
    busiest_left: Array
    landings: Sequence[float]  # the times on which a step must end, latest first; the last is today

    def left_at(self, time: float) -> float:
        return float(np.interp(time, self.times, self._left))

    def time_at(self, left: float) -> float:
        return float(np.interp(-left, -self._left, self.times))

    def kink_width(self, time: float) -> float:
        """To which diffusion has smoothed a kink of the payoff by then, in deviations."""
        variance = float(np.interp(time, self.times, self.variance_left))
        return math.sqrt(max(variance, _LEAST_VARIANCE * self.left_at(time)))

    def busiest_between(self, time: float, later: float) -> float:
        left, left_later = np.interp([time, later], self.times, self.busiest_left)
        return float(left - left_later)

    @property
    def _left(self) -> Array:
        return np.asarray((self.variance_left + 1 - self.times / self.times[-1]) / 2)


_ALL_TO_NONE = np.array([1.0, 0.0])
FLAT_CLOCK = Clock(
    times=np.array([0.0, 1.0]),
    variance_left=_ALL_TO_NONE,
    busiest_left=_ALL_TO_NONE,
    landings=[0.0],
)
"""That of a flat market, whose unit of time is the horizon."""


class Step(NamedTuple):
    """From the time `later` back to `time`, on nodes that cut the mesh's spacing into `split`."""

    later: float
    time: float
    split: int


class Span(NamedTuple):
    """A step of the coarser of two marches, and the steps that the finer takes for it."""

    whole: Step
    parts: tuple[Step, ...]  # its two halves; or itself, if it is too short to be worth halving

    @property
    def is_halved(self) -> bool:
        return len(self.parts) > 1

    @property
    def steps(self) -> int:
        """That are taken for it in all."""
        return 3 if self.is_halved else 1


def spans_for(clock: Clock, steps: int, spacing: float) -> list[Span]:
    """About `steps` spans, latest first, for nodes that are `spacing` deviations apart.

    They are evenly spaced in  (time left)**(1 / GRADING),  so they are shortest near expiry, where
    kinks are sharpest. They start just before expiry: the stepper crosses that gap without a mesh.
    """
    cuts = list(_cuts(clock, steps))
    widths = [clock.kink_width(later) / spacing for later, *_ in cuts]
    first_split = _split_for(widths[0], tuning.FIRST_SPAN)
    spans = []
    for times, width in zip(cuts, widths, strict=True):
        split = min(first_split, _split_for(width, tuning.LATER_SPAN))
        parts = tuple(Step(later, time, split) for later, time in pairwise(times))
        spans.append(Span(whole=Step(times[0], times[-1], split), parts=parts))
    return spans


def _cuts(clock: Clock, steps: int) -> Iterator[list[float]]:
    """For each span, the times at which the finer march stands, latest first."""
    # A "place" is  (time left)**(1 / GRADING),  in which steps are even. The first is `start`.
    start = tuning.START / steps
    steps_per_place = steps / (1 - start)
    later = clock.time_at(start**tuning.GRADING)
    place = start
    # The gap between the first span and expiry is crossed as if the market were constant there. So
    # if the market changes within that gap, the first span starts at the last change instead.
    # Changes that would leave less than _LEAST_START of the gap are passed over.
    for change in clock.times[clock.times > later].tolist():
        if clock.left_at(change) > _LEAST_START * start**tuning.GRADING:
            later = change
            place = clock.left_at(change) ** (1 / tuning.GRADING)
    for landing in clock.landings:
        if landing >= later:
            continue
        next_place = clock.left_at(landing) ** (1 / tuning.GRADING)
        # A table may put most of some spots' variance into a few days, which then need the steps.
        busiest = clock.busiest_between(landing, later) / tuning.GRADING
        wanted = max(next_place - place, busiest) * steps_per_place
        if wanted < tuning.SHORT_SPAN:
            yield [later, landing]
        else:
            count = math.ceil(wanted - _STEP_ROUNDING)
            inner = np.linspace(place, next_place, 2 * count + 1)[1:-1] ** tuning.GRADING
            times = [later, *map(clock.time_at, inner.tolist()), landing]
            yield from (times[2 * index : 2 * index + 3] for index in range(count))
        later = landing
        place = next_place


def _split_for(width: float, wanted: float) -> int:
    """The power of two by which to cut cells, for a kink this many cells wide to span `wanted`."""
    return int(2 ** max(0, math.ceil(math.log2(wanted / width))))


def starting_at(spans: list[Span], today: float) -> list[Span]:
    """The same spans, but for the last step, which ends at another time: theta moves today."""
    *earlier, (whole, parts) = spans
    last = Span(whole._replace(time=today), (*parts[:-1], parts[-1]._replace(time=today)))
    return [*earlier, last]

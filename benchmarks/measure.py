"""Times and memory, and a ratio of two of them against its target."""

import multiprocessing
import re
import statistics
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from .report import duration

Work = Callable[[], object]


class Ratio(NamedTuple):
    name: str
    measured: str
    value: float
    at_most: float | None = None
    at_least: float | None = None
    unit: str = "\N{MULTIPLICATION SIGN}"

    @property
    def is_met(self) -> bool:
        return (self.at_least or 0) <= self.value <= (self.at_most or self.value)

    def cells(self) -> list[object]:
        target = f"≤ {self.at_most:,g}" if self.at_most else f"≥ {self.at_least:,g}"
        value = f"{self.value:,.{(self.value < 100) + (self.value < 2)}f}{self.unit}"
        return [
            self.name,
            self.measured,
            value,
            target + self.unit + " (missed)" * (not self.is_met),
        ]


def compared(name: str, ours: float, theirs: float, at_most: float) -> Ratio:
    return Ratio(name, f"{duration(ours)} against {duration(theirs)}", ours / theirs, at_most)


def seconds(work: Work) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def in_turns(*works: Work, rounds: int = 9) -> list[float]:
    """Each work's median time. Taking turns exposes all to the same noise.

    Each turn starts with an untimed run, so that no work pays for the caches that another spoilt.
    """
    times = [[(work(), seconds(work))[1] for work in works] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def allocated_megabytes(work: Work) -> float:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def in_fresh_process(work: Work) -> tuple[float, float]:
    """The work's seconds, and the peak resident megabytes of a process that does nothing else."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_seconds_and_peak, [work])


def _seconds_and_peak(work: Work) -> tuple[float, float]:
    taken = seconds(work)
    # getrusage would report the parent's peak, which survives exec.
    kilobytes = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return taken, int(kilobytes) * 1024 / 1e6

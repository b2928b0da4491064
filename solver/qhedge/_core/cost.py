"""What a piece of work is expected to take, worked out before it is run.

Each engine counts the units of work in a request, and `rates` says what one of each costs:

    seconds = sum of count * SECONDS[unit],    megabytes = sum of count * MEGABYTES[unit].

Counting takes microseconds, and solves nothing. So it cannot see how far an adaptive mesh will be
refined: docs/operations.md says how far off the estimates are.
"""

from dataclasses import dataclass

from . import rates


@dataclass(frozen=True, slots=True)
class Cost:
    """seconds: of one core, on which the benchmarks' QuantLib price takes 1.6 ms.
    megabytes: at the peak, beyond what an idle process holds.
    shared_seconds: the part of `seconds` that a book of such trades pays only once.
    """

    seconds: float = 0.0
    megabytes: float = 0.0
    shared_seconds: float = 0.0

    def __add__(self, other: "Cost") -> "Cost":
        """Of doing both, with the first one's memory still held."""
        return Cost(
            seconds=self.seconds + other.seconds,
            megabytes=self.megabytes + other.megabytes,
            shared_seconds=self.shared_seconds + other.shared_seconds,
        )

    @property
    def own_seconds(self) -> float:
        """What one more such trade adds to a book."""
        return self.seconds - self.shared_seconds


def seconds_for(**counts: float) -> float:
    return sum(count * rates.SECONDS[unit] for unit, count in counts.items())


def megabytes_for(**counts: float) -> float:
    return sum(count * rates.MEGABYTES[unit] for unit, count in counts.items())

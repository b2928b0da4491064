"""How long work tells its caller how far it has come."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[float], None]
"""Called with the share of the work that is done, from 0 to 1."""


def no_progress(_done: float) -> None:
    """The Progress of a caller who is not listening."""


def part_of(progress: Progress, start: float, share: float) -> Progress:
    """The Progress of a subtask that begins at `start` and makes up `share` of the whole."""
    return lambda done: progress(start + share * done)

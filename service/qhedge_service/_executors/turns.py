"""Keeps the quick lane quick when an estimate was too low.

A solve refines its mesh until it is accurate enough, so a few take many times their estimate. One
that has had its turn, while another job waits for its worker, is dropped and starts again in the
long lane. If nothing waits, it runs on.
"""

import signal
from collections.abc import Callable
from traceback import walk_stack
from types import FrameType

# Of processor time, so that a busy machine does not make ordinary solves look long. It is ten plain
# surfaces, and half the time by which another request may delay one.
_TURN_SECONDS = 0.5
_ASK_AGAIN_SECONDS = 0.02


class _TurnIsOver(BaseException):
    """Not an Exception, so that no solver catches it."""


def run_for_a_turn(work: Callable[[], bytes], must_give_way: Callable[[], bool]) -> bytes | None:
    """None if it gave way. Call it in the main thread; `must_give_way` runs in a signal handler."""
    if not hasattr(signal, "setitimer"):  # Windows
        return work()

    def ask(_: int, frame: FrameType | None) -> None:
        if must_give_way() and not _is_importing(frame):
            raise _TurnIsOver
        signal.setitimer(signal.ITIMER_PROF, _ASK_AGAIN_SECONDS)

    signal.signal(signal.SIGPROF, ask)
    try:
        try:
            signal.setitimer(signal.ITIMER_PROF, _TURN_SECONDS)
            return work()
        finally:
            signal.signal(signal.SIGPROF, signal.SIG_IGN)
            signal.setitimer(signal.ITIMER_PROF, 0)
    except _TurnIsOver:  # which may also come just as the timer is stopped
        return None


def _is_importing(frame: FrameType | None) -> bool:
    """A module that is left half imported would break the next job."""
    return any("importlib._bootstrap" in outer.f_code.co_filename for outer, _ in walk_stack(frame))

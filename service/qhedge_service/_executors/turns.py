"""Keeps the quick lane quick, whatever was estimated.

A solve refines its mesh until it is accurate enough, so a few take many times their estimate. One
that has had its turn, while another job waits for its worker, gives way: it is dropped, and starts
again in the long lane. If nothing waits, it runs on.

A job gives way by ending its process. An exception raised into a solve could leave a library's
tables half filled, and the next job of that process would then get wrong numbers.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, Thread

GAVE_WAY = 155
"""The exit status of such a process. Celery's pool takes this one as a request to be replaced."""
# Of processor time, so that a busy machine does not make ordinary solves look long. It is ten plain
# surfaces. With the start of a new process, the job that waits is held up for under a second.
_TURN_SECONDS = 0.4
_ASK_AGAIN_SECONDS = 0.02


@contextmanager
def one_turn(give_way_if_needed: Callable[[], None]) -> Iterator[None]:
    """Once the turn is over, another thread keeps calling that function, until the block ends."""
    block_ended = Event()
    turn_ends = time.process_time() + _TURN_SECONDS

    def watch() -> None:
        while not block_ended.wait(max(turn_ends - time.process_time(), _ASK_AGAIN_SECONDS)):
            if time.process_time() >= turn_ends:
                give_way_if_needed()

    watcher = Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        block_ended.set()
        watcher.join()

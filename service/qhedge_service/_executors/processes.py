"""What every worker process does for itself."""

import multiprocessing
import os
from collections.abc import Callable
from threading import Thread

from .lanes import Lane

SLOW_IMPORTS = ("scipy.stats",)
"""The library puts these off until their first use, when they would hold a worker for most of a
second. So the process from which workers are forked imports them."""


def settle_in(lane: Lane, when_orphaned: Callable[[], object]) -> None:
    """Yield the processor to quicker work, and do not outlive a parent that is killed."""
    if hasattr(os, "nice"):
        os.nice(2 if lane == "quick" else 10)
    if parent := multiprocessing.parent_process():

        def watch() -> None:
            parent.join()
            when_orphaned()

        Thread(target=watch, daemon=True).start()

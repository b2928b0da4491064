"""One lane's Celery worker, and the task that its processes run."""

import ctypes
import logging
import os
import signal
import socket
import time
from typing import Any

from celery import bootsteps
from celery.signals import setup_logging

from ..._logs import configure_logging, log
from ..._redis.connection import FAULTS, cause_of, connect
from ..._settings import Settings
from ..lanes import Lane
from ..processes import settle_in
from ..turns import GAVE_WAY
from .app import TASK, make_app
from .run import Run

_PULSE_SECONDS = 0.1


def serve_lane(settings: Settings, lane: Lane, queues: list[str], pulse: ctypes.c_double) -> None:
    """While it is listening for jobs, it keeps setting `pulse` to time.monotonic()."""
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, signal.SIG_DFL)  # not the supervisor's handler, until Celery's is set
    settle_in(lane, lambda: os.kill(os.getpid(), signal.SIGTERM))
    setup_logging.connect(lambda **_: configure_logging(settings), weak=False)
    logging.getLogger("celery.worker.request").addFilter(_is_a_fault)
    app = make_app(settings, settings.worker_redis_timeout)
    redis = connect(settings.redis_address, settings.worker_redis_timeout)

    @app.task(name=TASK)
    def run(key: str) -> None:
        # A SIGTERM to the whole group must not end the job. The time limit follows up with SIGKILL.
        handler = signal.signal(signal.SIGTERM, signal.SIG_IGN)
        try:
            Run(redis, settings, lane, key).run()
        except FAULTS as error:  # the lease lapses, and the job is sent again
            log(
                logging.WARNING, "redis failed", key=key, cause=cause_of(error, settings.redis_keys)
            )
        finally:
            signal.signal(signal.SIGTERM, handler)

    class Pulse(bootsteps.StartStopStep):
        requires = ("celery.worker.consumer.tasks:Tasks",)

        def start(self, parent: Any) -> None:
            self._timer = parent.timer.call_repeatedly(_PULSE_SECONDS, self._beat, [parent.pool])

        def stop(self, parent: Any) -> None:
            if timer := getattr(self, "_timer", None):
                timer.cancel()

        def _beat(self, pool: Any) -> None:
            pulse.value = time.monotonic()
            pool.maintain_pool()  # by itself, it can take 5 s to replace a process that has ended

    app.steps["consumer"].add(Pulse)
    log(logging.INFO, "worker started", lane=lane, processes=settings.workers)
    options: dict[str, Any] = {"without_gossip": True, "without_mingle": True, "quiet": True}
    app.Worker(
        queues=queues,
        concurrency=settings.workers,
        hostname=f"{lane}-{os.getpid()}@{socket.gethostname()}",
        without_heartbeat=True,
        redirect_stdouts=False,
        **options,
    ).start()


def _is_a_fault(record: logging.LogRecord) -> bool:
    """Celery reports a job that gave way as one that was lost."""
    return f"exitcode {GAVE_WAY} " not in record.getMessage()

"""`qhedge worker`: keeps a Celery worker running for each lane, and on the roster."""

import ctypes
import logging
import multiprocessing
import os
import signal
import socket
import time
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from threading import Event

from redis import Redis
from redis.exceptions import NoPermissionError

from qhedge._api.internal import SOLVER_VERSION

from ..._logs import log
from ..._redis.check import check_redis
from ..._redis.connection import FAULTS, connect
from ..._settings import Settings
from ..lanes import Lane
from ..processes import SLOW_IMPORTS
from . import roster
from .lane import serve_lane

_ROUND_SECONDS = 0.25
_SIGN_SECONDS = 1.0  # also the least time between two starts of a lane
_STALE_PULSE_SECONDS = 3.0
_FIRST_VERSIONED_QUEUE = 3
_FORK = multiprocessing.get_context("fork")


def run_workers(settings: Settings, lanes: Sequence[Lane]) -> None:
    """Until a signal comes. Running jobs are finished first."""
    stopping = Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stopping.set())
    for name in SLOW_IMPORTS:
        import_module(name)
    redis = connect(settings.redis_address, settings.worker_redis_timeout)
    workers = [_LaneWorker(settings, redis, lane) for lane in lanes]
    if not check_redis(settings, as_broker=True):
        log(logging.WARNING, "waiting for redis")
        while not (stopping.is_set() or check_redis(settings, as_broker=True)):
            time.sleep(_ROUND_SECONDS)
    while not stopping.is_set():
        for worker in workers:
            with suppress(*FAULTS):
                worker.tend()
        time.sleep(_ROUND_SECONDS)
    for worker in workers:
        worker.stop()
    for worker in workers:
        worker.join()


class _LaneWorker:
    def __init__(self, settings: Settings, redis: Redis, lane: Lane) -> None:
        self._settings = settings
        self._redis = redis
        self._lane = lane
        self._node = roster.Node(
            solver_version=SOLVER_VERSION,
            processes=settings.workers,
            pid=os.getpid(),
            host=socket.gethostname(),
            time_limit=settings.solve_timeout,
        )
        self._pulse: ctypes.c_double = _FORK.RawValue(ctypes.c_double, -_STALE_PULSE_SECONDS)
        self._process: multiprocessing.context.ForkProcess | None = None
        self._next_turn = 0.0

    def tend(self) -> None:
        """Start it if it is not running, and vouch for it if it is listening."""
        if (now := time.monotonic()) < self._next_turn:
            return
        if not (self._process and self._process.is_alive()):
            self._next_turn = now + _SIGN_SECONDS
            self._start()
        elif now - self._pulse.value < _STALE_PULSE_SECONDS:
            self._next_turn = now + _SIGN_SECONDS
            roster.sign_in(self._redis, self._settings.redis_keys, self._lane, self._node)

    def stop(self) -> None:
        if self._process:
            self._process.terminate()

    def join(self) -> None:
        with suppress(*FAULTS):
            roster.sign_out(self._redis, self._settings.redis_keys, self._lane, self._node)
        if self._process:
            self._process.join()

    def _start(self) -> None:
        arguments = self._settings, self._lane, self._queues(), self._pulse
        if self._process:
            log(logging.WARNING, "worker restarted", lane=self._lane, status=self._process.exitcode)
        self._process = _FORK.Process(target=serve_lane, args=arguments)
        self._process.start()

    def _queues(self) -> list[str]:
        """Those of older replicas too, so that workers can be upgraded first."""
        keys = self._settings.redis_keys
        versions = range(_FIRST_VERSIONED_QUEUE, SOLVER_VERSION + 1)
        queues = [keys.queue(self._lane, version) for version in versions]
        with suppress(NoPermissionError):  # under such an ACL, release 0.1 cannot be running
            self._redis.llen(unversioned := keys.unversioned_queue(self._lane))
            queues.append(unversioned)
        return queues

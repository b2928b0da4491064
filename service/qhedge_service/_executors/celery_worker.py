"""`qhedge worker`: one Celery worker for each lane."""

import json
import logging
import multiprocessing
import os
import signal
import socket
import time
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from threading import Event, Thread
from typing import Any

from celery.signals import setup_logging
from redis import Redis, RedisError

from .._logs import configure_logging, log
from .._problems import REFUSALS, ProblemError
from .._redis import result_name
from .._settings import Settings
from .celery_app import LEASE_SECONDS, TASK, Names, make_app, queue_name, waiting_name
from .executor import MAX_ATTEMPTS, out_of_time, workers_died
from .jobs import Lane, run_job
from .processes import settle_in

_SOCKET_TIMEOUT = 10.0
_HEARTBEAT_SECONDS = 0.25
_BACKTEST_SECONDS = 60  # long enough for the replicas that wait to fetch it
_FAILURE_SECONDS = 600


def run_workers(url: str, settings: Settings, lanes: Sequence[Lane]) -> int:
    """Until a signal comes or a lane's worker ends. Running jobs are finished first."""
    context = multiprocessing.get_context("fork")
    nodes = [context.Process(target=_serve_lane, args=(url, settings, lane)) for lane in lanes]
    for node in nodes:
        node.start()
    stopping = Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stopping.set())
    while not stopping.is_set() and not wait([node.sentinel for node in nodes], 0.2):
        pass
    for node in nodes:
        node.terminate()
    for node in nodes:
        node.join()
    return 0 if stopping.is_set() else 1


def _serve_lane(url: str, settings: Settings, lane: Lane) -> None:
    settle_in(lane, lambda: os.kill(os.getpid(), signal.SIGTERM))
    setup_logging.connect(lambda **_: configure_logging(settings), weak=False)
    app = make_app(url, settings, _SOCKET_TIMEOUT)
    redis = Redis.from_url(url, socket_timeout=_SOCKET_TIMEOUT)

    @app.task(name=TASK)
    def run(key: str) -> None:
        try:
            _Run(redis, settings, key).run()
        except RedisError as error:  # the lease lapses, and the job is sent again
            log(logging.WARNING, "redis failed", key=key, error=type(error).__name__)

    log(logging.INFO, "worker started", lane=lane, processes=settings.workers)
    options: dict[str, Any] = {"without_gossip": True, "without_mingle": True, "quiet": True}
    app.Worker(
        queues=[queue_name(lane)],
        concurrency=settings.workers,
        hostname=f"{lane}-{os.getpid()}@{socket.gethostname()}",
        without_heartbeat=True,
        redirect_stdouts=False,
        **options,
    ).start()


class _Run:
    """One worker's attempt at one job."""

    def __init__(self, redis: Redis, settings: Settings, key: str) -> None:
        self._redis, self._settings, self._key = redis, settings, key
        self._names = Names.of(key)
        self._progress, self._finished = 0.0, Event()

    def run(self) -> None:
        redis, names = self._redis, self._names
        if not redis.set(names.lease, 0.0, nx=True, ex=LEASE_SECONDS):
            return
        heartbeat = Thread(target=self._beat, daemon=True)
        heartbeat.start()
        try:
            record: Any = redis.hgetall(names.record)
            if b"spec" in record and b"problem" not in record:
                redis.zrem(waiting_name(record[b"lane"].decode()), self._key)
                redis.delete(names.ticket)
                self._attempt(record[b"spec"].decode())
        finally:
            self._finished.set()
            heartbeat.join()
            redis.delete(names.lease)

    def _attempt(self, spec: str) -> None:
        started, attempts = time.monotonic(), self._redis.hincrby(self._names.record, "attempts")
        try:
            if attempts > MAX_ATTEMPTS:
                raise workers_died()
            result = run_job(spec, self._report)
        except REFUSALS as error:
            self._fail(ProblemError.of(error))
            return
        keep = self._settings.cache_ttl if self._key.startswith("surface") else _BACKTEST_SECONDS
        self._redis.set(result_name(self._key), result, ex=keep)
        self._redis.delete(self._names.record)
        log(logging.INFO, "solved", key=self._key, seconds=round(time.monotonic() - started, 3))

    def _report(self, done: float) -> None:
        self._progress = done

    def _fail(self, problem: ProblemError) -> None:
        self._redis.hset(self._names.record, "problem", json.dumps(problem.to_dict()))
        self._redis.expire(self._names.record, _FAILURE_SECONDS)
        log(logging.WARNING, "job failed", key=self._key, code=problem.code)

    def _beat(self) -> None:
        """Renew the lease. At the time limit, record why Celery is about to kill this process."""
        limit = self._settings.solve_timeout
        deadline = time.monotonic() + limit
        while not self._finished.wait(_HEARTBEAT_SECONDS):
            with suppress(RedisError):
                if time.monotonic() > deadline:
                    self._fail(out_of_time(limit))
                    return
                self._redis.set(self._names.lease, self._progress, ex=LEASE_SECONDS)

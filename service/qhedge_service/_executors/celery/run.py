"""One worker's attempt at one job."""

import json
import logging
import time
from contextlib import suppress
from threading import Event, Thread
from typing import Any

from redis import Redis

from ..._logs import log
from ..._problems import REFUSALS, ProblemError
from ..._redis.connection import FAULTS, store
from ..._settings import Settings
from ..executor import MAX_ATTEMPTS, out_of_time, workers_died
from ..jobs import Lane, is_worth_keeping, run_job

_LEASE_SECONDS = 5
_HEARTBEAT_SECONDS = 0.25
_FETCH_SECONDS = 60  # long enough for the replicas that wait to fetch it
_FAILURE_SECONDS = 600


class Run:
    def __init__(self, redis: Redis, settings: Settings, lane: Lane, key: str) -> None:
        self._redis, self._settings, self._lane, self._key = redis, settings, lane, key
        self._keys = keys = settings.redis_keys
        self._record, self._lease = keys.record(key), keys.lease(key)
        self._progress, self._finished = 0.0, Event()

    def run(self) -> None:
        redis = self._redis
        if not redis.set(self._lease, 0.0, nx=True, ex=_LEASE_SECONDS):
            return
        heartbeat = Thread(target=self._beat, daemon=True)
        heartbeat.start()
        try:
            record: Any = redis.hgetall(self._record)
            redis.zrem(self._keys.waiting(self._lane), self._key)
            redis.delete(self._keys.ticket(self._key))
            if (spec := record.get(b"job") or record.get(b"spec")) and b"problem" not in record:
                self._attempt(spec.decode(), for_first_release=b"spec" in record)
        finally:
            self._finished.set()
            heartbeat.join()
            redis.delete(self._lease)

    def _attempt(self, spec: str, *, for_first_release: bool) -> None:
        started, attempts = time.monotonic(), self._redis.hincrby(self._record, "attempts")
        try:
            if attempts > MAX_ATTEMPTS:
                raise workers_died()
            result = run_job(spec, self._report, for_first_release=for_first_release)
        except REFUSALS as error:
            self._fail(ProblemError.of(error))
            return
        keep = self._settings.cache_ttl if is_worth_keeping(self._key) else _FETCH_SECONDS
        store(self._redis, self._keys, self._key, result, keep)
        self._redis.delete(self._record)
        log(logging.INFO, "solved", key=self._key, seconds=round(time.monotonic() - started, 3))

    def _report(self, done: float) -> None:
        self._progress = done

    def _fail(self, problem: ProblemError) -> None:
        self._redis.hset(self._record, "problem", json.dumps(problem.to_dict()))
        self._redis.expire(self._record, _FAILURE_SECONDS)
        log(logging.WARNING, "job failed", key=self._key, code=problem.code)

    def _beat(self) -> None:
        """Renew the lease. At the time limit, record why Celery is about to kill this process."""
        limit = self._settings.solve_timeout
        deadline = time.monotonic() + limit
        while not self._finished.wait(_HEARTBEAT_SECONDS):
            with suppress(*FAULTS):
                if time.monotonic() > deadline:
                    self._fail(out_of_time(limit))
                    return
                self._redis.set(self._lease, self._progress, ex=_LEASE_SECONDS)

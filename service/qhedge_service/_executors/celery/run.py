"""One worker's attempt at one job. `_redis/keys.py` says what Redis holds of a job."""

import json
import logging
import os
import time
import traceback
from contextlib import nullcontext, suppress
from threading import Event, Thread
from typing import Any

from redis import OutOfMemoryError, Redis

from qhedge._api.internal import FORMAT_VERSION

from ..._formats import FIRST_RELEASE_FORMAT, format_under
from ..._logs import log
from ..._problems import REFUSALS, ProblemError, bug
from ..._redis.connection import FAULTS, cause_of, store
from ..._settings import Settings
from ..executor import MAX_ATTEMPTS, out_of_time, workers_died
from ..jobs import is_worth_keeping, run_job
from ..lanes import Lane
from ..turns import GAVE_WAY, one_turn
from .giving_way import GivingWay

_LEASE_SECONDS = 5
_HEARTBEAT_SECONDS = 0.25
_FETCH_SECONDS = 60  # long enough for the replicas that wait to fetch it
_FAILURE_SECONDS = 600


class Run:
    def __init__(self, redis: Redis, settings: Settings, lane: Lane, key: str) -> None:
        self._redis = redis
        self._settings = settings
        self._lane = lane
        self._key = key
        self._keys = keys = settings.redis_keys
        self._record = keys.record(key)
        self._lease = keys.lease(key)
        self._progress = 0.0
        self._finished = Event()
        self._queue = ""  # as its record has it; one of release 0.1 has none

    def run(self) -> None:
        redis = self._redis
        if not redis.set(self._lease, 0.0, nx=True, ex=_LEASE_SECONDS):
            return
        heartbeat = Thread(target=self._beat, daemon=True)
        heartbeat.start()
        try:
            record: Any = redis.hgetall(self._record)
            self._queue = record.get(b"queue", b"").decode()
            if self._queue and not self._queue.endswith(self._lane):  # it has moved since
                return
            redis.zrem(self._keys.waiting(self._lane), self._key)
            redis.delete(self._keys.ticket(self._key))
            if b"problem" in record:
                return
            if spec := record.get(b"job"):
                self._attempt(spec.decode(), format_under(self._key))
            elif spec := record.get(b"spec"):  # the field's name in release 0.1
                self._attempt(spec.decode(), FIRST_RELEASE_FORMAT)
        finally:
            self._finished.set()
            heartbeat.join()
            redis.delete(self._lease)

    def _attempt(self, spec: str, format_version: int) -> None:
        started = time.monotonic()
        attempts = self._redis.hincrby(self._record, "attempts")
        try:
            if attempts > MAX_ATTEMPTS:
                raise workers_died()
            self._store(self._solve(spec, format_version))
        except REFUSALS as error:
            self._fail(ProblemError.of(error))
        except (MemoryError, *FAULTS):  # another attempt may fare better
            raise
        except Exception:
            log(logging.ERROR, "job crashed", key=self._key, exc_info=True)
            self._redis.hset(self._record, "traceback", traceback.format_exc())
            self._fail(bug())
        else:
            seconds = round(time.monotonic() - started, 3)
            log(logging.INFO, "solved", key=self._key, seconds=seconds)

    def _solve(self, spec: str, format_version: int) -> bytes:
        if format_version > FORMAT_VERSION:
            raise ProblemError("unavailable", "a worker is older than the API; upgrade it")
        way = GivingWay(self._redis, self._settings, self._key, self._queue)

        def give_way_if_needed() -> None:
            with suppress(*FAULTS):
                if way.is_wanted():
                    way.move_to_long_lane()
                    os._exit(GAVE_WAY)

        with one_turn(give_way_if_needed) if self._queue.endswith("quick") else nullcontext():
            return run_job(spec, self._report, format_version)

    def _store(self, result: bytes) -> None:
        keep = self._settings.cache_ttl if is_worth_keeping(self._key) else _FETCH_SECONDS
        try:
            store(self._redis, self._keys, self._key, result, keep)
        except OutOfMemoryError as error:
            raise ProblemError("unavailable", cause_of(error, self._keys)) from None
        self._redis.delete(self._record)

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

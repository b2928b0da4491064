"""One worker's attempt at one job."""

import json
import logging
import time
import traceback
from contextlib import suppress
from functools import partial
from threading import Event, Thread
from typing import Any

from redis import OutOfMemoryError, Redis

from ..._formats import FIRST_RELEASE_FORMAT, format_under
from ..._logs import log
from ..._problems import REFUSALS, ProblemError, bug
from ..._redis.connection import FAULTS, cause_of, store
from ..._settings import Settings
from ..executor import MAX_ATTEMPTS, out_of_time, workers_died
from ..jobs import Lane, is_worth_keeping, run_job
from ..turns import run_for_a_turn
from . import roster
from .app import RECORD_SECONDS

_LEASE_SECONDS = 5
_HEARTBEAT_SECONDS = 0.2
_FETCH_SECONDS = 60  # long enough for the replicas that wait to fetch it
_FAILURE_SECONDS = 600


class Run:
    def __init__(self, redis: Redis, settings: Settings, lane: Lane, key: str) -> None:
        self._redis, self._settings, self._lane, self._key = redis, settings, lane, key
        self._keys = keys = settings.redis_keys
        self._record, self._lease = keys.record(key), keys.lease(key)
        self._progress, self._finished = 0.0, Event()
        self._queue = ""  # as its record has it; one of release 0.1 has none
        self._next_in_line: object = None
        self._must_give_way = False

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
            if (spec := record.get(b"job") or record.get(b"spec")) and b"problem" not in record:
                version = FIRST_RELEASE_FORMAT if b"spec" in record else format_under(self._key)
                self._attempt(spec.decode(), version)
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
            if (result := self._solve(spec, format_version)) is None:
                self._move_to_long_lane()
                return
            self._store(result)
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

    def _solve(self, spec: str, format_version: int) -> bytes | None:
        """None if it gave way."""
        work = partial(run_job, spec, self._report, format_version)
        if not self._may_move:
            return work()
        return run_for_a_turn(work, lambda: self._must_give_way)

    @property
    def _may_move(self) -> bool:
        return self._queue.endswith("quick")

    def _look_at_queues(self) -> None:
        """A job that is first in line at two heartbeats has found no idle worker."""
        redis, keys = self._redis, self._keys
        before, self._next_in_line = self._next_in_line, redis.zrange(keys.waiting("quick"), 0, 0)
        self._must_give_way = (
            bool(before)
            and before == self._next_in_line
            and redis.zcard(keys.waiting("long")) < max(self._settings.max_queue, 1)
            and roster.processes(redis, keys, "long") > 0
        )

    def _move_to_long_lane(self) -> None:
        """Once the lease is gone, the replica that waits for it sends it to the record's queue."""
        changes = self._redis.pipeline(transaction=False)
        changes.hset(self._record, "queue", self._queue.removesuffix("quick") + "long")
        changes.hincrby(self._record, "attempts", -1)
        changes.zadd(self._keys.waiting("long"), {self._key: time.time() + RECORD_SECONDS})
        changes.execute()
        log(logging.INFO, "job moved to the long lane", key=self._key)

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
                if self._may_move:
                    self._look_at_queues()

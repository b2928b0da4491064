"""How a running job of the quick lane learns from Redis that it should give way, and does."""

import logging
import time
from typing import Any

from redis import Redis

from qhedge._api.internal import SOLVER_VERSION

from ..._logs import log
from ..._settings import Settings
from . import roster
from .app import RECORD_SECONDS

_PICK_UP_SECONDS = 0.1  # within which an idle worker takes a job
_CLAIM_SECONDS = 2  # within which the worker that gave way has been replaced

# With the lease gone, the replica that waits for the job sends it to the record's queue. If the
# record has been evicted, that replica submits the job anew.
_MOVE = """
local record, waiting, lease = unpack(KEYS)
local key, queue, lapses = unpack(ARGV)
if redis.call('hexists', record, 'job') == 1 then
    redis.call('hset', record, 'queue', queue)
    redis.call('hincrby', record, 'attempts', -1)
    redis.call('zadd', waiting, lapses, key)
end
redis.call('del', lease)
"""


class GivingWay:
    def __init__(self, redis: Redis, settings: Settings, key: str, queue: str) -> None:
        self._redis = redis
        self._keys = settings.redis_keys
        self._key = key
        self._queue = queue
        self._max_queue = max(settings.max_queue, 1)
        self._first_in_line: str | None = None
        self._first_since = 0.0

    def is_wanted(self) -> bool:
        """Whether a job waits that no idle worker has taken, and that no other gives way to."""
        first = self._first_that_waits()
        if first != self._first_in_line:
            self._first_in_line = first
            self._first_since = time.monotonic()
        if not first or time.monotonic() - self._first_since < _PICK_UP_SECONDS:
            return False
        if not self._long_lane_has_room():
            return False
        return bool(self._redis.set(self._keys.way_for(first), 1, nx=True, ex=_CLAIM_SECONDS))

    def move_to_long_lane(self) -> None:
        keys = self._keys
        queue = self._queue.removesuffix("quick") + "long"
        names = keys.record(self._key), keys.waiting("long"), keys.lease(self._key)
        self._redis.eval(_MOVE, len(names), *names, self._key, queue, time.time() + RECORD_SECONDS)
        log(logging.INFO, "job moved to the long lane", key=self._key)

    def _first_that_waits(self) -> str | None:
        """A job with no ticket has no replica that still waits for it."""
        entries: Any = self._redis.zrange(self._keys.waiting("quick"), 0, -1)
        jobs = [entry.decode() for entry in entries]
        tickets = self._redis.mget([self._keys.ticket(job) for job in jobs]) if jobs else []
        return next((job for job, ticket in zip(jobs, tickets, strict=True) if ticket), None)

    def _long_lane_has_room(self) -> bool:
        has_workers = roster.processes(self._redis, self._keys, "long", SOLVER_VERSION) > 0
        return has_workers and self._redis.zcard(self._keys.waiting("long")) < self._max_queue

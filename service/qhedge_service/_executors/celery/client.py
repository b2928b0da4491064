"""The executor of an API replica whose jobs run on Celery workers."""

import asyncio
import json
import time
from contextlib import suppress
from functools import partial

from kombu.exceptions import KombuError
from redis import Redis, RedisError

from qhedge._api.internal import SOLVER_VERSION

from ..._problems import ProblemError
from ..._redis.connection import FAULTS, check_has_room, upload
from ..._redis.link import RedisLink
from ..._settings import Settings
from ..executor import MAX_ATTEMPTS, JobStatus, overloaded
from ..jobs import Job
from ..lanes import LANES, Lane
from . import roster
from .app import RECORD_SECONDS, TASK, make_app

_TICKET_SECONDS = 5
_SHORTEST_PAUSE = 0.005  # seconds, as is the next
_LONGEST_PAUSE = 0.25
_UPLOAD_SECONDS = 600  # for a spec to arrive, over the slowest link

# Atomic, so that among replicas one alone starts a job, and a burst cannot overfill the queue.
# Returns 1 for a new job, 0 for one that is done or under way, -1 if the queue is full, and -2 if
# the job's spec, which was uploaded before, has been evicted.
_SUBMIT = """
local result, record, waiting, queue, upload = unpack(KEYS)
local key, limit, records, record_seconds, tickets, ticket_seconds = unpack(ARGV)
local spec = redis.call('getdel', upload)
if redis.call('exists', result) == 1 then return 0 end
if redis.call('hexists', record, 'job') == 1 and redis.call('hexists', record, 'problem') == 0 then
    return 0
end
if not spec then return -2 end
local function is_full() return redis.call('zcard', waiting) >= tonumber(limit) end
redis.call('zrem', waiting, key)
if is_full() then
    -- A job whose record is gone, or whose message is, waits for nothing.
    local no_messages = redis.call('llen', queue) == 0
    for _, other in ipairs(redis.call('zrange', waiting, 0, -1)) do
        local lost = no_messages and redis.call('exists', tickets .. other) == 0
        if lost or redis.call('exists', records .. other) == 0 then
            redis.call('zrem', waiting, other)
        end
    end
    if is_full() then return -1 end
end
redis.call('zadd', waiting, redis.call('time')[1] + record_seconds, key)
redis.call('del', record)
redis.call('hset', record, 'job', spec, 'queue', queue)
redis.call('expire', record, record_seconds)
redis.call('set', tickets .. key, 1, 'ex', ticket_seconds)
return 1
"""
_QUEUE_IS_FULL = -1
_SPEC_WAS_EVICTED = -2


class CeleryExecutor:
    stores_results = True

    def __init__(self, settings: Settings, link: RedisLink) -> None:
        self._settings = settings
        self._link = link
        self._keys = link.keys
        self._app = make_app(settings, settings.redis_timeout)

    async def start(self) -> None:
        """Nothing to start: the API comes up whether or not the broker has."""

    async def stop(self) -> None:
        await asyncio.to_thread(self._app.close)

    async def submit(self, job: Job) -> bool:
        outcome = await self._link.run(partial(self._submit, job))
        if outcome == _QUEUE_IS_FULL:
            raise overloaded()
        if outcome == _SPEC_WAS_EVICTED:
            raise _evicted()
        return bool(outcome)

    async def result(self, job: Job) -> bytes:
        """A job whose record or result is evicted is submitted again."""
        started = time.monotonic()
        name = self._keys.result(job.key)
        for attempt in range(MAX_ATTEMPTS):
            if attempt:
                await self.submit(job)
            while status := await self.status(job.key):
                if status.problem:
                    raise await self._failure(job.key, status.problem)
                await asyncio.sleep(_pause(waited=time.monotonic() - started))
            if isinstance(data := await self._link.run(lambda redis: redis.get(name)), bytes):
                return data
        raise _evicted()

    async def status(self, key: str) -> JobStatus | None:
        """Also revives a job that nobody is working on."""
        return await self._link.run(partial(self._status, key))

    async def workers(self) -> dict[Lane, int]:
        return await self._link.run(self._workers)

    async def time_limit(self, lane: Lane) -> float:
        nodes = await self._link.run(lambda redis: roster.alive(redis, self._keys, lane))
        return max((node.time_limit for node in nodes), default=self._settings.solve_timeout)

    async def _failure(self, key: str, problem: ProblemError) -> Exception:
        """A bug is raised as one, with the worker's traceback for this replica's log."""
        if problem.code != "internal_error":
            return problem
        record = self._keys.record(key)
        traceback = await self._link.run(lambda redis: redis.hget(record, "traceback"))
        return RuntimeError(traceback.decode() if isinstance(traceback, bytes) else "on a worker")

    def _submit(self, job: Job, redis: Redis) -> int:
        keys = self._keys
        limit = max(self._settings.max_queue, 1)
        queue = keys.queue(job.lane, SOLVER_VERSION)
        sent = upload(redis, keys, job.key, job.spec.encode(), _UPLOAD_SECONDS)
        # In the order in which the script unpacks them
        names = keys.result(job.key), keys.record(job.key), keys.waiting(job.lane), queue, sent
        records = keys.record(""), RECORD_SECONDS
        tickets = keys.ticket(""), _TICKET_SECONDS
        outcome = int(redis.eval(_SUBMIT, len(names), *names, job.key, limit, *records, *tickets))
        if outcome > 0:
            self._send(redis, job.key, queue)
        return outcome

    def _status(self, key: str, redis: Redis) -> JobStatus | None:
        keys = self._keys
        reads = redis.pipeline(transaction=False)
        reads.hmget(keys.record(key), ["queue", "lane", "problem"])  # "lane" is release 0.1's
        reads.mget(keys.lease(key), keys.ticket(key))
        (queue, old_lane, problem), (progress, ticket) = reads.execute()
        if problem:
            return JobStatus("failed", problem=ProblemError.from_dict(json.loads(problem)))
        if not (queue or old_lane):
            return None
        if progress:
            return JobStatus("running", float(progress))
        if (
            queue
            and not ticket
            and redis.set(keys.ticket(key), 1, nx=True, ex=_TICKET_SECONDS)
            # Messages cannot be evicted, so repeats must not pile up while no worker takes them.
            and redis.llen(queue) <= 2 * self._settings.max_queue
        ):
            self._send(redis, key, queue.decode())
        return JobStatus("queued")

    def _workers(self, redis: Redis) -> dict[Lane, int]:
        check_has_room(redis, self._keys)
        return {lane: roster.processes(redis, self._keys, lane, SOLVER_VERSION) for lane in LANES}

    def _send(self, redis: Redis, key: str, queue: str) -> None:
        try:
            self._app.send_task(TASK, [key], queue=queue)
        except (KombuError, *FAULTS) as error:
            with suppress(*FAULTS):
                redis.delete(self._keys.ticket(key))
            raise _from_redis(error) from None


def _pause(waited: float) -> float:
    """Before the next look at a job: so long that polling adds about a twentieth to its time."""
    return min(_SHORTEST_PAUSE + waited / 20, _LONGEST_PAUSE)


def _from_redis(error: BaseException | None) -> RedisError:
    """What Redis itself said, which kombu wraps in errors of its own."""
    if error is None:
        return RedisError()
    if isinstance(error, RedisError):
        return error
    return _from_redis(error.__cause__ or error.__context__)


def _evicted() -> ProblemError:
    return ProblemError("unavailable", "Redis is full, and evicts the job; give it more memory")

"""The executor of an API replica whose jobs run on Celery workers."""

import asyncio
import json
import time

from kombu.exceptions import KombuError
from redis import RedisError

from .._problems import ProblemError
from .._redis import RedisLink, result_name
from .._settings import Settings
from .celery_app import (
    RECORD_SECONDS,
    TASK,
    TICKET_SECONDS,
    Names,
    make_app,
    queue_name,
    waiting_name,
)
from .executor import JobStatus, overloaded
from .jobs import Job

# Atomic, so that among replicas one alone starts a job, and a burst cannot overfill the queue.
# Returns 1 for a new job, 0 for one that is done or under way, and -1 if the queue is full.
_SUBMIT = """
local result, record, waiting = KEYS[1], KEYS[2], KEYS[3]
local spec, lane, seconds, limit, now, key = unpack(ARGV)
if redis.call('exists', result) == 1 then return 0 end
if redis.call('exists', record) == 1 and redis.call('hexists', record, 'problem') == 0 then
    return 0
end
redis.call('zremrangebyscore', waiting, '-inf', now)
if redis.call('zcard', waiting) >= tonumber(limit) then return -1 end
redis.call('zadd', waiting, now + seconds, key)
redis.call('del', record)
redis.call('hset', record, 'spec', spec, 'lane', lane)
redis.call('expire', record, seconds)
return 1
"""


class CeleryExecutor:
    stores_results = True

    def __init__(self, url: str, settings: Settings, link: RedisLink) -> None:
        self._settings, self._link = settings, link
        self._app = make_app(url, settings, settings.redis_timeout)
        self._app.conf.broker_transport_options["max_retries"] = 0

    async def start(self) -> None:
        """Nothing to start: the API comes up whether or not the broker has."""

    async def stop(self) -> None:
        await asyncio.to_thread(self._app.close)

    async def submit(self, job: Job) -> bool:
        keys = result_name(job.key), Names.of(job.key).record, waiting_name(job.lane)
        limit = max(self._settings.max_queue, 1)
        arguments = job.spec, job.lane, RECORD_SECONDS, limit, int(time.time()), job.key
        async with self._link.use() as redis:
            outcome = await redis.eval(_SUBMIT, len(keys), *keys, *arguments)
        if outcome < 0:
            raise overloaded()
        await self.status(job.key)
        return bool(outcome)

    async def result(self, key: str) -> bytes:
        started = time.monotonic()
        while status := await self.status(key):
            if status.problem:
                raise status.problem
            await asyncio.sleep(min(0.005 + (time.monotonic() - started) / 20, 0.25))
        async with self._link.use() as redis:
            data = await redis.get(result_name(key))
        if not isinstance(data, bytes):
            raise ProblemError("unavailable", "Redis lost the job; send the request again")
        return data

    async def status(self, key: str) -> JobStatus | None:
        """Also revives a job that nobody is working on."""
        names = Names.of(key)
        async with self._link.use() as redis:
            reads = redis.pipeline(transaction=False)
            reads.hmget(names.record, ["lane", "problem"])
            reads.mget(names.lease, names.ticket)
            (lane, problem), (progress, ticket) = await reads.execute()
            if lane is None:
                return None
            if problem:
                return JobStatus("failed", problem=ProblemError.from_dict(json.loads(problem)))
            if progress:
                return JobStatus("running", float(progress))
            if not ticket and await redis.set(names.ticket, 1, nx=True, ex=TICKET_SECONDS):
                await asyncio.to_thread(self._send, key, lane.decode())
        return JobStatus("queued")

    async def check_ready(self) -> None:
        await self._link.ping()

    def _send(self, key: str, lane: str) -> None:
        try:
            self._app.send_task(TASK, [key], queue=queue_name(lane))
        except KombuError as error:
            raise RedisError from error

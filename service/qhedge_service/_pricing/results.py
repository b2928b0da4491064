"""Results on demand: from the cache, or from the one solve that all who ask share."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from cachetools import TTLCache

from qhedge import QHedgeError, Surface

from .._executors.executor import Executor, JobStatus
from .._executors.jobs import is_worth_keeping
from .._formats import storage_keys
from .._metrics import Metrics
from .._problems import REFUSALS, ProblemError
from .._settings import Settings
from .._work.calls import Call
from .._work.trades import Chunk
from .admission import job_for
from .cache import Entry, Found, Miss, ResultCache, decoded
from .flights import Flight, Flights
from .surface_ids import SurfaceId, surface_not_found

_FAILURES_KEPT = 1024
_FAILURE_SECONDS = 600


class Results:
    def __init__(
        self, cache: ResultCache, executor: Executor, settings: Settings, metrics: Metrics
    ) -> None:
        self._cache = cache
        self._executor = executor
        self._metrics = metrics
        self._flights: Flights[Found] = Flights(executor, settings, metrics)
        self._failures: TTLCache[str, ProblemError] = TTLCache(_FAILURES_KEPT, _FAILURE_SECONDS)

    async def get(self, call: Call, deadline: float) -> Found:
        if is_worth_keeping(call.key) and (entry := self._cache.in_memory(call.key)):
            return Found(entry, cached=True)
        return await self._flight(call).outcome(deadline)

    async def answer(self, chunk: Chunk, deadline: float) -> tuple[list[dict[str, Any]], bool]:
        """The figures of each of its questions, and whether they were in the cache."""
        call = await asyncio.to_thread(chunk.call)
        entry, cached = await self.get(call, deadline)
        return entry.value, cached

    async def kept(self, keys: Sequence[str]) -> set[str]:
        """Those of these results that need no solve."""
        return await self._cache.holds(keys)

    async def start(self, call: Call) -> Surface | JobStatus:
        """The surface if it is ready. Otherwise its solve is accepted or refused by now."""
        if entry := self._cache.in_memory(call.key):
            return await entry.scaled_aside(call.reading)
        flight = self._flight(call)
        await flight.accepted.wait()
        if flight.task.done():
            return await flight.task.result().entry.scaled_aside(call.reading)
        return await self._status(call.key) or JobStatus("running", 1.0)

    async def look_up(self, surface_id: SurfaceId) -> Surface | JobStatus:
        key = surface_id.key
        if not (entry := self._cache.in_memory(key)):
            # In this order, a job that ends between two questions is seen by the later one.
            status = await self._status(key)
            if status or self._flights.get(key):
                return status or JobStatus("running", 1.0)
            if not (entry := self._cache.in_memory(key) or await self._stored(key)):
                if problem := self._failures.get(key):
                    return JobStatus("failed", problem=problem)
                raise surface_not_found()
        try:
            return await entry.scaled_aside(surface_id.reading)
        except QHedgeError:  # an id with a made-up reading
            raise surface_not_found() from None

    async def wait_for(self, surface_id: SurfaceId, seconds: float) -> Surface:
        """The surface with this id, once it is ready, whichever replica ordered it."""
        try:
            async with asyncio.timeout(seconds):
                while isinstance(found := await self.look_up(surface_id), JobStatus):
                    if found.problem:
                        raise ProblemError.from_dict(found.problem.to_dict())
                    await asyncio.sleep(0.02)
                return found
        except TimeoutError:
            raise ProblemError("timeout", "the surface is not ready yet; poll its status") from None

    async def drain(self, seconds: float) -> None:
        await self._flights.drain(seconds)

    async def _status(self, key: str) -> JobStatus | None:
        """A job goes by the key under which its result will be stored."""
        for storage_key in storage_keys(key):
            if status := await self._executor.status(storage_key):
                return status
        return None

    async def _stored(self, key: str) -> Entry | None:
        """An outage of Redis is no reason to call a surface unknown."""
        try:
            stored = await self._cache.in_redis(key)
        except ProblemError:
            if key in self._failures:
                return None
            raise
        return stored if isinstance(stored, Entry) else None

    def _flight(self, call: Call) -> Flight[Found]:
        key = call.key
        job = job_for(call)

        async def run(accepted: asyncio.Event) -> Found:
            data = await self._flights.execute(job, accepted)
            return Found(await decoded(key, data), cached=False)

        async def fetch_or_solve(accepted: asyncio.Event) -> Found:
            stored: Entry | Miss = Miss(storage_keys(key, call.written_in)[0])
            with suppress(ProblemError):  # without Redis, it can still be solved
                stored = await self._cache.in_redis(key, call.written_in)
            if isinstance(stored, Entry):
                return Found(stored, cached=True)
            self._metrics.misses.inc()
            self._failures.pop(key, None)
            try:
                data = await self._flights.execute(job._replace(key=stored.storage_key), accepted)
                entry = await self._cache.keep(key, data)
                if not self._executor.stores_results:
                    await self._cache.share(stored.storage_key, data)
                return Found(entry, cached=False)
            except REFUSALS as error:
                if accepted.is_set():  # a copy, since the error's traceback holds on to arrays
                    self._failures[key] = ProblemError.from_dict(ProblemError.of(error).to_dict())
                raise

        return self._flights.join(key, fetch_or_solve if is_worth_keeping(key) else run)

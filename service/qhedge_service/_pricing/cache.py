"""Results that are kept: in this process, and behind that in Redis if there is one."""

import asyncio
import logging
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from cachetools import TTLCache
from redis import Redis

from qhedge import LimitError, Surface
from qhedge._api.internal import TILES_FORMAT, NewerFormatError, from_json, policy_size

from .._formats import storage_keys
from .._logs import log
from .._metrics import Metrics
from .._problems import ProblemError
from .._redis.connection import store
from .._redis.link import RedisLink
from .._settings import Settings
from .._work.units import Reading, rescaled

_OVERHEAD = 8192  # bytes of Python objects around a surface's arrays


class Entry:
    """A result that has been decoded: a unit contract's surface, or else JSON.

    A surface remembers the reading that was last asked for.
    """

    def __init__(self, key: str, data: bytes) -> None:
        is_surface = key.startswith("surface:")
        self.value: Any = Surface.from_bytes(data) if is_surface else from_json(data)
        self.size = len(data) + _OVERHEAD + (policy_size(self.value) if is_surface else 0)
        self._last: tuple[Reading, Surface] | None = None

    def scaled(self, reading: Reading) -> Surface:
        last = self._last  # which another thread may replace
        if last is None or last[0] != reading:
            last = self._last = reading, rescaled(self.value, reading)
        return last[1]

    async def scaled_aside(self, reading: Reading) -> Surface:
        """Off the event loop, since a market's whole table is scaled and checked anew."""
        if (last := self._last) and last[0] == reading:
            return last[1]
        return await asyncio.to_thread(self.scaled, reading)


class Found(NamedTuple):
    entry: Entry
    cached: bool  # or else it had to be solved first


class Miss(NamedTuple):
    storage_key: str  # under which the result should go once it is solved


class ResultCache:
    def __init__(self, settings: Settings, metrics: Metrics, link: RedisLink | None) -> None:
        self._metrics = metrics
        self._link = link
        self._ttl = settings.cache_ttl
        self._memory: TTLCache[str, Entry] = TTLCache(
            settings.cache_bytes, settings.cache_ttl, getsizeof=lambda entry: entry.size
        )
        metrics.cache_bytes.set_function(lambda: self._memory.currsize)

    def in_memory(self, key: str) -> Entry | None:
        try:
            entry = self._memory[key]
        except KeyError:
            return None
        self._metrics.memory_hits.inc()
        return entry

    async def in_redis(self, key: str, written_in: int = TILES_FORMAT) -> Entry | Miss:
        """What a later release wrote is a miss, and is left alone. Raises if Redis cannot say."""
        places = storage_keys(key, written_in)
        if not (link := self._link):
            return Miss(places[0])
        vacant = []
        for place in places:
            try:
                entry = await self._fetch(link, place)
            except NewerFormatError:
                continue
            if entry:
                self._metrics.redis_hits.inc()
                self._remember(key, entry)
                return entry
            vacant.append(place)
        if not vacant:
            raise RuntimeError("a newer format lies under the key that names this one")
        return Miss(vacant[0])

    async def holds(self, keys: Sequence[str]) -> set[str]:
        """Those that are in memory or in Redis, without fetching them."""
        held = {key for key in keys if key in self._memory}
        if not (link := self._link):
            return held

        def in_redis(redis: Redis) -> set[str]:
            questions = redis.pipeline(transaction=False)
            for key in keys:
                questions.exists(*map(link.keys.result, storage_keys(key)))
            return {key for key, count in zip(keys, questions.execute(), strict=True) if count}

        with suppress(ProblemError):
            held |= await link.run(in_redis)
        return held

    async def keep(self, key: str, data: bytes) -> Entry:
        """In this process."""
        entry = await decoded(key, data)
        if not self._remember(key, entry) and not self._link:
            raise LimitError(None, f"the result's {entry.size} bytes exceed QHEDGE_CACHE_BYTES")
        return entry

    async def share(self, storage_key: str, data: bytes) -> None:
        """A failure of Redis only costs the other replicas a solve."""
        if link := self._link:
            with suppress(ProblemError):
                await link.run(lambda redis: store(redis, link.keys, storage_key, data, self._ttl))

    async def _fetch(self, link: RedisLink, storage_key: str) -> Entry | None:
        name = link.keys.result(storage_key)
        if not isinstance(data := await link.run(lambda redis: redis.get(name)), bytes):
            return None
        try:
            return await decoded(storage_key, data)
        except NewerFormatError:
            raise
        except ValueError:
            self._metrics.failures.labels("corrupt_entry").inc()
            log(logging.WARNING, "dropped a corrupt entry", key=storage_key)
            await link.run(lambda redis: redis.delete(name))
            return None

    def _remember(self, key: str, entry: Entry) -> bool:
        if fits := entry.size <= self._memory.maxsize:
            self._memory[key] = entry
        return fits


async def decoded(key: str, data: bytes) -> Entry:
    """Off the event loop: even a small surface takes long if it has many times."""
    return await asyncio.to_thread(Entry, key, data)

"""The API's way to Redis, which stops waiting for a server that does not answer."""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

from redis import ReadOnlyError, Redis, ResponseError

from .._logs import log
from .._metrics import Metrics
from .._problems import ProblemError
from .._settings import Settings
from .connection import FAULTS, cause_of, check_writable, connect

_PROBE_INTERVAL = 0.5
_THREADS = 16
_T = TypeVar("_T")


class RedisLink:
    """After one failure all callers are turned away at once, until a probe can write again."""

    def __init__(self, settings: Settings, metrics: Metrics) -> None:
        self.keys = settings.redis_keys
        self._metrics = metrics
        self._client = connect(settings.redis_address, settings.redis_timeout)
        self._threads = ThreadPoolExecutor(_THREADS, "redis")
        self._outage: str | None = None  # its cause
        self._probe: asyncio.Task[None] | None = None

    @property
    def is_up(self) -> bool:
        return self._outage is None

    async def run(self, commands: Callable[[Redis], _T]) -> _T:
        """In a thread. Any failure of Redis leaves it as an "unavailable" problem."""

        def unless_down() -> _T:
            self._refuse_if_down()  # it may have waited for a thread that met the fault
            return commands(self._client)

        self._refuse_if_down()
        try:
            return await asyncio.get_running_loop().run_in_executor(self._threads, unless_down)
        except FAULTS as error:
            cause = cause_of(error, self.keys)
            self._metrics.failures.labels("redis").inc()
            log(logging.WARNING, "redis failed", error=type(error).__name__, cause=cause)
            is_there = isinstance(error, ResponseError) and not isinstance(error, ReadOnlyError)
            if self.is_up and not is_there:
                self._outage = cause
                self._probe = asyncio.create_task(self._wait_until_up())
            raise ProblemError("unavailable", cause) from None

    def close(self) -> None:
        self._outage = "the service is stopping"
        if self._probe:
            self._probe.cancel()
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._client.close()

    def _refuse_if_down(self) -> None:
        if cause := self._outage:
            raise ProblemError("unavailable", cause)

    async def _wait_until_up(self) -> None:
        while not self.is_up:
            await asyncio.sleep(_PROBE_INTERVAL)
            try:
                await asyncio.get_running_loop().run_in_executor(self._threads, self._reconnect)
                self._outage = None
            except FAULTS as error:
                self._outage = cause_of(error, self.keys)
        log(logging.INFO, "redis is back")

    def _reconnect(self) -> None:
        """The idle connections may lead to a server that the URL no longer names."""
        with suppress(*FAULTS):
            self._client.connection_pool.disconnect(inuse_connections=False)
        check_writable(self._client, self.keys)

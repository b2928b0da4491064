"""The API's connection to Redis, which stops waiting for a server that does not answer."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from redis import RedisError, ResponseError
from redis.asyncio import BlockingConnectionPool, Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import ConnectionError as RedisConnectionError

from ._logs import log
from ._metrics import Metrics
from ._problems import ProblemError
from ._settings import Settings

_PROBE_INTERVAL = 0.5


def result_name(key: str) -> str:
    """Where a job's result is kept. Stored surfaces must stay findable, so this never changes."""
    return f"qhedge:{key}"


class RedisLink:
    """After one failure all callers are turned away at once, until a probe gets an answer."""

    def __init__(self, url: str, settings: Settings, metrics: Metrics) -> None:
        self._metrics = metrics
        self._pool = BlockingConnectionPool.from_url(
            url,
            max_connections=64,
            timeout=2 * settings.redis_timeout,
            socket_timeout=settings.redis_timeout,
            socket_connect_timeout=settings.redis_timeout,
            # One retry gets past a connection that a restart of the server has closed.
            retry=Retry(NoBackoff(), 1, supported_errors=(RedisConnectionError,)),
        )
        self._client = Redis(connection_pool=self._pool)
        self._probe: asyncio.Task[None] | None = None

    @property
    def is_up(self) -> bool:
        return self._probe is None

    @asynccontextmanager
    async def use(self) -> AsyncIterator[Redis]:
        """Any failure of Redis inside the block leaves it as an "unavailable" problem."""
        if not self.is_up:
            raise ProblemError("unavailable", "Redis cannot be reached")
        try:
            yield self._client
        except (RedisError, OSError) as error:
            self._metrics.failures.labels("redis").inc()
            # Only the error's type is logged, since its text may quote the URL.
            log(logging.WARNING, "redis failed", error=type(error).__name__)
            if isinstance(error, ResponseError):  # it is there, but full or read-only
                raise ProblemError("unavailable", "Redis refused a command") from None
            self._probe = self._probe or asyncio.create_task(self._wait_until_up())
            raise ProblemError("unavailable", "Redis cannot be reached") from None

    async def ping(self) -> None:
        async with self.use() as redis:
            await redis.ping()

    async def close(self) -> None:
        if self._probe:
            self._probe.cancel()
        with suppress(RedisError, OSError):
            await self._pool.disconnect()

    async def _wait_until_up(self) -> None:
        while self._probe:
            await asyncio.sleep(_PROBE_INTERVAL)
            with suppress(RedisError, OSError):
                await self._client.ping()
                self._probe = None
        log(logging.INFO, "redis is back")

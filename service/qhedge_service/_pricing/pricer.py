"""Quotes, batches and backtests, put together from the cache and the executor."""

import time
from collections.abc import Sequence
from functools import partial
from typing import Any

from qhedge._host import Call

from .._executors.executor import Executor
from .._executors.jobs import Job
from .._executors.local import LocalExecutor
from .._metrics import Metrics
from .._redis.link import RedisLink
from .._schemas.requests import BacktestRequest, PriceRequest, ProbabilityRequest
from .._settings import Settings
from .batch import Batch
from .cache import SurfaceCache
from .flights import Flights
from .questions import Question
from .surfaces import Surfaces


class Pricer:
    def __init__(self, settings: Settings, metrics: Metrics) -> None:
        self.settings = settings
        self.link = RedisLink(settings, metrics) if settings.redis_url else None
        self.executor: Executor
        if self.link and settings.executor == "celery":
            from .._executors.celery.client import CeleryExecutor  # an optional extra

            self.executor = CeleryExecutor(settings, self.link)
        else:
            self.executor = LocalExecutor(settings, metrics)
        self.surfaces = Surfaces(SurfaceCache(settings, metrics, self.link), self.executor, metrics)
        self._backtests: Flights[bytes] = Flights(self.executor, metrics)
        self._drain_ends: float | None = None

    def begin_drain(self) -> float:
        """The seconds left. Requests, and then the solves that nobody waits for, share them."""
        self._drain_ends = self._drain_ends or time.monotonic() + self.settings.drain_timeout
        return max(self._drain_ends - time.monotonic(), 0.0)

    async def stop(self) -> None:
        """Surfaces that nobody waits for are worth finishing only for a Redis that keeps them."""
        worth_it = self.link and not self.executor.stores_results
        await self.surfaces.drain(self.begin_drain() if worth_it else 0)
        await self._backtests.drain(0)
        await self.executor.stop()
        if self.link:
            self.link.close()

    async def quote(self, request: PriceRequest | ProbabilityRequest) -> dict[str, Any]:
        question = Question.of(request)
        found = (
            await self.surfaces.get(question.order, self._deadline()) if question.order else None
        )
        return question.answer(found)

    async def batch(self, items: Sequence[object]) -> list[bytes]:
        # Enough solves at once to keep the workers busy. How many Celery has is not known here.
        workers = 16 if self.settings.executor == "celery" else self.settings.workers
        width = max(1, min(workers + 1, self.settings.max_queue))
        return await Batch(self.surfaces, self._deadline()).price(items, width)

    async def backtest(self, request: BacktestRequest) -> bytes:
        arguments = request.model_dump(
            include={"spot", "probability", "paths", "rebalances", "seed", "shortfall_tolerance"}
        )
        job = Job.of(Call.backtest(request.contract(), arguments, **request.options()))
        flight = self._backtests.join(job.key, partial(self._backtests.execute, job))
        return await flight.outcome(self._deadline())

    def _deadline(self) -> float:
        return time.monotonic() + self.settings.request_timeout

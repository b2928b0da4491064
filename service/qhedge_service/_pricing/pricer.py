"""Quotes, batches and backtests, put together from the cache and the executor."""

import time
from collections.abc import Sequence
from typing import Any

from qhedge._host import Call

from .._executors.executor import Executor
from .._executors.jobs import Job
from .._executors.local import LocalExecutor
from .._metrics import Metrics
from .._redis.link import RedisLink
from .._schemas.requests import PriceRequest, ProbabilityRequest
from .._settings import Settings
from .batch import Batch
from .cache import Found, ResultCache
from .questions import Question, chunks_of
from .results import Results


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
        self.results = Results(ResultCache(settings, metrics, self.link), self.executor, metrics)
        self._drain_ends: float | None = None

    def begin_drain(self) -> float:
        """The seconds left. Requests, and then the solves that nobody waits for, share them."""
        self._drain_ends = self._drain_ends or time.monotonic() + self.settings.drain_timeout
        return max(self._drain_ends - time.monotonic(), 0.0)

    async def stop(self) -> None:
        """Surfaces that nobody waits for are worth finishing only for a Redis that keeps them."""
        worth_it = self.link and not self.executor.stores_results
        await self.results.drain(self.begin_drain() if worth_it else 0)
        await self.executor.stop()
        if self.link:
            self.link.close()

    async def quote(self, request: PriceRequest | ProbabilityRequest) -> dict[str, Any]:
        question = Question(request)
        if question.asked.is_open:
            deadline = self._deadline()
            if question.order:
                question.read(await self.results.get(question.order.job, deadline))
            if question.asked.is_open:
                (figures,), cached = await self.results.answer(
                    chunks_of([question], 1)[0], deadline
                )
                question.settle(figures, cached=cached)
        return question.body()

    async def batch(self, items: Sequence[object]) -> list[bytes]:
        # Enough solves at once to keep the workers busy. How many Celery has is not known here.
        workers = 16 if self.settings.executor == "celery" else self.settings.workers
        width = max(1, min(workers + 1, self.settings.max_queue))
        return await Batch(self.results, self._deadline(), width).price(items)

    async def result(self, call: Call) -> Found:
        return await self.results.get(Job.of(call), self._deadline())

    def _deadline(self) -> float:
        return time.monotonic() + self.settings.request_timeout

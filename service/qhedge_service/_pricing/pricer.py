"""Quotes, batches and backtests, put together from the cache and the executor."""

import asyncio
import time
from contextlib import suppress
from typing import Any

from .._executors.executor import Executor
from .._executors.lanes import LANES, Lane
from .._executors.local import LocalExecutor
from .._metrics import Metrics
from .._problems import ProblemError
from .._redis.link import RedisLink
from .._schemas.batch import BatchRequest
from .._schemas.requests import PriceRequest, ProbabilityRequest
from .._settings import Settings
from .._work.calls import Call
from .admission import is_for_this_process, run_in_this_process
from .allowance import Allowance
from .batch import Batch
from .cache import Found, ResultCache
from .questions import Question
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
        cache = ResultCache(settings, metrics, self.link)
        self.results = Results(cache, self.executor, settings, metrics)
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
        is_large = request.market.is_large or bool(request.cohort)  # and so is read in a thread
        question = await asyncio.to_thread(Question, request) if is_large else Question(request)
        deadline = self._deadline()
        if surface := question.trade.surface:
            found = await self.results.get(surface, deadline)
            if is_large:
                await asyncio.to_thread(question.read, found)
            else:
                question.read(found)
        if question.trade.is_open:
            await self._settle(question, deadline)
        return question.body()

    async def batch(self, request: BatchRequest) -> list[bytes]:
        deadline = self._deadline()
        workers = await self._workers()
        allowance = Allowance(self.results, self.settings, max(workers.values()))
        widths = {
            lane: max(min(count, self.settings.max_queue), 1) for lane, count in workers.items()
        }
        return await Batch(request, self.results, deadline, widths, allowance).price()

    async def result(self, call: Call) -> Found:
        return await self.results.get(call, self._deadline())

    async def _settle(self, question: Question, deadline: float) -> None:
        chunk = question.trade.alone()
        if is_for_this_process([chunk]):
            (figures,) = await run_in_this_process(chunk)
            question.settle(figures)
        else:
            (figures,), cached = await self.results.answer(chunk, deadline)
            question.settle(figures, cached=cached)

    async def _workers(self) -> dict[Lane, int]:
        """In each lane. Where none are known of, as many as this replica would have started."""
        known: dict[Lane, int] = {}
        with suppress(ProblemError):
            known = await self.executor.workers()
        return {lane: known.get(lane) or self.settings.workers for lane in LANES}

    def _deadline(self) -> float:
        return time.monotonic() + self.settings.request_timeout

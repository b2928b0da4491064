"""Jobs under way. All who want the same job share one flight, and none of them can cancel it."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, Generic, TypeVar

from .._executors.executor import Executor
from .._executors.jobs import Job, is_worth_keeping
from .._logs import log
from .._metrics import Metrics
from .._problems import REFUSALS, ProblemError, bug, stopping
from .._settings import Settings
from .admission import check_job

_T = TypeVar("_T")
_CANCEL_SECONDS = 1.0


class Flight(Generic[_T]):
    def __init__(self, work: Callable[[asyncio.Event], Coroutine[Any, Any, _T]]) -> None:
        self.accepted = asyncio.Event()
        """Set once the executor has taken the job, or the flight has ended."""
        self.task = asyncio.create_task(work(self.accepted))
        self.task.add_done_callback(self._ended)

    def _ended(self, task: asyncio.Task[_T]) -> None:
        self.accepted.set()
        if not task.cancelled():
            task.exception()  # marks it as seen: there may be nobody left waiting

    async def outcome(self, deadline: float) -> _T:
        """`deadline` is on the clock of time.monotonic."""
        await asyncio.wait([self.task], timeout=deadline - time.monotonic())
        if not self.task.done():
            raise ProblemError(
                "timeout", "the solve has not finished yet, and goes on; send the request again"
            )
        if self.task.cancelled():
            raise stopping()
        return self.task.result()


class Flights(Generic[_T]):
    def __init__(self, executor: Executor, settings: Settings, metrics: Metrics) -> None:
        self._executor = executor
        self._settings = settings
        self._metrics = metrics
        self._by_key: dict[str, Flight[_T]] = {}

    def get(self, key: str) -> Flight[_T] | None:
        flight = self._by_key.get(key)
        return flight if flight and not flight.task.done() else None

    def join(self, key: str, work: Callable[[asyncio.Event], Awaitable[_T]]) -> Flight[_T]:
        """The flight for this key, which does `work` if it is new."""

        async def fly(accepted: asyncio.Event) -> _T:
            try:
                return await work(accepted)
            finally:
                del self._by_key[key]

        if key not in self._by_key:
            self._by_key[key] = Flight(fly)
        return self._by_key[key]

    async def execute(self, job: Job, accepted: asyncio.Event) -> bytes:
        started = time.monotonic()
        metrics = self._metrics
        try:
            await check_job(job, self._settings, self._executor)
            if is_new := await self._executor.submit(job):
                metrics.solves.labels(job.lane).inc()
            accepted.set()
            with metrics.queue_depth.labels(job.lane).track_inprogress():
                result = await self._executor.result(job)
        except REFUSALS as error:
            metrics.failures.labels(error.code).inc()
            log(logging.WARNING, "job failed", key=job.key, code=error.code)
            raise
        except Exception:
            metrics.failures.labels("internal_error").inc()
            log(logging.ERROR, "job failed", key=job.key, code="internal_error", exc_info=True)
            raise bug() from None
        if is_new:
            log(logging.INFO, "job done", key=job.key, seconds=round(time.monotonic() - started, 3))
        return result

    async def drain(self, seconds: float) -> None:
        """Let those whose results are kept finish for this long, and then end all."""
        if kept := [f.task for key, f in self._by_key.items() if is_worth_keeping(key)]:
            await asyncio.wait(kept, timeout=seconds)
        if tasks := [flight.task for flight in self._by_key.values()]:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=_CANCEL_SECONDS)

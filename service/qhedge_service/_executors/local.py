"""The default executor: worker processes of the API process's own."""

import asyncio
import ctypes
import logging
import multiprocessing
import os
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool
from contextlib import nullcontext
from functools import partial
from typing import Any, TypeVar

from pebble import ProcessExpired, ProcessPool

from .._logs import log
from .._metrics import Metrics
from .._settings import Settings
from .executor import MAX_ATTEMPTS, JobStatus, out_of_time, overloaded, workers_died
from .jobs import Job, run_job
from .lanes import LANES, Lane
from .processes import SLOW_IMPORTS, settle_in
from .turns import GAVE_WAY, one_turn

_Result = TypeVar("_Result")
# In a worker, these are memory that it shares with its parent.
_progress = ctypes.c_double()
_must_give_way = ctypes.c_bool()


class LocalExecutor:
    stores_results = False

    def __init__(self, settings: Settings, metrics: Metrics) -> None:
        self._settings = settings
        self._metrics = metrics
        # Forking a process that has threads is unsafe. A fork server starts workers as quickly.
        context: Any = multiprocessing.get_context("spawn" if os.name == "nt" else "forkserver")
        context.set_forkserver_preload([__name__, *SLOW_IMPORTS])
        self._workers = [_Worker(lane, context) for lane in LANES for _ in range(settings.workers)]
        self._idle: dict[Lane, asyncio.LifoQueue[_Worker]] = {
            lane: asyncio.LifoQueue() for lane in LANES
        }
        for worker in self._workers:
            self._idle[worker.lane].put_nowait(worker)
        self._tasks: dict[str, asyncio.Task[bytes]] = {}
        self._running: dict[str, _Worker] = {}
        self._accepted: Counter[Lane] = Counter()

    async def start(self) -> None:
        """Workers of the long lane start when they are first needed."""
        await asyncio.gather(*(w.ensure_alive() for w in self._workers if w.lane == "quick"))

    async def stop(self) -> None:
        for task in self._tasks.values():
            task.cancel()
        await asyncio.gather(*(worker.stop() for worker in self._workers))

    async def submit(self, job: Job) -> bool:
        if self._room(job.lane) <= 0:
            raise overloaded()
        self._count(job.lane, +1)
        self._tasks[job.key] = asyncio.create_task(self._run(job))
        return True

    async def result(self, job: Job) -> bytes:
        try:
            return await self._tasks[job.key]
        finally:
            del self._tasks[job.key]

    async def status(self, key: str) -> JobStatus | None:
        if worker := self._running.get(key):
            return JobStatus("running", worker.progress.value)
        return JobStatus("queued") if key in self._tasks else None

    async def workers(self) -> dict[Lane, int]:
        """A dead worker is replaced by the job that finds it, so the pool is always complete."""
        return dict.fromkeys(LANES, self._settings.workers)

    async def time_limit(self, lane: Lane) -> float:
        return self._settings.solve_timeout

    def _room(self, lane: Lane) -> int:
        return self._settings.workers + self._settings.max_queue - self._accepted[lane]

    def _count(self, lane: Lane, change: int) -> None:
        """Of the jobs that are queued or running there."""
        self._accepted[lane] += change
        self._ask_for_way()

    def _ask_for_way(self) -> None:
        """One worker for each quick job that waits, and first those that have run longest."""
        waiting = self._accepted["quick"] - self._settings.workers
        wanted = min(waiting, self._room("long"))
        busy = [worker for worker in self._running.values() if worker.lane == "quick"]
        for rank, worker in enumerate(busy):
            worker.must_give_way.value = rank < wanted

    async def _run(self, job: Job) -> bytes:
        while (result := await self._run_in_its_lane(job)) is None:
            log(logging.INFO, "job moved to the long lane", key=job.key)
            job = job._replace(lane="long")
            self._count(job.lane, +1)
        return result

    async def _run_in_its_lane(self, job: Job) -> bytes | None:
        worker = self._running[job.key] = await self._idle[job.lane].get()
        self._ask_for_way()
        try:
            for attempt in range(1, MAX_ATTEMPTS + 1):
                try:
                    return await worker.run(job.spec, self._settings.solve_timeout)
                except TimeoutError:
                    raise out_of_time(self._settings.solve_timeout) from None
                except (ProcessExpired, BrokenProcessPool, MemoryError):
                    self._metrics.failures.labels("worker_died").inc()
                    log(logging.WARNING, "worker died", key=job.key, attempt=attempt)
            raise workers_died()
        finally:
            del self._running[job.key]
            self._count(job.lane, -1)
            self._idle[job.lane].put_nowait(worker)


class _Worker:
    """One process in a pebble pool of its own.

    A worker that is killed while idle breaks its whole pool. This way it breaks nobody else's.
    """

    def __init__(self, lane: Lane, context: Any) -> None:
        self.lane = lane
        self._context = context
        self.must_give_way: ctypes.c_bool = context.RawValue(ctypes.c_bool)
        self.progress: ctypes.c_double = context.RawValue(ctypes.c_double)
        self._pool: ProcessPool | None = None

    async def ensure_alive(self) -> ProcessPool:
        if self._pool is None or not self._pool.active:
            await self.stop()
            self._pool, has_started = await asyncio.to_thread(self._new_pool)
            await _outcome(self._pool, has_started)
        return self._pool

    def _new_pool(self) -> tuple[ProcessPool, Future[int]]:
        """With a first task, which starts its process."""
        arguments = self.lane, self.progress, self.must_give_way
        pool = ProcessPool(1, initializer=_enter, initargs=arguments, context=self._context)
        return pool, _scheduled(pool, os.getpid)

    async def run(self, spec: str, time_limit: float) -> bytes | None:
        """None if the job gave way."""
        pool = await self.ensure_alive()
        self.progress.value = 0.0
        try:
            return await _outcome(
                pool, _scheduled(pool, partial(_work, spec, self.lane), time_limit)
            )
        except ProcessExpired as end:
            if end.exitcode != GAVE_WAY:
                raise
            return None

    async def stop(self) -> None:
        if pool := self._pool:
            self._pool = None
            pool.stop()  # type: ignore[no-untyped-call]
            await asyncio.to_thread(pool.join)


def _scheduled(
    pool: ProcessPool, task: Callable[[], _Result], time_limit: float | None = None
) -> Future[_Result]:
    try:
        return pool.schedule(task, timeout=time_limit)
    except RuntimeError as error:  # which is how a pool says that it has just broken
        raise BrokenProcessPool from error


async def _outcome(pool: ProcessPool, task: Future[_Result]) -> _Result:
    """A pool that breaks just as a task arrives never answers it, so the pool is watched too."""
    outcome = asyncio.wrap_future(task)
    try:
        while not (await asyncio.wait([outcome], timeout=0.5))[0]:
            if not pool.active and not outcome.done():
                raise BrokenProcessPool
        return outcome.result()
    finally:
        outcome.cancel()


def _enter(lane: Lane, progress: ctypes.c_double, must_give_way: ctypes.c_bool) -> None:
    global _progress, _must_give_way
    _progress = progress
    _must_give_way = must_give_way
    settle_in(lane, lambda: os._exit(1))


def _work(spec: str, lane: Lane) -> bytes:
    with one_turn(_give_way_if_asked) if lane == "quick" else nullcontext():
        return run_job(spec, lambda done: setattr(_progress, "value", done))


def _give_way_if_asked() -> None:
    if _must_give_way.value:
        os._exit(GAVE_WAY)

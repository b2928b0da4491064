"""What a request's estimated cost decides: where its work runs, and whether it runs at all.

Seconds here are the library's estimates, for one core of the benchmarks' machine.
"""

import asyncio
from collections.abc import Sequence
from typing import Any

from .._executors.executor import Executor
from .._executors.jobs import Job
from .._executors.lanes import Lane
from .._problems import FieldError, ProblemError
from .._settings import Settings
from .._work.calls import Call
from .._work.trades import Chunk

_ON_LOOP_SECONDS = 0.006  # a plain direct quote: other requests can wait for as long
_IN_PROCESS_SECONDS = 0.03  # beyond it, handing the work to a worker adds little to its time
# More than a turn (see turns.py), since the usual quick job takes well under its estimate.
_QUICK_SECONDS = 1.0
_QUICK_MEGABYTES = 150.0
# Estimates can be several times too high. Only work that would miss its limit even so is refused.
_MARGIN = 4.0
_BATCH_MARGIN = 3.0  # large books are made of plain solves, which take a third of their estimate
# A timeout below its default asks for an earlier answer, and does not shrink what is accepted.
_DEFAULT_SOLVE_TIMEOUT: float = Settings.model_fields["solve_timeout"].default
_DEFAULT_REQUEST_TIMEOUT: float = Settings.model_fields["request_timeout"].default
_ASK_FOR_LESS = "ask for less accuracy, fewer times, dates or legs, or a narrower range"


def is_for_this_process(chunks: Sequence[Chunk]) -> bool:
    """Whether these books are too small to be worth a worker."""
    are_books = all(chunk.is_book for chunk in chunks)
    return are_books and sum(chunk.cost.seconds for chunk in chunks) <= _IN_PROCESS_SECONDS


async def run_in_this_process(chunk: Chunk) -> list[dict[str, Any]]:
    if chunk.cost.seconds <= _ON_LOOP_SECONDS:
        return chunk.run()
    return await asyncio.to_thread(chunk.run)


def lane_for(work: Call | Chunk) -> Lane:
    cost = work.cost
    is_quick = cost.seconds <= _QUICK_SECONDS and cost.megabytes <= _QUICK_MEGABYTES
    return "quick" if is_quick else "long"


def job_for(call: Call) -> Job:
    return Job(
        key=call.key,
        lane=lane_for(call),
        spec=call.spec,
        seconds=call.cost.seconds,
        megabytes=call.cost.megabytes,
    )


async def check_job(job: Job, settings: Settings, executor: Executor) -> None:
    """Refuses one that would take too much memory, or that has no chance of ending in time."""
    if settings.max_solve_bytes and job.megabytes * 1e6 > settings.max_solve_bytes:
        raise ProblemError(
            "limit_exceeded",
            f"the solve would take about {job.megabytes:,.0f} MB, past this service's limit of "
            f"{settings.max_solve_bytes / 1e6:,.0f} MB; {_ASK_FOR_LESS}",
        )
    if job.seconds <= _MARGIN * _DEFAULT_SOLVE_TIMEOUT:
        return
    limit = await executor.time_limit(job.lane)
    if job.seconds > _MARGIN * limit:
        raise ProblemError(
            "limit_exceeded",
            f"the solve would take about {job.seconds:,.0f} s, and this service stops one after "
            f"{limit:g} s; {_ASK_FOR_LESS}",
        )


def batch_seconds(settings: Settings, workers: int) -> float:
    """The most work that a batch may order: what one lane can do while the request waits."""
    return _BATCH_MARGIN * workers * max(settings.request_timeout, _DEFAULT_REQUEST_TIMEOUT)


def seconds_in_batch(call: Call, settings: Settings) -> float:
    """What one solve counts for. One that is refused or stopped fails alone, and not its batch."""
    time_limit = max(settings.solve_timeout, _DEFAULT_SOLVE_TIMEOUT)
    if call.cost.seconds > _MARGIN * time_limit:
        return 0.0
    return min(call.cost.seconds, _BATCH_MARGIN * settings.solve_timeout)


def batch_too_long(items: int) -> ProblemError:
    message = (
        f"the first {items:,} already pass the limit of what the workers can solve while a request "
        'waits. The method "direct" prices a book about a hundred times as fast; otherwise send '
        "smaller batches"
    )
    return ProblemError.of_fields("limit_exceeded", [FieldError("items", message)])

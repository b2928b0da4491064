"""What the service asks of whoever runs its jobs."""

from typing import Literal, NamedTuple, Protocol

from .._problems import ProblemError
from .jobs import Job
from .lanes import Lane

MAX_ATTEMPTS = 3


class JobStatus(NamedTuple):
    state: Literal["queued", "running", "failed"]
    progress: float = 0.0
    problem: ProblemError | None = None


class Executor(Protocol):
    """Failures are raised as ProblemError or as the library's errors. Any other is a bug."""

    stores_results: bool
    """Whether results are in Redis already when `result` returns them."""

    async def start(self) -> None: ...

    async def stop(self) -> None: ...

    async def submit(self, job: Job) -> bool:
        """Accept the job or refuse it, promptly. False if it was under way already."""

    async def result(self, job: Job) -> bytes:
        """Wait for a job that was submitted."""

    async def status(self, key: str) -> JobStatus | None:
        """None if no such job is under way."""

    async def workers(self) -> dict[Lane, int]:
        """The processes that can run this release's jobs. Raises if no job can be accepted."""

    async def time_limit(self, lane: Lane) -> float:
        """The most seconds for which a worker of this lane would run a job."""


def overloaded() -> ProblemError:
    return ProblemError("overloaded", "the queue of solves is full; try again shortly")


def out_of_time(limit: float) -> ProblemError:
    return ProblemError(
        "timeout",
        f"the solve was stopped at its limit of {limit:g} s; ask for less accuracy, fewer times "
        "or a narrower range",
    )


def workers_died() -> ProblemError:
    return ProblemError("unavailable", f"a worker died on this job {MAX_ATTEMPTS} times")

"""The name of every key in Redis."""

from dataclasses import dataclass

DEFAULT_PREFIX = "qhedge"


@dataclass(frozen=True, slots=True)
class Keys:
    """`job` is a job's key, which is the same under every prefix."""

    prefix: str

    def result(self, job: str) -> str:
        """Stored surfaces must stay findable, so this never changes."""
        return f"{self.prefix}:{job}"

    def record(self, job: str) -> str:
        """From its submission until its result is stored: its spec, queue, attempts and problem."""
        return f"{self.prefix}:record:{job}"

    def lease(self, job: str) -> str:
        """While a worker runs it, and renews this: its progress."""
        return f"{self.prefix}:lease:{job}"

    def ticket(self, job: str) -> str:
        """While a message for it counts as under way. Without this or a lease, it is sent again."""
        return f"{self.prefix}:ticket:{job}"

    def way_for(self, job: str) -> str:
        """Once another job has given way to it."""
        return f"{self.prefix}:way:{job}"

    def waiting(self, lane: str) -> str:
        """The lane's jobs that no worker has taken yet, by the time at which they lapse."""
        return f"{self.prefix}:waiting:{lane}"

    def roster(self, lane: str) -> str:
        return f"{self.prefix}:workers:{lane}"

    def queue(self, lane: str, solver_version: int) -> str:
        return f"{self.prefix}:queue:{solver_version}:{lane}"

    def unversioned_queue(self, lane: str) -> str:
        """Where replicas of release 0.1 send their jobs."""
        return f"{self.prefix}.{lane}"

    def binding(self, name: str) -> str:
        """Celery's own note of a queue."""
        return f"{self.prefix}:binding:{name}"

    def probe(self, number: int = 0) -> str:
        """Never holds a value."""
        return f"{self.prefix}:probe:{number}"

    def upload(self, job: str, token: str) -> str:
        """The braces put it in the same hash slot as the result that it becomes."""
        return f"{self.prefix}:upload:{{{self.result(job)}}}:{token}"

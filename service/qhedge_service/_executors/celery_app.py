"""What API replicas and Celery workers agree on.

A message only says "look at this job". The job's state lives in three Redis keys:

- the record holds its spec, its lane, the attempts so far and, if it failed, the problem;
- the lease is held by the worker that runs it, holds the progress, and lapses if not renewed;
- the ticket says that a message is on its way, and lapses too.

Whoever finds a record with neither a lease nor a ticket sends a new message. So a lost message or
a dead worker delays a job by seconds, and a message that arrives twice does nothing. Celery's own
redelivery could not do this: its visibility timeout is no heartbeat.
"""

from typing import NamedTuple

from celery import Celery

from .._settings import Settings

TASK = "qhedge.run"
LEASE_SECONDS = 5
TICKET_SECONDS = 10
RECORD_SECONDS = 3600


class Names(NamedTuple):
    record: str
    lease: str
    ticket: str

    @classmethod
    def of(cls, key: str) -> "Names":
        return cls(*(f"qhedge:{part}:{key}" for part in cls._fields))


def queue_name(lane: str) -> str:
    return f"qhedge.{lane}"


def waiting_name(lane: str) -> str:
    """The set of a lane's jobs that no worker has taken yet, by the time at which they lapse."""
    return f"qhedge:waiting:{lane}"


def make_app(url: str, settings: Settings, socket_timeout: float) -> Celery:
    app = Celery("qhedge", broker=url.replace("unix://", "redis+socket://"), set_as_current=False)
    app.conf.update(
        accept_content=["json"],
        task_ignore_result=True,
        task_acks_late=True,
        task_publish_retry=False,
        task_time_limit=settings.solve_timeout + 1,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options={
            # Or an acknowledgement that cannot reach Redis would occupy its process for good.
            "ack_emulation": False,
            "socket_timeout": socket_timeout,
            "socket_connect_timeout": socket_timeout,
        },
    )
    return app

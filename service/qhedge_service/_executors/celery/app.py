"""The Celery application, on the same connections and under the same prefix as all else."""

import os
from typing import Any
from urllib.parse import quote

import kombu
from celery import Celery
from kombu.transport import redis as kombu_redis
from redis import Connection, ResponseError

from ..._redis.connection import connection_options
from ..._redis.keys import Keys
from ..._settings import Settings

TASK = "qhedge.run"
RECORD_SECONDS = 3600  # for which a job may wait
_SILENT_POLL_SECONDS = 2  # past its own timeout, after which a poll's connection counts as dropped
_RECONNECT_SECONDS = 0.5


def make_app(settings: Settings, socket_timeout: float) -> Celery:
    # Celery lets these variables override its configuration.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    options = connection_options(settings.redis_address, socket_timeout)
    # Only Celery's log shows this URL. The transport connects with the options.
    broker = f"redis://{quote(options.get('host', 'socket'), safe='')}:{options.get('port', 6379)}"
    app = Celery("qhedge", broker=broker, set_as_current=False)
    app.conf.update(
        accept_content=["json"],
        task_ignore_result=True,
        task_acks_late=True,
        task_publish_retry=False,
        task_time_limit=settings.solve_timeout + 1,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport=_transport(options, settings.redis_keys),
        broker_transport_options={
            # Or an acknowledgement that cannot reach Redis would occupy its process for good.
            "ack_emulation": False,
            "health_check_interval": _SILENT_POLL_SECONDS,
            "priority_steps": [0],
            "max_retries": 0,
        },
    )
    app.amqp.Connection = _Connection
    return app


class _Connection(kombu.Connection):
    def ensure_connection(self, *args: Any, **kwargs: Any) -> Any:
        """Celery would wait up to 30 s between attempts, and has no setting for that."""
        pace: dict[str, Any] = dict.fromkeys(("interval_start", "interval_max"), _RECONNECT_SECONDS)
        return super().ensure_connection(*args, **(pace | kwargs))


def _transport(options: dict[str, Any], keys: Keys) -> type:
    """kombu reads a URL in its own way: it drops options, and verifies no certificate."""

    class Channel(kombu_redis.Channel):
        connection_class = options.get("connection_class", Connection)
        keyprefix_queue = keys.binding("of:%s")
        keyprefix_binding_permanent = keys.binding("permanent:%s")
        keyprefix_binding_deadlines = keys.binding("deadlines")

        def _connparams(self, asynchronous: bool = False) -> dict[str, Any]:
            theirs = super()._connparams(asynchronous)  # type: ignore[misc]
            return options | {"connection_class": theirs["connection_class"]}

    class Transport(kombu_redis.Transport):
        # A primary that is demoted ends a poll with an error reply. That calls for reconnecting.
        connection_errors = (*kombu_redis.Transport.connection_errors, ResponseError)

    Transport.Channel = Channel
    return Transport

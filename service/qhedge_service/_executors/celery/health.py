"""`qhedge worker --check`. A container runs it often, so it loads neither Celery nor the solver."""

import socket
from collections.abc import Sequence

from ..._redis.connection import FAULTS, cause_of, check_has_room, connect
from ..._settings import Settings
from ..lanes import Lane
from . import roster


def why_unhealthy(settings: Settings, lanes: Sequence[Lane]) -> str | None:
    """None if this host has a worker on the roster of each lane."""
    try:
        with connect(settings.redis_address, settings.worker_redis_timeout) as redis:
            check_has_room(redis, settings.redis_keys)
            for lane in lanes:
                hosts = {node.host for node in roster.alive(redis, settings.redis_keys, lane)}
                if socket.gethostname() not in hosts:
                    return f"no worker of this host is taking jobs in the {lane} lane"
    except FAULTS as error:
        return cause_of(error, settings.redis_keys)
    return None

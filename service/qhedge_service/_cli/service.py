"""`qhedge serve`, `qhedge worker` and `qhedge openapi`.

Loading the solver takes a second or more, so it is put off until the settings have been checked.
"""

import json
import sys
from collections.abc import Sequence
from importlib.util import find_spec

from .._executors.celery.health import why_unhealthy
from .._executors.lanes import LANES, Lane
from .._logs import configure_logging
from .._redis.check import check_redis
from .._settings import Settings, SettingsError, load_settings

_COULD_NOT_START = 3  # uvicorn's own status


def serve(host: str, port: int) -> int:
    settings = load_settings()
    if settings.executor == "celery":
        _require_celery()
    if settings.redis_url:
        check_redis(settings, as_broker=settings.executor == "celery")
    from .._http.server import run_server

    configure_logging(settings)
    return 0 if run_server(settings, host, port) else _COULD_NOT_START


def work(lane: Lane | None, *, check: bool) -> int:
    settings = load_settings()
    lanes = [lane] if lane else LANES
    if not settings.redis_url:
        raise SettingsError("a worker needs QHEDGE_REDIS_URL")
    _require_celery()
    if check:
        return _check_workers(settings, lanes)
    # A misconfigured Redis is refused here, before the slow import. One that is down is waited for.
    check_redis(settings, as_broker=True)
    from .._executors.celery.supervisor import run_workers

    configure_logging(settings)
    run_workers(settings, lanes)
    return 0


def _check_workers(settings: Settings, lanes: Sequence[Lane]) -> int:
    if reason := why_unhealthy(settings, lanes):
        print(f"qhedge: {reason}", file=sys.stderr)
        return 1
    return 0


def openapi() -> int:
    from .._http.app import create_app

    print(json.dumps(create_app(Settings.model_construct()).openapi(), indent=2))
    return 0


def _require_celery() -> None:
    if not (find_spec("celery") and find_spec("packaging")):
        raise SettingsError("Celery is not installed; install qhedge with its extra [celery]")

"""`qhedge serve`, `qhedge worker` and `qhedge openapi`."""

import json
import math
from importlib.util import find_spec

import uvicorn

from .._executors.jobs import LANES, Lane
from .._http.app import create_app
from .._logs import configure_logging
from .._settings import Settings, SettingsError, load_settings


def serve(host: str, port: int) -> int:
    settings = load_settings()
    if settings.executor == "celery":
        _require_celery()
    configure_logging(settings)
    uvicorn.run(
        create_app(settings),
        host=host,
        port=port,
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        timeout_graceful_shutdown=math.ceil(settings.drain_timeout),
    )
    return 0


def work(lane: Lane | None) -> int:
    settings = load_settings()
    if not settings.redis_url:
        raise SettingsError("a worker needs QHEDGE_REDIS_URL")
    _require_celery()
    from .._executors.celery_worker import run_workers

    configure_logging(settings)
    return run_workers(settings.redis_url.get_secret_value(), settings, [lane] if lane else LANES)


def openapi() -> int:
    print(json.dumps(create_app(Settings.model_construct()).openapi(), indent=2))
    return 0


def _require_celery() -> None:
    if not find_spec("celery"):
        raise SettingsError("Celery is not installed; install qhedge with its extra [celery]")

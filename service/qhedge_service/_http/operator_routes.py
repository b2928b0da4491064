"""Routes for those who run the service. They need no API key."""

from contextlib import suppress

from fastapi import APIRouter
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.responses import PlainTextResponse, Response

import qhedge

from .._executors.lanes import LANES
from .._metrics import Metrics
from .._pricing.pricer import Pricer
from .._problems import ProblemError
from .._schemas.responses import Health
from .replies import json_reply, problems


def add_operator_routes(router: APIRouter, pricer: Pricer, metrics: Metrics) -> None:
    def alive(**more: object) -> Response:
        redis = "unused" if not pricer.link else "up" if pricer.link.is_up else "down"
        return json_reply({"status": "ok", "version": qhedge.__version__, "redis": redis, **more})

    @router.head("/healthz", include_in_schema=False)
    @router.get("/healthz", response_model=Health, tags=["operations"])
    async def health() -> Response:
        """Whether the process is alive."""
        return alive()

    @router.head("/readyz", include_in_schema=False)
    @router.get("/readyz", response_model=Health, responses=problems(503), tags=["operations"])
    async def readiness() -> Response:
        """Whether a cold quote can be priced. With Celery, that needs the broker and a worker."""
        workers = await pricer.executor.workers()
        if not workers["quick"]:
            raise ProblemError("unavailable", "no worker for this release's quick lane is alive")
        return alive(workers=workers)

    @router.get("/metrics", response_class=PlainTextResponse, tags=["operations"])
    async def get_metrics() -> Response:
        """Prometheus metrics of this process."""
        workers = dict.fromkeys(LANES, 0)
        with suppress(ProblemError):
            workers = await pricer.executor.workers()
        for lane, count in workers.items():
            metrics.workers.labels(lane).set(count)
        return Response(generate_latest(metrics.registry), media_type=CONTENT_TYPE_LATEST)

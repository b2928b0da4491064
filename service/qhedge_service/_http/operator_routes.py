"""Routes for those who run the service. They need no API key."""

from fastapi import APIRouter
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.responses import PlainTextResponse, Response

import qhedge

from .._metrics import Metrics
from .._pricing.pricer import Pricer
from .._schemas.responses import Health
from .replies import json_reply, problems


def add_operator_routes(router: APIRouter, pricer: Pricer, metrics: Metrics) -> None:
    def alive() -> Response:
        redis = "unused" if not pricer.link else "up" if pricer.link.is_up else "down"
        return json_reply({"status": "ok", "version": qhedge.__version__, "redis": redis})

    @router.get("/healthz", response_model=Health, tags=["operations"])
    async def health() -> Response:
        """Whether the process is alive."""
        return alive()

    @router.get("/readyz", response_model=Health, responses=problems(503), tags=["operations"])
    async def readiness() -> Response:
        """Whether new solves can be accepted. With Celery, that needs the broker."""
        await pricer.executor.check_ready()
        return alive()

    @router.get("/metrics", response_class=PlainTextResponse, tags=["operations"])
    async def get_metrics() -> Response:
        """Prometheus metrics of this process."""
        return Response(generate_latest(metrics.registry), media_type=CONTENT_TYPE_LATEST)

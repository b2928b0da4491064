"""Puts the application together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

import qhedge

from .._metrics import Metrics
from .._pricing.pricer import Pricer
from .._problems import REFUSALS, FieldError, ProblemError
from .._settings import Settings
from .compression import Compress
from .explorer_routes import add_explorer_routes
from .json_route import JsonRoute
from .middleware import Observe, RequireKey
from .operator_routes import add_operator_routes
from .proxy import UnderPrefix, allow_origins, without_trailing_slash
from .quote_routes import add_quote_routes
from .replies import problem_reply
from .surface_routes import add_surface_routes

_DESCRIPTION = """\
The least capital that covers a European payoff with a given probability, in a market where
borrowing costs more than lending.

Rates are decimals per year, continuously compounded, and times are in years. Amounts are in the
currency of the spot. Errors are RFC 9457 problems with a stable `code`.
"""


def create_app(settings: Settings) -> FastAPI:
    metrics = Metrics()
    pricer = Pricer(settings, metrics)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        await pricer.executor.start()
        yield
        await pricer.stop()

    app: FastAPI = FastAPIOffline(
        title="qhedge",
        version=qhedge.__version__,
        description=_DESCRIPTION,
        lifespan=lifespan,
        redoc_url=None,
        redirect_slashes=False,
        swagger_ui_parameters={"validatorUrl": None},
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.settings = settings
    app.state.pricer = pricer
    app.router.route_class = JsonRoute
    add_quote_routes(app.router, pricer)
    add_surface_routes(app.router, pricer)
    add_operator_routes(app.router, pricer, metrics)
    add_explorer_routes(app, pricer)
    # Routes are tried in order, and the busiest should come before those of the documentation.
    app.router.routes.sort(key=lambda route: not isinstance(route, JsonRoute))
    for kind in (*REFUSALS, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _refuse)
    if settings.accepted_keys:
        app.add_middleware(RequireKey, keys=settings.accepted_keys)
    app.add_middleware(Compress)
    if settings.root_path:
        paths = [getattr(route, "path", "") for route in app.routes]
        app.add_middleware(UnderPrefix, prefix=settings.root_path, own_paths=paths)
    app.add_middleware(Observe, metrics=metrics)
    if settings.allowed_origins:  # outermost, so that a browser may read refusals too
        app.add_middleware(allow_origins, origins=settings.allowed_origins)
    _describe_keys(app.openapi())  # FastAPI keeps the document that it has once built
    return app


async def _refuse(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        if error.status_code == 404 and (redirect := without_trailing_slash(request)):
            return redirect
        code = "method_not_allowed" if error.status_code == 405 else "not_found"
        advice = f"{request.app.state.settings.root_path}/docs lists the routes"
        return problem_reply(ProblemError(code, advice), error.headers)
    if isinstance(error, RequestValidationError):  # of a parameter in the URL
        fields = [FieldError(detail["loc"][-1], detail["msg"]) for detail in error.errors()]
        return problem_reply(ProblemError.of_fields("invalid_input", fields))
    assert isinstance(error, REFUSALS)
    return problem_reply(ProblemError.of(error))


def _describe_keys(document: dict[str, Any]) -> None:
    description = "Needed only if the service runs with QHEDGE_API_KEYS."
    scheme = {"type": "http", "scheme": "bearer", "description": description}
    document["components"]["securitySchemes"] = {"apiKey": scheme}
    for path, operations in document["paths"].items():
        if path.startswith("/v1"):
            for operation in operations.values():
                operation["security"] = [{"apiKey": []}, {}]

"""Surfaces as resources."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Path, Query
from starlette.responses import Response

from qhedge import InvalidInputError, Quote, Surface
from qhedge._api.internal import collecting_warnings, surface_warnings

from .._executors.executor import JobStatus
from .._pricing.pricer import Pricer
from .._pricing.surface_ids import SurfaceId
from .._schemas.fields import AnyCase
from .._schemas.requests import HedgeRequest, QueryRequest, SurfaceRequest, naming_columns
from .._schemas.responses import Columns, Grid, Positions, SurfaceStatus, columns_body
from .._work.warnings import with_warnings
from .exports import export
from .long_replies import json_tables, reply_in_pieces
from .replies import BODY_PROBLEMS, json_reply, problems

_Id = Annotated[str, Path(description="A surface's id, or a quote's surface_id.")]
_Format = Annotated[
    Literal["json", "csv", "npz"],
    AnyCase,
    Query(description="json and csv are samples. npz is the surface itself, for Surface.load."),
]
_ACCEPTED = {
    "model": SurfaceStatus,
    "description": "The solve is under way.",
    "headers": {"Location": {"description": "Where to poll.", "schema": {"type": "string"}}},
}
_FILES = {
    "content": {
        "text/csv": {"schema": {"type": "string"}},
        "application/octet-stream": {"schema": {"type": "string", "format": "binary"}},
    }
}
_READERS = 8
_FEW_POINTS = 16  # of a hedge: handing so few to a thread would take longer than answering


def add_surface_routes(router: APIRouter, pricer: Pricer) -> None:
    surfaces = pricer.results
    patience = pricer.settings.request_timeout
    # A large query can take minutes, and must not take the threads that read other requests.
    readers = ThreadPoolExecutor(_READERS, "surfaces")

    @router.post(
        "/v1/surfaces",
        response_model=SurfaceStatus,
        responses={202: _ACCEPTED, **BODY_PROBLEMS},
        tags=["surfaces"],
    )
    async def create_surface(body: SurfaceRequest) -> Response:
        """Order a surface. If it is not ready yet, poll the Location, or simply query it."""
        call = await asyncio.to_thread(body.call)
        surface_id = SurfaceId.of(call).text
        found = await surfaces.start(call)
        status = 200 if isinstance(found, Surface) else 202
        location = {"Location": f"{pricer.settings.root_path}/v1/surfaces/{surface_id}"}
        warnings = await asyncio.to_thread(body.warnings)
        return json_reply(with_warnings(_status(surface_id, found), warnings), status, location)

    @router.get(
        "/v1/surfaces/{id}",
        response_model=SurfaceStatus,
        responses=problems(401, 404, 422, 503),
        tags=["surfaces"],
    )
    async def get_surface(id: _Id) -> Response:  # noqa: A002
        """A surface's status and progress, and once it is ready, its ranges."""
        found = await surfaces.look_up(SurfaceId.parse(id))
        warnings = (
            surface_warnings(found.contract, found.spot_range) if isinstance(found, Surface) else []
        )
        return json_reply(with_warnings(_status(id, found), warnings))

    @router.post(
        "/v1/surfaces/{id}/query",
        response_model=Columns,
        responses={**BODY_PROBLEMS, **problems(404)},
        tags=["surfaces"],
    )
    async def query_surface(id: _Id, body: QueryRequest) -> Response:  # noqa: A002
        """Prices for probabilities, or probabilities for budgets. It waits for a running solve."""
        surface = await surfaces.wait_for(SurfaceId.parse(id), patience)
        return await asyncio.wrap_future(readers.submit(_query, surface, body))

    @router.post(
        "/v1/surfaces/{id}/hedge",
        response_model=Positions,
        responses={**BODY_PROBLEMS, **problems(404)},
        tags=["surfaces"],
    )
    async def hedge(id: _Id, body: HedgeRequest) -> Response:  # noqa: A002
        """What to hold after trading, at any wealth. It waits for a running solve."""
        surface = await surfaces.wait_for(SurfaceId.parse(id), patience)
        if body.points <= _FEW_POINTS and not surface.contract.cohort:
            return json_reply(body.answer(surface))
        answer = await asyncio.wrap_future(readers.submit(body.answer, surface))
        return reply_in_pieces(json_tables({"shares": answer.pop("shares")}, others=answer))

    @router.get(
        "/v1/surfaces/{id}/grid",
        response_model=Grid,
        responses={200: _FILES, **problems(401, 404, 422, 503, 504)},
        tags=["surfaces"],
    )
    async def export_surface(id: _Id, format: _Format = "json") -> Response:  # noqa: A002
        """The whole surface. It waits for a running solve."""
        surface = await surfaces.wait_for(SurfaceId.parse(id), patience)
        return await asyncio.wrap_future(readers.submit(export, surface, format))


def _status(surface_id: str, found: Surface | JobStatus) -> dict[str, Any]:
    if isinstance(found, JobStatus):
        body = {"id": surface_id, "status": found.state, "progress": found.progress}
        return {**body, "error": found.problem.to_dict()} if found.problem else body
    low, high = found.spot_range
    return {
        "id": surface_id,
        "status": "ready",
        "progress": 1.0,
        "spot_range": {"low": low, "high": high},
        "times": found.times,
        "method": found.method,
        "accuracy": found.accuracy,
        "diagnostics": dict(found.diagnostics),
    }


def _query(surface: Surface, body: QueryRequest) -> Response:
    with collecting_warnings() as warnings:
        quotes = _quotes(surface, body)
    warnings += surface_warnings(surface.contract, surface.spot_range)
    return reply_in_pieces(json_tables(columns_body(quotes), others=with_warnings({}, warnings)))


def _quotes(surface: Surface, body: QueryRequest) -> Quote[Any]:
    with naming_columns():
        if body.probabilities and not body.budgets:
            return surface.price(body.spots, body.probabilities, time=body.time)
        if body.budgets and not body.probabilities:
            return surface.probability(body.spots, body.budgets, time=body.time)
        raise InvalidInputError("probability", "give either probabilities or budgets")

"""The explorer's page, and the one route that is for it alone."""

import asyncio
from pathlib import Path
from typing import Literal

from fastapi import FastAPI
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.staticfiles import StaticFiles

from .._pricing.pricer import Pricer
from .._schemas.fields import RequestSchema
from .._work.calls import Call
from .replies import json_reply

_FILES = Path(__file__).parent.parent / "_explorer"
_OWN_CONTENT_ONLY = {"Content-Security-Policy": "default-src 'self'; img-src 'self' data:"}


class ChainText(RequestSchema):
    """A chain as it was pasted or downloaded, and the conventions that its cells may leave open."""

    text: str
    date_order: Literal["dmy", "mdy"] | None = None
    decimal_mark: Literal["point", "comma"] | None = None

    def call(self) -> Call:
        return Call.chain(self.text, date_order=self.date_order, decimal_mark=self.decimal_mark)


def add_explorer_routes(app: FastAPI, pricer: Pricer) -> None:
    # It is under /v1, so that a key guards it. It is no part of the API, and may change.
    @app.post("/v1/_explorer/chain", include_in_schema=False)
    async def read_chain(body: ChainText) -> Response:
        found = await pricer.result(await asyncio.to_thread(body.call))
        return json_reply(found.entry.value)

    app.add_route("/", _page, include_in_schema=False)
    app.mount("/explorer", StaticFiles(directory=_FILES))


async def _page(_: Request) -> Response:
    return FileResponse(_FILES / "index.html", headers=_OWN_CONTENT_ONLY)

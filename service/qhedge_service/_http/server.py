"""Runs the application under uvicorn."""

import gc
import math
import socket
import sys

import uvicorn

from .._settings import Settings
from .app import create_app
from .protocol import HttpProtocol

_SWITCH_SECONDS = 0.0005  # how long the event loop waits each time that a thread has the GIL


def run_server(settings: Settings, host: str, port: int) -> bool:
    """Until a signal comes. False if it could not start."""
    app = create_app(settings)

    class Server(uvicorn.Server):
        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            app.state.pricer.begin_drain()
            await super().shutdown(sockets)

    server = Server(
        uvicorn.Config(
            app,
            host=host,
            port=port,
            http=HttpProtocol,
            ws="none",
            workers=1,  # or uvicorn would read WEB_CONCURRENCY
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            timeout_keep_alive=settings.keep_alive_timeout,
            timeout_graceful_shutdown=math.ceil(settings.drain_timeout),
        )
    )
    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.freeze()  # a full collection stops every request, and need not go through the modules
    server.run()
    return server.started

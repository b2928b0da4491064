"""What serving behind a proxy, or to a browser on another origin, takes."""

from collections.abc import Iterable

from starlette.middleware.cors import CORSMiddleware
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import Match
from starlette.types import ASGIApp, Receive, Scope, Send


class UnderPrefix:
    """Serves the routes under `prefix`, whether or not the proxy takes that off the path."""

    def __init__(self, app: ASGIApp, prefix: str, own_paths: Iterable[str]) -> None:
        self._app = app
        self._prefix = prefix
        # With a prefix such as /v1 the two cannot be told apart, and the proxy must take it off.
        self._is_distinct = not any(map(self._starts, own_paths))

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["type"] == "http":
            if not (self._is_distinct and self._starts(scope["path"])):
                scope["path"] = self._prefix + scope["path"]
            scope["root_path"] = self._prefix
            if scope["path"] == self._prefix:  # the explorer's links are relative to a folder
                app = RedirectResponse(f"{self._prefix}/")
        await app(scope, receive, send)

    def _starts(self, path: str) -> bool:
        return f"{path}/".startswith(f"{self._prefix}/")


def without_trailing_slash(request: Request) -> Response | None:
    """A redirect, if that is a route. It names no scheme or host: only the proxy knows those."""
    path = request.scope["path"].rstrip("/")
    scope = {**request.scope, "path": path, "root_path": request.app.state.settings.root_path}
    is_route = any(route.matches(scope)[0] != Match.NONE for route in request.app.routes)
    if path == request.scope["path"] or not is_route:
        return None
    query = request.scope["query_string"].decode("latin-1")
    return RedirectResponse(f"{path}?{query}" if query else path)


def allow_origins(app: ASGIApp, origins: list[str]) -> ASGIApp:
    return CORSMiddleware(
        app,
        allow_origins=origins,
        allow_methods=["GET", "HEAD", "POST"],
        allow_headers=["Authorization", "Content-Encoding", "X-Request-Id"],
        expose_headers=["Content-Disposition", "Location", "Retry-After", "X-Request-Id"],
    )

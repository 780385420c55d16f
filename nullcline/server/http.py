"""How the app answers HTTP: its prefix, headers, compression and errors."""

import gzip
import logging
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

from dash import Dash
from dash.exceptions import DependencyException
from flask import Flask, Response, abort, request
from werkzeug.exceptions import HTTPException, NotFound

from nullcline.components.layout.shell import find_page
from nullcline.models.errors import InputError

# A table of 2 MB in base 64, and a link.
MAX_REQUEST_BYTES = 3_200_000
YEAR = 365 * 24 * 3600
SMALLEST_COMPRESSED = 1000
_COMPRESSIBLE = ("text/", "application/javascript", "application/json")
_PAGE_CALLBACK = "/_dash-update-component"
_UNUSED = ("_reload-hash", "_favicon.ico")

_log = logging.getLogger(__name__)


def configure(app: Dash, prefix: str, versioned: tuple[str, ...]) -> None:
    """Paths that begin with one of `versioned` change whenever their content does."""
    server: Flask = app.server
    server.config["MAX_CONTENT_LENGTH"] = MAX_REQUEST_BYTES
    server.wsgi_app = _without_prefix(server.wsgi_app, prefix)  # type: ignore[method-assign]
    # No frame-ancestors, so that a course page may embed the app. Plotly writes inline styles.
    policy = (
        f"default-src 'self'; script-src 'self' {' '.join(app.csp_hashes())}; "
        "style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "object-src 'none'; base-uri 'none'; form-action 'none'"
    )

    @server.before_request
    def refuse_unused() -> None:
        if request.path.lstrip("/") in _UNUSED or request.path.endswith(".map"):
            abort(404)
        if request.path == _PAGE_CALLBACK and not _asks_for_a_page(request.get_json(silent=True)):
            abort(400)

    @server.after_request
    def finish(response: Response) -> Response:
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Referrer-Policy"] = "no-referrer"
        if request.method == "POST":
            return response
        response.headers["Content-Security-Policy"] = policy
        _mark_missing_page(response)
        if response.status_code == 200 and request.path.startswith(versioned):
            response.headers["Cache-Control"] = f"public, max-age={YEAR}, immutable"
        _compress(response)
        return response

    @server.errorhandler(Exception)
    def hide_trace(error: Exception) -> HTTPException | Response:
        if isinstance(error, HTTPException):
            return error
        if isinstance(error, DependencyException):  # a script that Dash does not have
            return NotFound()
        _log.error("%s %r failed", request.method, request.path[:200], exc_info=error)
        return Response("This failed. The server's log has the cause.", 500, mimetype="text/plain")


def _asks_for_a_page(body: object) -> bool:
    """Dash raises at any other body, which could then not be told from a bug of ours."""
    match body:
        case {
            "output": "page.children",
            "outputs": {"id": "page", "property": "children"},
            "inputs": [{"id": "route", "property": "data"}],
        }:
            return not body.get("state")  # type: ignore[attr-defined]
    return False


def _without_prefix(
    application: Callable[..., Iterable[bytes]], prefix: str
) -> Callable[..., Iterable[bytes]]:
    """So that it makes no difference whether a proxy removes the prefix."""

    def strip(environ: dict[str, Any], start_response: Callable[..., Any]) -> Iterable[bytes]:
        path = environ.get("PATH_INFO", "")
        if prefix and f"{path}/".startswith(f"{prefix}/"):
            environ["PATH_INFO"] = path.removeprefix(prefix) or "/"
        return application(environ, start_response)

    return strip


def _mark_missing_page(response: Response) -> None:
    """Dash answers every unknown address with the app, and status 200."""
    if (request.endpoint or "").endswith("<path:path>"):
        try:
            find_page(request.path)
        except InputError:
            response.status_code = 404


def _compress(response: Response) -> None:
    if response.status_code != 200 or not (response.mimetype or "").startswith(_COMPRESSIBLE):
        return
    response.vary.add("Accept-Encoding")
    response.direct_passthrough = False
    if request.accept_encodings["gzip"] and len(data := response.get_data()) >= SMALLEST_COMPRESSED:
        lasting = "max-age" in response.headers.get("Cache-Control", "")
        response.set_data(_compressed(data) if lasting else gzip.compress(data, 4))
        response.headers["Content-Encoding"] = "gzip"


@lru_cache(80)
def _compressed(data: bytes) -> bytes:
    return gzip.compress(data, 6)

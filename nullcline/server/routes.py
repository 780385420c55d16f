"""The routes behind the plots.

They are plain routes and not Dash callbacks, because Dash drops every reply that a newer request
has overtaken: with any latency, nothing would be drawn during a drag.
"""

import select
import socket
import time
from collections.abc import Callable

from flask import Blueprint, Response, request
from pydantic import ValidationError

from nullcline.components.panels.reply import Request
from nullcline.server.lanes import LANES
from nullcline.server.replies import frames_ahead, refusal, reply_to

AHEAD = "ahead"

api = Blueprint("api", __name__)


@api.post("/api/<lane>")
def answer(lane: str) -> Response:
    """An answer about the user's input, or about waiting, is no failure: its status is 200."""
    if lane not in LANES and lane != AHEAD:
        return _json(refusal("There is no such analysis."), 404)
    try:
        asked = Request.model_validate_json(request.get_data())
    except ValidationError:
        return _json(refusal("The request is too large, or not one that this page sends."), 400)
    began, gone = time.perf_counter(), _disconnection_test()
    response = _json(frames_ahead(asked, gone) if lane == AHEAD else reply_to(lane, asked, gone))
    # So that the page can tell a slow network, where requests may overlap, from a busy server.
    response.headers["Server-Timing"] = f"work;dur={1e3 * (time.perf_counter() - began):.1f}"
    return response


def _json(content: bytes, status: int = 200) -> Response:
    return Response(content, status, mimetype="application/json")


def _disconnection_test() -> Callable[[], bool]:
    """Whether the browser has hung up: waitress says so, and gunicorn lends its socket."""
    connection = request.environ.get("gunicorn.socket")
    if connection is None:
        test: Callable[[], bool] = request.environ.get(
            "waitress.client_disconnected", lambda: False
        )
        return test

    def has_closed() -> bool:
        try:
            poller = select.poll()
            poller.register(connection, select.POLLIN)
            return bool(poller.poll(0)) and not connection.recv(1, socket.MSG_PEEK)
        except (OSError, ValueError):
            return True

    return has_closed

"""The routes behind the plots.

They are plain routes and not Dash callbacks, because Dash drops every reply that a newer request
has overtaken: with any latency, nothing would be drawn during a drag.
"""

import logging
import select
import socket
import time
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import NamedTuple

import numpy as np
import orjson
from flask import Blueprint, Response, request
from pydantic import ValidationError

from nullcline.components.links.state import State, read_link
from nullcline.components.panels.basins import basin_layer
from nullcline.components.panels.bifurcation import bifurcation
from nullcline.components.panels.charts import chart_panel
from nullcline.components.panels.claims import claims_panel
from nullcline.components.panels.cover import cover
from nullcline.components.panels.editing import edited_model
from nullcline.components.panels.ensemble import noise_panel, risk_panel
from nullcline.components.panels.export import exported_file
from nullcline.components.panels.fit import fit_panel
from nullcline.components.panels.frame import frame, settings_reply
from nullcline.components.panels.lesson import lesson_panel
from nullcline.components.panels.outlook import outlook
from nullcline.components.panels.ramp import ramp_panel
from nullcline.components.panels.regime_map import regime_panel
from nullcline.components.panels.reply import Reply, Request, encode
from nullcline.components.panels.sensitivity import sensitivity_panel
from nullcline.components.panels.table_upload import opened_table
from nullcline.components.panels.tipping import tipping_panel
from nullcline.components.panels.uploads import opened_model
from nullcline.components.panels.working import working
from nullcline.models.errors import InputError
from nullcline.server import sharing, warmup
from nullcline.server.scheduling import Abandoned, Busy, Gate, OutOfTime, Turns, limited
from nullcline.solver.cache import memoised
from nullcline.solver.kernels.interpreting import without_waiting

TIME_LIMIT_SECONDS = 30
# While kernels compile for the first time.
FIRST_TIME_LIMIT_SECONDS = 300

# Each process works on this many requests of a kind at once, so frames always find it free.
_OUTLOOKS, _DIAGRAMS, _HEAVY, _READING = Gate(2), Gate(1), Gate(1), Gate(2)
_FRAMES = Turns()


class Lane(NamedTuple):
    compute: Callable[[State, Request], Reply]
    gate: Gate | None = None
    # Work that never consults the cache would otherwise never meet its gate.
    gated_at_once: bool = False
    # Quick pictures take turns, and do not wait for kernels to compile.
    quick: bool = False


LANES = {
    "settings": Lane(settings_reply),
    "frame": Lane(frame, quick=True),
    "cover": Lane(cover, quick=True),
    "share": Lane(sharing.shared_link),
    "export": Lane(exported_file),
    "outlook": Lane(outlook, _OUTLOOKS),
    "lesson": Lane(lesson_panel, _OUTLOOKS),
    "diagram": Lane(bifurcation, _DIAGRAMS),
    "chart": Lane(chart_panel, _OUTLOOKS),
    "working": Lane(working, _OUTLOOKS),
    "basins": Lane(basin_layer, _HEAVY),
    "map": Lane(regime_panel, _HEAVY),
    "sensitivity": Lane(sensitivity_panel, _HEAVY),
    "claims": Lane(claims_panel, _HEAVY),
    "fit": Lane(fit_panel, _HEAVY),
    "tipping": Lane(tipping_panel, _OUTLOOKS),
    "ramp": Lane(ramp_panel, _DIAGRAMS),
    "noise": Lane(noise_panel, _HEAVY),
    "risk": Lane(risk_panel, _HEAVY),
    "edit": Lane(edited_model, _READING, gated_at_once=True),
    "open": Lane(opened_model, _READING, gated_at_once=True),
    "table": Lane(opened_table, _READING, gated_at_once=True),
}

api = Blueprint("api", __name__)
_log = logging.getLogger(__name__)


@api.post("/api/<lane>")
def answer(lane: str) -> Response:
    if lane not in LANES:
        return _plain({"error": "There is no such analysis."}, 404)
    try:
        asked = Request.model_validate_json(request.get_data())
    except ValidationError:
        return _plain({"error": "The request is too large, or not one that this page sends."}, 400)
    began, (compute, gate, at_once, quick) = time.perf_counter(), LANES[lane]
    seconds = TIME_LIMIT_SECONDS if warmup.finished.is_set() else FIRST_TIME_LIMIT_SECONDS
    # An answer about the user's input, or about waiting, is no failure: its status is 200.
    try:
        # Overflow at extreme values is expected, and is caught as a value that is not finite.
        with (
            limited(seconds, _disconnection_test(), gate, at_once),
            # Outside the turn, so that no frame waits while another writes to Redis.
            memoised() if quick else nullcontext(),
            _FRAMES.take() if quick else nullcontext(),
            np.errstate(all="ignore"),
        ):
            work = partial(compute, read_link(asked.path, asked.query), asked)
            reply = without_waiting(work) if quick else work()
            content = encode(reply, asked.dragging)
        # So that the page can tell a slow network, where requests may overlap, from a busy server.
        timing = {"Server-Timing": f"work;dur={1e3 * (time.perf_counter() - began):.1f}"}
        return Response(content, headers=timing, mimetype="application/json")
    except InputError as error:
        return _plain({"error": str(error)})
    except Busy:
        return _plain({"busy": True})
    except (OutOfTime, Abandoned):
        return _plain({"error": f"This was stopped after {seconds} seconds. Try a narrower range."})
    except Exception:
        _log.exception("The %s lane failed on %r, %r", lane, asked.path, asked.query[:500])
        return _plain({"error": "This could not be computed. The server's log has the cause."})


def _plain(content: dict[str, object], status: int = 200) -> Response:
    return Response(orjson.dumps(content), status, mimetype="application/json")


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

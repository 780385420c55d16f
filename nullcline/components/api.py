"""The routes behind the plots.

They are plain routes and not Dash callbacks, because Dash drops every reply that a newer request
has overtaken: with any latency, nothing would be drawn during a drag.
"""

import logging
from collections.abc import Callable

import numpy as np
import orjson
from flask import Blueprint, Response, request
from pydantic import ValidationError

from nullcline.components.panels.basins import basin_layer
from nullcline.components.panels.bifurcation import bifurcation
from nullcline.components.panels.charts import chart_panel
from nullcline.components.panels.cover import cover
from nullcline.components.panels.frame import frame, settings_reply
from nullcline.components.panels.outlook import outlook
from nullcline.components.panels.regime_map import regime_panel
from nullcline.components.panels.sensitivity import sensitivity_panel
from nullcline.components.reply import Reply, Request, encode
from nullcline.components.state import State, read_link
from nullcline.models.errors import InputError
from nullcline.solver.work import Abandoned, OutOfTime, limited

# Generous, because the first request ever may wait for kernels to compile.
TIME_LIMIT_SECONDS = 90

LANES: dict[str, Callable[[State, Request], Reply]] = {
    "settings": settings_reply,
    "frame": frame,
    "outlook": outlook,
    "diagram": bifurcation,
    "basins": basin_layer,
    "map": regime_panel,
    "sensitivity": sensitivity_panel,
    "chart": chart_panel,
    "cover": cover,
}

api = Blueprint("api", __name__)
_log = logging.getLogger(__name__)


@api.post("/api/<lane>")
def answer(lane: str) -> Response:
    if lane not in LANES:
        return _refusal("There is no such analysis.", 404)
    try:
        asked = Request.model_validate_json(request.get_data())
    except ValidationError:
        return _refusal("The request is not one that this page sends.", 400)
    gone = request.environ.get("waitress.client_disconnected", lambda: False)
    try:
        # Overflow at extreme values is expected, and is caught as a value that is not finite.
        with limited(TIME_LIMIT_SECONDS, gone), np.errstate(all="ignore"):
            reply = LANES[lane](read_link(asked.path, asked.query), asked)
        return Response(encode(reply, asked.dragging), mimetype="application/json")
    except InputError as error:
        return _refusal(str(error))
    except (OutOfTime, Abandoned):
        return _refusal("This took too long and was stopped. Try a narrower range.")
    except Exception:
        _log.exception("The %s lane failed on %s?%s", lane, asked.path, asked.query[:500])
        return _refusal(
            "This could not be computed for these values. The cause is in the server's log."
        )


def _refusal(message: str, status: int = 200) -> Response:
    """An answer about the user's input is no failure of the request, so it has status 200."""
    return Response(orjson.dumps({"error": message}), status, mimetype="application/json")

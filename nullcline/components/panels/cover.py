"""The picture on a paper's card: a phase portrait, computed like any other."""

from nullcline.components.panels import framing
from nullcline.components.panels.phase_portrait import phase_portrait
from nullcline.components.reply import Hold, Reply, Request
from nullcline.components.state import State


def cover(state: State, request: Request) -> Reply:
    runs = framing.runs_of(state)
    plane = framing.plane_of(state, runs, Hold())
    traces = phase_portrait(state, runs, plane)["data"]
    data = [t for t in traces if t["mode"] != "text" and t["uid"] not in ("arrows", "run-arrows")]
    return Reply(extra={"data": data, "window": plane.window})

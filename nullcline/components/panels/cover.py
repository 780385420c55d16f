"""The picture on a paper's card: a phase portrait, computed like any other."""

from dataclasses import replace

from nullcline.components.links.state import State
from nullcline.components.panels import framing
from nullcline.components.panels.phase_line import phase_line
from nullcline.components.panels.phase_portrait import phase_portrait
from nullcline.components.panels.reply import Hold, Reply, Request


def cover(state: State, request: Request) -> Reply:
    runs = framing.runs_of(state)
    if len(state.phase.names) == 1:
        plot, window = phase_line(state, runs, Hold())
    else:
        plane = framing.plane_of(state, runs, Hold())
        state = replace(state, phase=replace(state.phase, names=state.phase.names[:2]))
        plot, window = phase_portrait(state, runs, plane), plane.window
    traces = plot["data"]
    data = [t for t in traces if t["mode"] != "text" and t["uid"] not in ("arrows", "run-arrows")]
    return Reply(extra={"data": data, "window": window})

"""Checking a paper: that its words are true, and that its pictures show what the words name."""

from collections.abc import Iterator
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from nullcline.components.links.addresses import (
    figure_settings,
    picture_settings,
    state_of,
    step_settings,
)
from nullcline.components.links.chance import chance_sliders
from nullcline.components.links.plots import Window
from nullcline.components.links.state import State
from nullcline.components.panels import framing, words
from nullcline.components.panels.bifurcation import bifurcation
from nullcline.components.panels.charts import chart_panel
from nullcline.components.panels.frame import frame
from nullcline.components.panels.reply import Request
from nullcline.components.plotting import figures
from nullcline.components.plotting.figures import Json
from nullcline.models.errors import InputError, quoted, suggestion
from nullcline.models.expressions.printing import unparse
from nullcline.models.expressions.syntax import Call, parse
from nullcline.models.papers.catalogue import Paper
from nullcline.models.papers.paper_schema import Figure
from nullcline.models.papers.picture_schema import Picture
from nullcline.solver.continuation.points import Kind
from nullcline.solver.long_run.transients import arrival
from nullcline.teaching.measures import measure
from nullcline.teaching.verdicts import lesson_faults, statement_faults

# A cycle is a smudge if it spans less than this share of the portrait, either way.
SMUDGE = 0.15
_LAST_STAGE = Request(path="", stage=1)


def paper_faults(paper: Paper) -> Iterator[str]:
    yield from lesson_faults(paper)
    yield from statement_faults(paper)
    steps = enumerate(paper.lesson.steps if paper.lesson else (), start=1)
    pictures = [
        *((f.label, f, figure_settings(paper, f)) for f in paper.about.figures),
        *((f"Step {k}", step, step_settings(paper, k)) for k, step in steps),
        *((f"Claim {k}", c, picture_settings(c)) for k, c in enumerate(paper.claims, start=1)),
    ]
    for title, picture, settings in pictures:
        state = state_of(paper.variant(picture.variant), settings)
        with np.errstate(all="ignore"):
            yield from [f"{title}: {fault}" for fault in picture_faults(state, picture)]


def picture_faults(state: State, picture: Picture) -> Iterator[str]:
    for plot in {picture.plot, *(picture.beside or ())} - {None, *state.stage.plots}:
        yield f"the page has no plot {plot}"
    for name in set(picture.sliders) - {
        *state.model.quantities,
        "time.span",
        "time.cursor",
        *chance_sliders(state.model),
    }:
        yield f"the page has no slider {name}"
    for thing in picture.shows:
        if fault := _fault(state, thing):
            yield fault
    for mark in picture.marks if isinstance(picture, Figure) else ():
        if not _holds(_window(state, state.stage.plots[0]), [mark.at, mark.to or mark.at]):
            yield f"the mark {quoted(mark.text)} is out of view"


def _fault(state: State, thing: str) -> str:
    if thing == "end":
        return _end_fault(state)
    if thing == "cycle":
        return _cycle_fault(state)
    if thing in ("saddle", "equilibrium"):
        found = [
            e for e in state.equilibria if e.present.sum() > 1 and e.stable == (thing != "saddle")
        ]
        found = [e for e in found if e.stable or e.kind.startswith("saddle")]
        places = [e.state[framing.indexes_of(state)[:2]] for e in found]
        seen = state.stage.has("phase-portrait") and any(
            _holds(_window(state, "phase-portrait"), [place]) for place in places
        )
        return "" if seen else f"no {thing} is in the portrait's window"
    if thing in get_args(Kind):
        return "" if _marks_point(state, thing) else f"no {thing} is in view"
    match parse(f"place({thing})"):
        case Call(_, (across, up)):
            place = [measure(unparse(node), state.scenario) for node in (across, up)]
            inside = _holds(_window(state, state.stage.plots[0]), [place])
            return "" if inside else f"the place ({place[0]:.4g}, {place[1]:.4g}) is out of view"
    known = ["end", "cycle", "saddle", "equilibrium", *get_args(Kind)]
    raise InputError(f"A picture cannot show {quoted(thing)}. {suggestion(thing, known)}")


def _end_fault(state: State) -> str:
    scenario, own = state.scenario, state.community.own_limit_set()
    found = arrival(state.system, np.array(scenario.start), own, scenario.span)
    last = state.series.zoom[1] if state.series.zoom else scenario.span
    arrives = found is not None and found.reached and found.time <= last
    return "" if arrives else "the run does not reach its end in the time shown"


def _cycle_fault(state: State) -> str:
    own = state.community.own_limit_set()
    if own.kind != "cycle":
        return "the run leads to no cycle"
    if own.period > state.scenario.span:
        return f"one turn of the cycle takes {own.period:.3g}, more than the time shown"
    if state.stage.has("phase-portrait") and len(state.phase.names) == 2:
        window, columns = _window(state, "phase-portrait"), framing.indexes_of(state)
        bounds = np.array([own.low, own.high])[:, columns]
        if not _holds(window, bounds):
            return "the cycle leaves the portrait's window"
        if (np.ptp(bounds, axis=0) < SMUDGE * np.ptp(window, axis=1)).any():
            return "the cycle is too small to see in the portrait's window"
    return ""


def _marks_point(state: State, kind: str) -> bool:
    if state.stage.focus == "regime-map" and state.map_axes:
        along = state.along(*state.map_axes)
        diagrams = [along.local_curves(), *along.global_curves()]
        return any(
            kind in [p.kind for p in d.points] + [c.kind for c in d.curves] for d in diagrams
        )
    if not state.stage.has("bifurcation"):
        return False
    name = words.POINT_NAMES[kind]  # type: ignore[index]
    marks = (t for t in _plot(state, "bifurcation")["data"] if t["uid"].startswith("points"))
    return any(text.startswith(name) for trace in marks for text in trace["hovertext"])


def _plot(state: State, name: str) -> Json:
    lane = {"bifurcation": bifurcation, "chart": chart_panel}.get(name.partition("-")[0], frame)
    if (plot := lane(state, _LAST_STAGE).plots.get(name)) is None or "xaxis" not in plot["layout"]:
        raise InputError(f"A place in the plot {name} cannot be checked.")
    return plot


def _window(state: State, name: str) -> Window:
    """Of a plot in strips, the first."""
    if name == "regime-map" and state.map_axes:
        across, up = ((axis.low, axis.high) for axis in state.map_axes)
        return across, up
    axes = (_plot(state, name)["layout"][key] for key in ("xaxis", "yaxis"))
    across, up = (tuple(10**x if a["type"] == "log" else x for x in a["range"]) for a in axes)
    return across, up


def _holds(window: Window, places: ArrayLike) -> bool:
    return bool(figures.within(np.array(places, float), window).all())

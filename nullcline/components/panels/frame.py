"""The fast lane: everything that is redrawn with each move of a slider."""

from nullcline.components.links.chance import TAB
from nullcline.components.links.presentation import NOISY, WORKING
from nullcline.components.links.state import SOURCE, State
from nullcline.components.panels import framing
from nullcline.components.panels.captions import figure_caption, figure_marks, is_unchanged
from nullcline.components.panels.claims import own_values
from nullcline.components.panels.jumps import events_note
from nullcline.components.panels.phase_line import phase_line
from nullcline.components.panels.phase_portrait import phase_note, phase_portrait
from nullcline.components.panels.phase_space import phase_space
from nullcline.components.panels.reply import Hold, Reply, Request
from nullcline.components.panels.time_series import time_series
from nullcline.components.phrasing import listed, number
from nullcline.solver.cache.keys import content_key
from nullcline.solver.chance.sampling import noisy_populations
from nullcline.solver.continuation.bifurcation_curves import anchored
from nullcline.solver.phase_space.plane import Plane


def settings_reply(state: State, request: Request | None = None) -> Reply:
    """The link as the server read it."""
    settings = state.settings
    # The browser already holds these long ones.
    shown = {key: text for key, text in settings.shown.items() if key not in (SOURCE, "data.table")}
    read = {"shown": shown, "changed": settings.changed, "problems": settings.problems}
    return Reply(extra=read)


def frame(state: State, request: Request) -> Reply:
    hold = request.hold if request.dragging else Hold()
    runs = framing.runs_of(state)
    reply = settings_reply(state)
    del reply.extra["changed"]
    reply.plots["time-series"], strips = time_series(state, runs[0], hold.strips)
    plane, window, note = None, None, ""
    if len(state.phase.names) == 1:
        reply.plots["phase-portrait"], window = phase_line(state, runs, hold)
        note = f"Frozen at t = {number(state.cursor)}." if state.model.depends_on_time else ""
    elif len(state.phase.names) == 3:
        reply.plots["phase-portrait"] = phase_space(state, runs)
        note = "Drag to turn. Nullclines and clicks need a plane."
    else:
        plane = framing.plane_of(state, runs, hold)
        reply.plots["phase-portrait"] = phase_portrait(state, runs, plane, request.dragging)
        note, window = phase_note(state, plane), plane.window
    reply.slots["phase-note"] = note
    reply.slots["series-note"] = reply.plots["time-series"].pop("remark")
    reply.slots["undisturbed"] = state.scenario.disturbances.left_out(state.model)
    if state.tab == TAB:
        reply.plots["disturbed"] = reply.plots["time-series"]
        reply.slots["events-note"] = events_note(state.scenario, runs[0])
    reply.slots["figure-caption"] = figure_caption(state)
    reply.layers = figure_marks(state, window)
    data = state.data.observations
    reply.slots["data-note"] = (
        f"{len(data.rows)} rows of {listed(data.names)} are on the plots, and in the link."
        if data
        else ""
    )
    reply.extra |= {
        "trouble": next((run.problem for run in runs if run.problem), ""),
        "hold": {"window": window, "strips": strips},
        "through": plane and plane.through,
        "lanes": _lanes(state, plane, request.dragging),
    }
    return reply


def _lanes(state: State, plane: Plane | None, dragging: bool) -> dict[str, str]:
    """For each slow lane that is wanted, a digest of all that its picture depends on.

    The browser asks again only when that changes, so dragging a diagram's own parameter, or a
    start, leaves the diagram alone.
    """
    system, axis = state.system, state.diagram.axis
    inputs: dict[str, object] = {"outlook": (state.scenario, state.cursor, state.phase.names)}
    side = state.restriction.key, sorted(state.zeros)
    if axis:
        overlay = state.phase.branch and state.phase.names
        inputs["diagram"] = (
            system.with_values({axis.name: 0.0}),
            state.diagram,
            overlay,
            side,
            state.ghost,
        )
    if plane and state.phase.basins:
        inputs["basins"] = (system, plane, side)
    if (state.tab == "map" or state.stage.has("regime-map")) and state.map_axes:
        inputs["map"] = (anchored(system, state.map_axes), state.map_axes, side)
    if state.tab == "sensitivity" or state.stage.has("mu-star", "sigma"):
        inputs["sensitivity"] = (state.scenario, state.morris)
    if state.tab == "figures" or state.stage.has("chart-"):
        inputs["chart"] = (state.scenario, state.chart, is_unchanged(state))
    if state.stage.has(*WORKING):
        inputs["working"] = (system, side, state.phase.names, state.phase.selected, axis)
    if state.tab == "claims":
        inputs["claims"] = own_values(state)
    if state.step:
        lesson = state.variant.paper.lesson
        is_judged = lesson and lesson.steps[state.step - 1].challenge
        inputs["lesson"] = (state.step, state.scenario if is_judged else None)
    if state.tab == TAB or state.stage.has("ramp", "risk", *NOISY):
        inputs |= _chance_lanes(state, dragging)
    return {lane: content_key(value)[:16] for lane, value in inputs.items()}


def _chance_lanes(state: State, dragging: bool) -> dict[str, object]:
    scenario, view, axis = state.scenario, state.chance, state.diagram.axis
    is_open, stage = state.tab == TAB, state.stage
    inputs: dict[str, object] = {}
    if is_open:
        inputs["tipping"] = (scenario.undisturbed, state.cursor)
    if is_open or stage.has(*NOISY):
        # A drag gets few runs, so its end is a change too.
        inputs["noise"] = (
            scenario,
            view.runs,
            view.seed,
            state.phase,
            state.cursor,
            stage,
            dragging,
        )
    fixed = scenario.with_trial_values({axis.name: 0.0}) if axis else None
    if fixed and (is_open or stage.has("ramp")):
        inputs["ramp"] = (fixed.undisturbed, state.diagram, state.cursor, view.ramp, stage)
    if fixed and (is_open or stage.has("risk")):
        form = (view.risk or stage.has("risk")) and noisy_populations(scenario).tolist()
        inputs["risk"] = (fixed, axis, view.runs, view.seed, form, stage)
    return inputs

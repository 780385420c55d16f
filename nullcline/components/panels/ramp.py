"""There and back: a run with a slowly moving parameter, over the bifurcation diagram."""

import math
from dataclasses import replace

import numpy as np

from nullcline.components.links.plots import ALL_SPECIES, PERIOD
from nullcline.components.links.state import State
from nullcline.components.panels import words
from nullcline.components.panels.bifurcation import MAX_STRIPS, bifurcation
from nullcline.components.panels.reply import Reply, Request
from nullcline.components.phrasing import listed, number, sentence_case
from nullcline.components.plotting import figures
from nullcline.components.plotting.figures import Json
from nullcline.components.plotting.strips import strip_suffix
from nullcline.models.errors import InputError
from nullcline.models.expressions.typeset import plain_symbol
from nullcline.solver.axis import Axis
from nullcline.solver.chance.ramps import SCARCE, Ramp, is_lost_at_rest, ramp, turnover
from nullcline.solver.integration.endings import Ending

_COLOURS = {"up": "var(--accent)", "down": figures.INK}
_STOPS = {
    Ending.BLOW_UP: "The size of {name} grows without bound: the run stops {place}.",
    Ending.NEGATIVE: "The equations drive {name} below zero: the run stops {place}.",
    Ending.UNDEFINED: "The equation for {name} has no finite value: the run stops {place}.",
    Ending.TOO_LONG: "The run needs too many steps and stops {place}. Raise the speed.",
}


def ramp_panel(state: State, request: Request) -> Reply:
    view, axis, names = state.chance.ramp, state.diagram.axis, list(state.model.variables)
    if not (view.on or state.stage.has("ramp")):
        return Reply({"ramp": {}})
    if axis is None:
        raise InputError("This model has no parameter to vary.")
    scenario = state.scenario.undisturbed.with_trial_values({axis.name: axis.low})
    found = ramp(scenario, axis, view.speed, view.trickle, view.downward)
    show = state.diagram.show
    if show == PERIOD or (show == ALL_SPECIES and len(names) > MAX_STRIPS):
        show = state.model.display.show or names[0]
    # Immigrants bring in a species that starts absent, so the diagram must have it too.
    diagram = replace(state.diagram, show=show)
    state = replace(state, diagram=diagram, ghost=None, leaves_out_absent=False)
    below = bifurcation(state, request)
    figure = below.plots["bifurcation"]
    del figure["parameters"]
    for k, name in enumerate(names if show == ALL_SPECIES else [show]):
        sizes = found.states[:, names.index(name)]
        figure["data"] += _legs(state, axis, found, sizes, k)
        if state.diagram.zoom is None and sizes.size:
            vertical = figure["layout"][f"yaxis{strip_suffix(k)}"]
            low, high = figures.padded(float(sizes.min()), float(sizes.max()), margin=0.03)
            vertical["range"] = [min(vertical["range"][0], low), max(vertical["range"][1], high)]
    note = _note(state, axis, found)
    figure["summary"] = f"A run there and back over the bifurcation diagram. {note}"
    if about := below.slots["diagram-note"]:
        note += f" The diagram beneath: {about}"
    slots = {"ramp-note": note}
    return Reply({"ramp": figure}, slots=slots, pending=below.pending)


def _legs(state: State, axis: Axis, found: Ramp, sizes: np.ndarray, strip: int) -> list[Json]:
    ways = ("down", "up") if state.chance.ramp.downward else ("up", "down")
    traces = []
    for way, rows, order in zip(
        ways, (found.progress <= 1, found.progress >= 1), ("first", "then"), strict=True
    ):
        label = f"{order} {plain_symbol(axis.name)} {way} {'→' if way == 'up' else '←'}" * (
            not strip
        )
        points, on = np.column_stack([found.values, sizes])[rows], f"y{strip_suffix(strip)}"
        traces.append(
            figures.curve(
                f"ramp-{way}-{strip}", points, _COLOURS[way], 2, name=label, yaxis=on, opacity=0.85
            )
        )
    return traces


def _note(state: State, axis: Axis, found: Ramp) -> str:
    model, view, p = state.model, state.chance.ramp, plain_symbol(axis.name)
    names = list(model.variables)
    notes = [note for i in found.species if (note := _turnover_note(state, found, i))]
    if notes:
        notes.append(
            f"Scarce is under {100 * SCARCE:g} % of the peak. A run always lags, so a gap is "
            "hysteresis only if it stays at lower speeds."
        )
    if gone := [model.label(names[i]) for i in found.species if is_lost_at_rest(found, i)]:
        notes.append(
            f"Lost before the parameter moves, and never back: {listed(gone)}. "
            "Try the other direction, or another range."
        )
    time = f"{number(state.scenario.span / view.speed)} {words.time_unit(model)}"
    notes.append(f"Each way takes {time}{', and t runs on' * model.depends_on_time}.")
    totals = state.restriction.totals
    if view.trickle and any(total.weights[i] for total in totals for i in found.species):
        notes.append("Immigrants add to a total that the model keeps: set them to 0 to keep it.")
    if found.ending is not Ending.COMPLETE:
        place = (
            f"at {p} = {number(found.values[-1], 3)}" if found.values.size else "before it sets out"
        )
        name = plain_symbol(names[found.culprit])
        notes.append(_STOPS[found.ending].format(name=name, place=place))
    return " ".join(notes)


def _turnover_note(state: State, found: Ramp, index: int) -> str:
    if not (change := turnover(found, index)):
        return ""
    lost, arrives = (
        f"{plain_symbol(found.axis.name)} = {number(x, 3)}" if math.isfinite(x) else ""
        for x in (change.lost, change.arrives)
    )
    if change.resident:
        course = f"scarce at {lost}, " + (f"back at {arrives}" if arrives else "never back")
    else:
        course = f"scarce until {arrives}, " + (f"and again from {lost}" if lost else "not again")
    name, variable = list(state.model.variables.items())[index]
    return f"{sentence_case(variable.label) or plain_symbol(name)}: {course}."

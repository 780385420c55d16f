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
from nullcline.solver.chance.ramps import SCARCE, Ramp, ramp, turnover

_COLOURS = {"up": "var(--accent)", "down": figures.INK}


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
    slots = {"ramp-note": f"{note} {below.slots['diagram-note']}".strip()}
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
    time = f"{number(state.scenario.span / view.speed)} {words.time_unit(model)}"
    notes, changes = [f"Each way takes {time}."], []
    for i in found.species:
        if change := turnover(found, i):
            lost, arrives = (
                f"{word} at {p} = {number(x, 3)}" if math.isfinite(x) else never
                for word, x, never in (
                    ("scarce", change.lost, "there to the end"),
                    ("back" if change.resident else "arrived", change.arrives, "never back"),
                )
            )
            course = f"{lost}, {arrives}" if change.resident else f"{arrives}, {lost}"
            name = list(model.variables)[i]
            label = sentence_case(model.variables[name].label) or plain_symbol(name)
            changes.append(f"{label}: {course}.")
    if changes:
        changes.append(f"Scarce is under {100 * SCARCE:g} % of the peak.")
    starts = zip(
        model.variables, state.scenario.start, found.states.max(axis=0, initial=0), strict=True
    )
    gone = [
        model.label(n)
        for i, (n, x, most) in enumerate(starts)
        if i in found.species and most < SCARCE * x
    ]
    if gone and found.values.size:
        changes.append(
            f"Lost before the parameter moves, and never back: {listed(gone)}. "
            "Try the other direction, or another range."
        )
    if found.problem:
        cause = found.problem.partition(": the run")[0].partition(" and stops")[0].rstrip(".")
        place = (
            f"at {p} = {number(found.values[-1], 3)}" if found.values.size else "before it sets out"
        )
        cause = cause.partition(" just after")[0]
        notes.append(f"{cause}: it stops {place}." + " Raise the speed." * ("steps" in cause))
    return " ".join([*changes, *notes])

"""The phase portrait in a plane: arrows, nullclines, manifolds, runs and equilibria."""

from collections.abc import Iterator

import numpy as np

from nullcline.components.links.state import State
from nullcline.components.panels.equilibrium_marks import (
    equilibrium_marks,
    lines_of_equilibria,
    places_in_view,
    selection_marks,
    state_text,
)
from nullcline.components.panels.holding import held_totals, without_absent
from nullcline.components.panels.jumps import parted, plane_marks
from nullcline.components.phrasing import listed, number, sentence_case
from nullcline.components.plotting import figures
from nullcline.components.plotting.arrows import ARROW_HEAD, ARROW_LENGTH, RUN_ARROW_HEAD, chevrons
from nullcline.components.plotting.figures import FAINT, INK, NOW, SOFT, Json
from nullcline.components.plotting.geometry import steps_at
from nullcline.components.plotting.labelling import LabelPlacer
from nullcline.models.expressions.typeset import plain_symbol
from nullcline.solver.integration.disturbed import run_of
from nullcline.solver.integration.trajectory import Trajectory
from nullcline.solver.kernels.base import Floats
from nullcline.solver.phase_space.manifolds import manifolds
from nullcline.solver.phase_space.plane import Plane, direction_field, nullclines
from nullcline.solver.structure.restriction import Restriction

# Distances along a run, as fractions of the window.
RUN_ARROWS_AT = np.array([0.07, 0.45])
LABEL_ANCHORS = 7
MANIFOLD = "var(--manifold)"


def phase_portrait(
    state: State, runs: list[Trajectory], plane: Plane, dragging: bool = False
) -> Json:
    """In a drag the pointer is on a slider, so the marks need not answer it."""
    model, names, pair = state.model, state.phase.names, [plane.across, plane.up]
    system, own = state.restriction.in_plane(plane)
    curves, sliced = nullclines(system, own), len(own.through) > 2
    paths = [run.states[:, pair] for run in runs]
    drawn = [parted(run, pair) for run in runs] if state.scenario.disturbances.jumps else paths
    kept, lines = figures.joined(drawn[1:]), list(lines_of_equilibria(state, plane))
    data = [
        figures.curve("arrows", _arrows(state, plane), FAINT, 1),
        *(
            figures.curve(
                f"nullcline-{name}",
                curve,
                figures.species_colour(model, name),
                2.2,
                name=f"{plain_symbol(name)} nullcline{' in the slice' * sliced}",
            )
            for name, curve in zip(names, curves, strict=True)
        ),
        *lines,
        *_manifolds(state, plane),
        *_level(state, plane),
        *_ghost(state, plane),
        *_observations(state),
        figures.curve("kept", kept, SOFT, 1.1),
        figures.curve("trajectory", drawn[0], INK, 1.7, name="run"),
        *plane_marks(runs, plane),
        figures.curve("run-arrows", figures.joined(_run_arrows(p, plane) for p in paths), INK, 1.5),
        figures.markers(
            "starts", places_in_view((run.states[0] for run in runs), plane), INK, NOW, size=7
        ),
        *selection_marks(state, plane),
        *equilibrium_marks(state, plane, bool(lines), not dragging),
        *_nullcline_labels(state, plane, curves, paths[0]),
    ]
    if model.depends_on_time:
        now = np.array([[np.interp(state.cursor, runs[0].times, x) for x in runs[0].states.T]])
        data.append(
            figures.markers(
                "now", places_in_view(now, plane), INK, NOW, size=11, name="at the cursor"
            )
        )
    found = state.equilibria
    summary = (
        f"Phase portrait of {model.label(names[1])} against {model.label(names[0])}. "
        f"The run goes from {state_text(state, runs[0].states[0])} "
        f"to {state_text(state, runs[0].states[-1])}. "
        f"Equilibria: {listed([e.kind for e in found]) or 'none'}."
    )
    xaxis, yaxis = (
        figures.axis(figures.quantity_label(model, name), interval, showgrid=False)
        for name, interval in zip(names, plane.window, strict=True)
    )
    return figures.figure(data, summary, xaxis=xaxis, yaxis=yaxis)


def phase_note(state: State, plane: Plane) -> str:
    """What a reader could otherwise mistake."""
    notes = []
    if state.scenario.disturbances.jumps:
        notes.append("All but the run is of the undisturbed system.")
    if state.model.depends_on_time:
        notes.append(
            f"Nullclines, arrows and equilibria are frozen at t = {number(state.cursor)}. "
            "The run is not, and need not follow them."
        )
    system, own = state.restriction.in_plane(plane)
    others = [
        f"{plain_symbol(name)} = {number(value, 3)}"
        for name, value in zip(system.model.variables, own.through, strict=True)
        if name not in state.phase.names
    ]
    if state.restriction.absent:
        notes.append(sentence_case(f"{without_absent(state.restriction)}, as in this run."))
    if len(own.through) + len(state.restriction.absent) < len(plane.through):
        notes.append(f"Nullclines and arrows keep {held_totals(state.restriction)}.")
    if others:
        notes.append(
            f"Nullclines and arrows are a slice through {listed(others)}, so a crossing without "
            "a mark is no equilibrium. Small marks lie off the slice."
        )
    points = np.array([e.state[[plane.across, plane.up]] for e in state.equilibria if e.isolated])
    if hidden := len(points) - np.count_nonzero(
        figures.within(points.reshape(-1, 2), plane.window)
    ):
        notes.append(
            f"{hidden} {'equilibrium is' if hidden == 1 else 'equilibria are'} out of view."
        )
    return " ".join(notes)


def _arrows(state: State, plane: Plane) -> Floats:
    points, velocities = direction_field(*state.restriction.in_plane(plane))
    return chevrons(points, velocities, ARROW_HEAD, ARROW_LENGTH, plane.window)


def _run_arrows(path: Floats, plane: Plane) -> Floats:
    """Heads early in the part of a run that is in view."""
    steps = steps_at(figures.fractions_of(path, plane.window), RUN_ARROWS_AT)
    tips = path[steps + 1]
    return chevrons(tips, tips - path[steps], RUN_ARROW_HEAD, 0.0, plane.window)


def _level(state: State, plane: Plane) -> Iterator[Json]:
    """The line on which a total of the plane's two variables holds the run."""
    start, pair = np.array(state.scenario.start), [plane.across, plane.up]
    for total in state.restriction.totals:
        a, b = np.array(total.weights)[pair].tolist()
        if a and b and np.count_nonzero(total.weights) == 2:
            xs = np.array(plane.window[0])
            ys = start[plane.up] - a / b * (xs - start[plane.across])
            yield figures.line("level", xs, ys, SOFT, 1.2, "dot", "total held")


def _ghost(state: State, plane: Plane) -> Iterator[Json]:
    if state.ghost is None:
        return
    curves = nullclines(*Restriction(state.ghost, state.cursor).in_plane(plane))
    for name, curve in zip(state.phase.names, curves, strict=True):
        colour = figures.species_colour(state.model, name)
        yield figures.ghosted(figures.curve(f"nullcline-{name}", curve, colour))
    path = parted(run_of(state.ghost), [plane.across, plane.up])
    yield figures.ghosted(figures.curve("trajectory", path, INK, 1.2))
    yield figures.ghost_key("pinned")


def _observations(state: State) -> Iterator[Json]:
    data = state.data.observations
    if data and set(state.phase.names) <= set(data.names):
        points = data.values[:, [data.names.index(name) for name in state.phase.names]]
        yield figures.curve("data-path", points, SOFT, 1, "dot")
        yield figures.markers("data", points, SOFT, SOFT, "square", 4, "data")


def _manifolds(state: State, plane: Plane) -> Iterator[Json]:
    system, plane = state.restriction.in_plane(plane)
    pair = [plane.across, plane.up]
    # The solver takes the window in the order of the variables.
    window = plane.window if plane.across < plane.up else plane.window[::-1]
    branches = manifolds(system, window)
    for stable, name, dash in ((True, "stable", "solid"), (False, "unstable", "dash")):
        pieces = [b.states[:, pair] for b in branches if b.stable == stable]
        if pieces:
            x, y = figures.joined(pieces).T
            yield figures.line(f"{name}-manifold", x, y, MANIFOLD, 1.5, dash, f"{name} manifold")


def _nullcline_labels(
    state: State, plane: Plane, curves: tuple[Floats, Floats], run: Floats
) -> Iterator[Json]:
    everything = [figures.fractions_of(line, plane.window) for line in (*curves, run)]
    placer = LabelPlacer(np.concatenate(everything))
    for name, curve, fractions in zip(state.phase.names, curves, everything, strict=False):
        central = np.abs(fractions - 0.5) < 0.44
        (inner,) = (central[:, 0] & central[:, 1]).nonzero()
        if inner.size == 0:
            continue
        inner = inner[[k * (inner.size - 1) // (LABEL_ANCHORS - 1) for k in range(LABEL_ANCHORS)]]
        # Far from the middle of the picture first, where runs are fewest.
        inner = inner[(-fractions[inner, 0] - fractions[inner, 1]).argsort()]
        text = f"{plain_symbol(name)}′ = 0"
        k, side, _ = placer.place(fractions[inner], text)
        colour = figures.species_colour(state.model, name)
        yield figures.labels(f"label-{name}", curve[inner[k]], [f" {text} "], colour, side)

"""The bifurcation diagram: equilibria first, then cycles."""

from collections.abc import Sequence

import numpy as np
from dash import html

from nullcline.components.layout.controls import attributes
from nullcline.components.links.plots import ALL_SPECIES, FIT, PERIOD
from nullcline.components.links.settings import Interval
from nullcline.components.links.state import State
from nullcline.components.panels import branch_traces, words
from nullcline.components.panels.branch_traces import NO_CYCLES, Branches
from nullcline.components.panels.framing import indexes_of
from nullcline.components.panels.holding import restriction_notes
from nullcline.components.panels.reply import Reply, Request
from nullcline.components.phrasing import listed, number
from nullcline.components.plotting import figures
from nullcline.components.plotting.figures import INK, PAPER, SOFT, Json
from nullcline.components.plotting.labelling import LabelPlacer, along
from nullcline.components.plotting.strips import strip_domains, strip_suffix
from nullcline.components.text import Children, symbol, table
from nullcline.models.errors import InputError
from nullcline.models.expressions.typeset import plain_symbol
from nullcline.models.numbers import write_number
from nullcline.solver.axis import Axis
from nullcline.solver.continuation.equilibrium_branches import Branch
from nullcline.solver.continuation.points import Point
from nullcline.solver.kernels.base import Floats
from nullcline.solver.structure.restriction import Restriction

# More variables than this share one axis.
MAX_STRIPS = 5
# Of a label, as a share of the plot's height.
LINE_HEIGHT = 0.085
# A fitted axis spans at least this share of its values, so that what is level looks level.
LEAST_FITTED = 0.005


def bifurcation(state: State, request: Request) -> Reply:
    axis, show, model = state.diagram.axis, state.diagram.show, state.model
    if axis is None:
        raise InputError("This model has no parameter to vary.")
    restriction = state.along(axis)
    steady = restriction.equilibrium_diagram()
    with_cycles = request.stage > 0 or show == PERIOD
    found = _branches(restriction, with_cycles)
    cycles = found.cycles
    points = sorted(steady.points + cycles.points, key=lambda point: point.values)
    if show == PERIOD:
        data, layout = _periods(state, found, points)
    else:
        maxima = restriction.orbit_diagram() if with_cycles else []
        data, layout = _strips(state, found, maxima, _pinned(state, axis, with_cycles), points)

    named = [f"{words.point_name(p)} at {number(p.values[0])}" for p in points if p.visible]
    summary = (
        f"Bifurcation diagram over {model.label(axis.name)}: {listed(named) or 'no bifurcation'}."
    )
    title, anchor = figures.quantity_label(model, axis.name), f"y{strip_suffix(len(layout) - 1)}"
    xaxis = figures.axis(title, (axis.low, axis.high), axis.log, anchor=anchor)
    plot = figures.figure(data, summary, xaxis=xaxis, **layout)
    notes = [*restriction_notes(restriction), *steady.notes, *cycles.notes]
    notes += [*steady.problems, *cycles.problems]
    if show == PERIOD and not cycles.branches:
        notes.append("No branch of cycles lies in this range.")
    if state.diagram.zoom == FIT and show != PERIOD:
        notes.append("Magnified to fit the stable states: mind the vertical scale.")
    if model.depends_on_time:
        notes.insert(0, f"The system frozen at t = {number(state.cursor)}.")
    return Reply(
        plots={"bifurcation": plot | {"parameters": [axis.name]}},
        layers={"phase-portrait": _in_phase_plane(state, axis, steady.branches)},
        slots={"diagram-note": " ".join(notes), "points": _points_table(state, axis, points)},
        pending="" if with_cycles else "Following cycles…",
    )


def _branches(restriction: Restriction, with_cycles: bool) -> Branches:
    cycles = restriction.cycle_diagram() if with_cycles else NO_CYCLES
    return Branches(restriction, restriction.equilibrium_diagram().branches, cycles)


def _pinned(state: State, axis: Axis, with_cycles: bool) -> Branches | None:
    """The pinned scenario's branches, if they are others than those on show."""
    ghost = state.ghost
    if ghost is None or axis.name not in ghost.model.parameters:
        return None
    zeros = {name for name in ghost.model.variables if ghost.values[name] == 0}
    moved = ghost.frozen_at(state.cursor).with_values({axis.name: state.system.value(axis.name)})
    if moved == state.system and zeros == state.zeros:
        return None
    return _branches(Restriction(ghost, state.cursor, [axis], leave_out=zeros), with_cycles)


def _periods(state: State, found: Branches, points: Sequence[Point]) -> tuple[list[Json], Json]:
    data, whole = branch_traces.periods(found.cycles.branches)
    interval = state.diagram.zoom if isinstance(state.diagram.zoom, tuple) else whole
    ends = [p for p in points if p.period or p.kind == "homoclinic"]
    marked = [(p, p.period or whole[1] / 1.2, True) for p in ends]
    vertical = Axis("", *interval, interval[0] > 0)
    data += _points(found.axis, vertical, marked, data, LINE_HEIGHT)
    return data, {"yaxis": figures.axis("period of the cycles", interval, vertical.log)}


def _strips(
    state: State,
    found: Branches,
    maxima: list[tuple[Floats, Floats]],
    pinned: Branches | None,
    points: Sequence[Point],
) -> tuple[list[Json], Json]:
    """One for each variable shown, so that no branch hides another's."""
    model, names = state.model, list(state.model.variables)
    shown = [state.diagram.show]
    if shown == [ALL_SPECIES]:
        shown = [name for name in names if name not in found.restriction.absent]
    columns = [names.index(name) for name in shown]
    strips = [[i] for i in columns] if len(columns) <= MAX_STRIPS else [columns]
    data, layout = [], {}
    for k, (strip, domain) in enumerate(zip(strips, strip_domains([1] * len(strips)), strict=True)):
        interval = _interval(state, strip, [found, pinned] if pinned else [found])
        traces = [
            *branch_traces.ghost(state, found.axis, pinned, strip, interval),
            *branch_traces.irregular(found, strip, maxima, interval),
            *(t for i in strip for t in branch_traces.species(found, i, len(columns) > 1)),
        ]
        marked = [
            (p, _marker_height(p, strip), _labelled(state, p, columns) in strip) for p in points
        ]
        height = LINE_HEIGHT * len(strips) ** 0.5
        marks = _points(found.axis, Axis("", *interval), marked, traces, height)
        suffix = strip_suffix(k)
        # Those of lines name their variable already.
        marks = [mark | {"uid": mark["uid"] + (k > 0) * f"-{names[strip[0]]}"} for mark in marks]
        data += [trace | {"yaxis": f"y{suffix}"} for trace in (*traces, *marks)]
        title = figures.quantity_label(model, names[strip[0]])
        more: Json = {}
        if len(strips) > 1:
            title = figures.symbol_label(names[strip[0]])
            more = {"domain": list(domain), "fixedrange": True, "nticks": 4}
        title = title if len(strip) == 1 else "long-run value"
        layout[f"yaxis{suffix}"] = figures.axis(title, interval, **more)
    return _named_once([*data, *branch_traces.keys(state, found, len(columns) > 1)]), layout


def _named_once(data: list[Json]) -> list[Json]:
    names = [trace.get("name") for trace in data]
    return [t | {"showlegend": False} if names[k] in names[:k] else t for k, t in enumerate(data)]


def _interval(state: State, columns: list[int], diagrams: Sequence[Branches]) -> Interval:
    if isinstance(state.diagram.zoom, tuple):
        return state.diagram.zoom
    stable_only = state.diagram.zoom == FIT
    own = branch_traces.extent(diagrams[0], columns, stable_only)
    # Of a pinned diagram only the stable states are drawn.
    ends = own + [x for d in diagrams[1:] for x in branch_traces.extent(d, columns, True)]
    if not own:
        ends += branch_traces.extent(diagrams[0], columns, False)
    names, populations = list(state.model.variables), diagrams[0].restriction.populations
    from_zero = not stable_only and all(names[i] in populations for i in columns)
    if not ends:
        return 0.0, 1.0
    low, high = min(ends), max(ends)
    spare = stable_only * max(LEAST_FITTED * max(-low, high) - (high - low), 0.0) / 2
    return figures.padded(low - spare, high + spare, from_zero, margin=0.1)


def _labelled(state: State, point: Point, columns: list[int]) -> int:
    """The variable beside which a point is named: the invader, or the one the model is about."""
    names, usual = list(state.model.variables), state.model.display.show
    choices = [point.invader, names.index(usual) if usual else None]
    return next((i for i in choices if i is not None and i in columns), columns[0])


def _marker_height(point: Point, columns: list[int]) -> float:
    """On the species that invades, if that is shown; else on the highest."""
    return 0.0 if point.invader in columns else float(point.state[columns].max())


def _points(
    axis: Axis,
    vertical: Axis,
    marked: list[tuple[Point, float, bool]],
    lines: list[Json],
    line_height: float,
) -> list[Json]:
    """`marked` holds each point with its height, and whether it is named here."""
    marked = [each for each in marked if vertical.low <= each[1] <= vertical.high]

    def fractions(x: Floats, y: Floats) -> Floats:
        return np.column_stack([axis.fraction(x), vertical.fraction(y)])

    obstacles = [along(fractions(t["x"], t["y"]), 2) for t in lines if "fill" not in t]
    placer = LabelPlacer(np.vstack([np.empty((0, 2)), *obstacles]), line_height)
    traces = []
    for visible in (False, True):
        group = [(p, y) for p, y, _ in marked if p.visible == visible]
        where = [[p.values[0], y] for p, y in group]
        hover = [
            f"{words.point_name(p, full=True)}: "
            f"{plain_symbol(axis.name)} = {number(p.values[0], 7)}"
            for p, _ in group
        ]
        colour, size = (INK, 8) if visible else (SOFT, 5)
        uid = "points" if visible else "unstable-points"
        traces.append(figures.markers(uid, where, colour, PAPER, "square", size, hover=hover))
    named = [(p, y) for p, y, here in marked if p.visible and here]
    places = np.array([[p.values[0], y] for p, y in named]).reshape(-1, 2)
    texts = [f" {words.point_name(point)} " for point, _ in named]
    placed = [
        placer.place(s[None], text) for s, text in zip(fractions(*places.T), texts, strict=True)
    ]
    clear = [k for k, (_, _, is_clear) in enumerate(placed) if is_clear]
    sides = [placed[k][1] for k in clear]
    return [
        *traces,
        figures.labels("point-labels", places[clear], [texts[k] for k in clear], INK, sides),
    ]


def _in_phase_plane(state: State, axis: Axis, branches: Sequence[Branch]) -> list[Json]:
    if not state.phase.branch or len(state.phase.names) != 2:
        return []
    x, y = figures.joined(b.states[:, indexes_of(state)] for b in branches if b.present.all()).T
    return [
        figures.line(
            "branch", x, y, SOFT, 2, "dot", f"equilibria as {plain_symbol(axis.name)} varies"
        )
    ]


def _points_table(state: State, axis: Axis, points: Sequence[Point]) -> Children:
    if not points:
        return [html.P("None in the diagram's range.")]
    rows = [
        [
            html.Button(
                number(p.values[0], 7),
                className="link",
                title="Set the slider to this value",
                **attributes(data_set=f"{axis.name}={write_number(float(f'{p.values[0]:.9g}'))}"),
            ),
            words.point_name(p, full=True),
            "an attractor" if p.visible else "unstable states only",
        ]
        for p in points
    ]
    return [table([symbol(axis.name), "Kind", "Affects"], rows)]

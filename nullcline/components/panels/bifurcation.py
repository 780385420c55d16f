"""The bifurcation diagram: equilibria first, then cycles."""

from collections.abc import Iterator, Sequence

import numpy as np
from dash import html

from nullcline.components.layout.controls import attributes
from nullcline.components.links.plots import ALL_SPECIES, PERIOD
from nullcline.components.links.settings import Interval
from nullcline.components.links.state import State
from nullcline.components.panels import words
from nullcline.components.panels.framing import indexes_of
from nullcline.components.panels.holding import restriction_notes
from nullcline.components.panels.reply import Reply, Request
from nullcline.components.phrasing import listed, number
from nullcline.components.plotting import figures
from nullcline.components.plotting.figures import DASHES, INK, PAPER, SOFT, Json
from nullcline.components.plotting.labelling import LabelPlacer, along
from nullcline.components.text import Children, symbol, table
from nullcline.models.errors import InputError
from nullcline.models.expressions.typeset import plain_symbol
from nullcline.models.numbers import write_number
from nullcline.solver.axis import Axis
from nullcline.solver.continuation.cycle_branches import CycleBranch, CycleDiagram
from nullcline.solver.continuation.equilibrium_branches import Branch
from nullcline.solver.continuation.points import Point
from nullcline.solver.kernels.base import Floats
from nullcline.solver.long_run.orbit_diagram import COLUMNS
from nullcline.solver.phase_space.stability import Stability
from nullcline.solver.structure.restriction import Restriction

CYCLE = "var(--cycle)"
# Maxima are drawn at so many heights: about one a pixel.
ORBIT_LEVELS = 400
_WIDTHS = {Stability.STABLE: 2.6, Stability.UNSTABLE: 1.3, Stability.NEUTRAL: 2.0}
# Stable lines last, so that they cover unstable ones at the same height.
_ORDER = (Stability.UNSTABLE, Stability.NEUTRAL, Stability.STABLE)


def bifurcation(state: State, request: Request) -> Reply:
    axis, show, model = state.diagram.axis, state.diagram.show, state.model
    if axis is None:
        raise InputError("This model has no parameter to vary.")
    restriction = state.along(axis)
    steady = restriction.equilibrium_diagram()
    with_cycles = request.stage > 0 or show == PERIOD
    cycles = restriction.cycle_diagram() if with_cycles else CycleDiagram((), (), (), ())
    points = sorted(steady.points + cycles.points, key=lambda point: point.values)

    if show == PERIOD:
        data, interval = _periods(cycles.branches)
        title = "period of the cycles"
        marked = [
            (p, p.period or interval[1] / 1.2) for p in points if p.period or p.kind == "homoclinic"
        ]
    else:
        names = list(model.variables) if show == ALL_SPECIES else [show]
        columns = [list(model.variables).index(name) for name in names]
        data = [
            t for i in columns for t in _species(state, i, steady.branches, cycles, len(names) > 1)
        ]
        maxima = restriction.orbit_diagram() if with_cycles else []
        interval = _height(restriction, columns, steady.branches, cycles)
        data = [*_irregular(state, columns, cycles, maxima, state.diagram.zoom or interval), *data]
        data = [*_ghost(state, axis, columns, with_cycles, interval), *data]
        title = figures.quantity_label(model, show) if len(names) == 1 else "long-run value"
        marked = [(p, _marker_height(p, columns)) for p in points]
    interval = state.diagram.zoom or interval
    log = show == PERIOD and interval[0] > 0
    data += _points(axis, marked, data, interval, log)

    named = [f"{words.point_name(p)} at {number(p.values[0])}" for p in points if p.visible]
    summary = (
        f"Bifurcation diagram over {model.label(axis.name)}: {listed(named) or 'no bifurcation'}."
    )
    xaxis = figures.axis(figures.quantity_label(model, axis.name), (axis.low, axis.high), axis.log)
    plot = figures.figure(data, summary, xaxis=xaxis, yaxis=figures.axis(title, interval, log))
    notes = [*restriction_notes(restriction), *steady.notes, *cycles.notes]
    notes += [*steady.problems, *cycles.problems]
    if show == PERIOD and not cycles.branches:
        notes.append("No branch of cycles lies in this range.")
    if model.depends_on_time:
        notes.insert(0, f"The system frozen at t = {number(state.cursor)}.")
    return Reply(
        plots={"bifurcation": plot | {"parameters": [axis.name]}},
        layers={"phase-portrait": _in_phase_plane(state, axis, steady.branches)},
        slots={"diagram-note": " ".join(notes), "points": _points_table(state, axis, points)},
        pending="" if with_cycles else "Following cycles…",
    )


def _pieces(
    branches: Sequence[Branch | CycleBranch], heights: Sequence[Floats], stability: Stability
) -> list[Floats]:
    return [
        np.column_stack([branch.values[run], height[run]])
        for branch, height in zip(branches, heights, strict=True)
        for run in figures.runs_where(branch.stability == stability)
    ]


def _species(
    state: State, i: int, branches: Sequence[Branch], cycles: CycleDiagram, several: bool
) -> Iterator[Json]:
    name, colour = list(state.model.variables)[i], figures.colour(i)
    both_sides = [*cycles.branches, *cycles.branches]
    envelopes = [b.low[:, i] for b in cycles.branches] + [b.high[:, i] for b in cycles.branches]
    for stability in _ORDER:
        word, dash = stability.name.lower(), DASHES[stability]
        if pieces := _pieces(branches, [b.states[:, i] for b in branches], stability):
            label = word
            if several:
                label = state.model.label(name) if stability is Stability.STABLE else ""
            faded = {"opacity": 0.45} if several and stability is Stability.UNSTABLE else {}
            x, y = figures.joined(pieces).T
            yield figures.line(
                f"{word}-{name}", x, y, colour, _WIDTHS[stability], dash, label, **faded
            )
        if pieces := _pieces(both_sides, envelopes, stability):
            x, y = figures.joined(pieces).T
            style = (
                (colour, 1.3, dash)
                if several
                else (CYCLE, _WIDTHS[stability], dash, f"{word} cycle")
            )
            yield figures.line(f"{word}-cycle-{name}", x, y, *style)
    if bands := [
        np.column_stack(
            [[*b.values[run], *b.values[run][::-1]], [*b.low[run, i], *b.high[run, i][::-1]]]
        )
        for b in cycles.branches
        for run in figures.runs_where(b.stability == Stability.STABLE)
    ]:
        tint = colour if several else CYCLE
        x, y = figures.joined(bands).T
        yield figures.line(
            f"band-{name}", x, y, tint, 0, fill="toself", fillcolor=tint, opacity=0.13
        )
    if several and i == len(state.model.variables) - 1:
        yield figures.key_entry("unstable", SOFT, 1.3, "dash")


def _irregular(
    state: State,
    columns: list[int],
    cycles: CycleDiagram,
    maxima: list[tuple[Floats, Floats]],
    interval: Interval,
) -> Iterator[Json]:
    """The orbit diagram, as short dashes of one line, since so many markers would slow a drag.
    A heteroclinic cycle has no maxima to speak of, and is a bar."""
    axis = state.diagram.axis
    assert axis is not None
    for i in columns:
        name, colour = (
            list(state.model.variables)[i],
            SOFT if len(columns) == 1 else figures.colour(i),
        )
        if maxima and maxima[i][0].size:
            level = (interval[1] - interval[0]) / ORBIT_LEVELS
            cells = np.column_stack([axis.fraction(maxima[i][0]), np.round(maxima[i][1] / level)])
            across, up = np.unique(cells, axis=0).T
            x = axis.value(across[:, None] + np.array([-0.5, 0.5, np.nan]) / COLUMNS).ravel()
            label = "maxima of irregular motion" if i == columns[0] else ""
            yield figures.line(
                f"irregular-{name}", x, np.repeat(up * level, 3), colour, 1, name=label, opacity=0.6
            )
        bars = [
            np.array([[at, m.low[i]], [at, m.high[i]]])
            for at, m in cycles.irregular
            if not m.period
        ]
        if bars:
            label = "heteroclinic cycle" if i == columns[0] else ""
            yield figures.curve(
                f"heteroclinic-{name}", figures.joined(bars), colour, 3, "dot", label
            )


def _ghost(
    state: State, axis: Axis, columns: list[int], with_cycles: bool, interval: Interval
) -> Iterator[Json]:
    """The pinned scenario's cursor, and its stable branches if other parameters differ."""
    if state.ghost is None:
        return
    pinned = state.ghost.frozen_at(state.cursor)
    if pinned.with_values({axis.name: state.system.value(axis.name)}) != state.system:
        restriction = Restriction(state.ghost, state.cursor, [axis])
        branches = restriction.equilibrium_diagram().branches
        cycles = restriction.cycle_diagram() if with_cycles else CycleDiagram((), (), (), ())
        traces = (trace for i in columns for trace in _species(state, i, branches, cycles, True))
        yield from (figures.ghosted(trace) for trace in traces if trace["uid"].startswith("stable"))
    yield figures.ghosted(
        figures.line("cursor", [pinned.value(axis.name)] * 2, interval, figures.ACCENT, 1.5)
    )
    yield figures.ghost_key("pinned")


def _periods(branches: Sequence[CycleBranch]) -> tuple[list[Json], Interval]:
    data = []
    for stability in _ORDER:
        if pieces := _pieces(branches, [b.periods for b in branches], stability):
            word, (x, y) = stability.name.lower(), figures.joined(pieces).T
            style = (_WIDTHS[stability], DASHES[stability], f"{word} cycle")
            data.append(figures.line(f"{word}-period", x, y, CYCLE, *style))
    periods = np.concatenate([b.periods for b in branches] or [np.array([1.0, 10.0])])
    return data, (float(periods.min()) / 1.5, float(periods.max()) * 1.5)


def _height(
    restriction: Restriction, columns: list[int], branches: Sequence[Branch], cycles: CycleDiagram
) -> Interval:
    """A range that holds the branches, but not the last stretch of one that leaves for infinity."""
    lines = [(b.values, b.states[:, columns]) for b in branches]
    lines += [(b.values, side[:, columns]) for b in cycles.branches for side in (b.low, b.high)]
    ends = [float(x) for _, m in cycles.irregular for x in (*m.low[columns], *m.high[columns])]
    if not (lines or ends):
        return 0.0, 1.0
    (axis,), names = restriction.axes, list(restriction.model.variables)
    for values, states in lines:
        widths = np.abs(np.gradient(axis.fraction(values))) + 1e-12
        for sign in (-1, 1):
            heights = (sign * states).max(axis=1)
            bulk = float(np.quantile(heights, 0.9, weights=widths, method="inverted_cdf"))
            room = abs(bulk) + abs(float(heights.min()))
            ends.append(sign * min(float(heights.max()), bulk + room))
    from_zero = all(names[i] in restriction.populations for i in columns)
    return figures.padded(min(ends), max(ends), from_zero, margin=0.1)


def _marker_height(point: Point, columns: list[int]) -> float:
    """On the species that invades, if that is shown; else on the highest."""
    return 0.0 if point.invader in columns else float(point.state[columns].max())


def _points(
    axis: Axis, marked: list[tuple[Point, float]], lines: list[Json], interval: Interval, log: bool
) -> list[Json]:
    vertical = Axis("", *interval, log)
    marked = [(point, y) for point, y in marked if interval[0] <= y <= interval[1]]

    def fractions(x: Floats, y: Floats) -> Floats:
        return np.column_stack([axis.fraction(x), vertical.fraction(y)])

    obstacles = [along(fractions(t["x"], t["y"]), 2) for t in lines if "fill" not in t]
    placer = LabelPlacer(np.vstack([np.empty((0, 2)), *obstacles]), line_height=0.085)
    traces = []
    for visible in (False, True):
        group = [(p, y) for p, y in marked if p.visible == visible]
        where = np.array([[p.values[0], y] for p, y in group]).reshape(-1, 2)
        hover = [
            f"{words.point_name(p, full=True)}: "
            f"{plain_symbol(axis.name)} = {number(p.values[0], 7)}"
            for p, _ in group
        ]
        colour, size = (INK, 8) if visible else (SOFT, 5)
        uid = "points" if visible else "unstable-points"
        traces.append(figures.markers(uid, where, colour, PAPER, "square", size, hover=hover))
    texts = [f" {words.point_name(point)} " for point, _ in group]
    placed = [
        placer.place(s[None], text) for s, text in zip(fractions(*where.T), texts, strict=True)
    ]
    clear = [k for k, (_, _, is_clear) in enumerate(placed) if is_clear]
    sides = [placed[k][1] for k in clear]
    return [
        *traces,
        figures.labels("point-labels", where[clear], [texts[k] for k in clear], INK, sides),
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

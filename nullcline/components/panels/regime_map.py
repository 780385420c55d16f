"""The regime map, and the bifurcation curves over it."""

from collections.abc import Iterator, Sequence

import numpy as np

from nullcline.components.links.state import State
from nullcline.components.panels import words
from nullcline.components.panels.holding import restriction_notes
from nullcline.components.panels.reply import Reply, Request
from nullcline.components.phrasing import listed, number
from nullcline.components.plotting import figures
from nullcline.components.plotting.figures import INK, PAPER, Json
from nullcline.components.plotting.labelling import LabelPlacer, region_middles
from nullcline.components.plotting.outcome_colours import outcome_fills
from nullcline.models.errors import InputError
from nullcline.models.expressions.typeset import plain_symbol
from nullcline.solver.continuation.bifurcation_curves import Axes, Curve, CurveDiagram
from nullcline.solver.continuation.points import Kind, Point
from nullcline.solver.long_run.regimes import RegimeMap
from nullcline.solver.structure.restriction import Restriction

COARSE, FINE = 14, 100
_STAGES = ("Finding bifurcation curves…", "Refining the map…", "Following cycles…", "")
_STYLES: dict[Kind, tuple[str, str]] = {
    "fold": (figures.colour(2), "solid"),
    "transcritical": (INK, "solid"),
    "pitchfork": (INK, "dot"),
    "hopf": (figures.colour(0), "dash"),
    "homoclinic": (figures.colour(1), "dot"),
    "cycle-fold": (figures.colour(3), "solid"),
    "period-doubling": (figures.colour(4), "dash"),
}


def regime_panel(state: State, request: Request) -> Reply:
    if (axes := state.map_axes) is None:
        raise InputError("A regime map needs two parameters.")
    model, restriction = state.model, state.along(*axes)
    stage = min(request.stage, len(_STAGES) - 1)
    found = restriction.regime_map(FINE if stage > 1 else COARSE)
    diagrams: list[CurveDiagram] = [restriction.local_curves()] if stage > 0 else []
    diagrams += restriction.global_curves() if stage > 2 else []
    plot = regime_figure(restriction, found, diagrams)
    notes = restriction_notes(restriction)
    notes += [problem for diagram in diagrams for problem in diagram.problems]
    if model.depends_on_time:
        notes.insert(0, f"The system frozen at t = {number(state.cursor)}.")
    return Reply(
        plots={"regime-map": plot | {"parameters": [axis.name for axis in axes]}},
        slots={"map-note": " ".join(notes)},
        pending=_STAGES[stage],
    )


def regime_figure(
    restriction: Restriction, found: RegimeMap | None, diagrams: Sequence[CurveDiagram]
) -> Json:
    """Without a map, the bifurcation curves alone."""
    model, axes = restriction.model, (restriction.axes[0], restriction.axes[1])
    data, names = _regions(restriction, found) if found else ([], [])
    data += _curves([curve for diagram in diagrams for curve in diagram.curves])
    data += _points(axes, [point for diagram in diagrams for point in diagram.points])
    xaxis, yaxis = (
        figures.axis(figures.quantity_label(model, a.name), (a.low, a.high), a.log, showgrid=False)
        for a in axes
    )
    summary = f"Regime map over {listed([model.label(a.name) for a in axes])}. {'. '.join(names)}."
    return figures.figure(data, summary, xaxis=xaxis, yaxis=yaxis)


def _regions(restriction: Restriction, found: RegimeMap) -> tuple[list[Json], list[str]]:
    model, axes, species = restriction.model, restriction.axes, not restriction.totals
    undecided = [regime[0].kind == "undecided" for regime in found.regimes]
    # In the order of the regimes themselves, so that a number seldom changes as the map refines.
    order = sorted(
        range(len(undecided)), key=lambda k: (undecided[k], len(found.regimes[k]), found.regimes[k])
    )
    marks = ["?" if undecided[k] else str(order.index(k) + 1) for k in range(len(order))]
    names = [f"{marks[k]}: {words.regime_name(model, found.regimes[k], species)}" for k in order]
    colours = outcome_fills([found.regimes[k] for k in order])
    fills, stripes = [each[0] for each in colours], [each[1:] for each in colours]
    cells = np.argsort(order)[found.cells]
    edges = [axis.value(np.linspace(0, 1, len(found.xs) + 1)) for axis in axes]
    middles = region_middles(found.cells, order)
    where = [[found.xs[column], found.ys[row]] for row, column in middles.values()]
    return [
        figures.regions("regimes", edges[0], edges[1], cells, fills, names, stripes),
        *(
            figures.striped(f"stripes-{n}-{layer}", edges[0], edges[1], cells == n, fill, layer)
            for n, more in enumerate(stripes)
            for layer, fill in enumerate(more)
        ),
        figures.labels("regime-numbers", where, [marks[k] for k in middles]),
    ], names


def _curves(curves: Sequence[Curve]) -> Iterator[Json]:
    """Faint where only unstable states are affected."""
    for kind, (colour, dash) in _STYLES.items():
        named = False
        for visible in (True, False):
            pieces = [
                curve.values[run]
                for curve in curves
                if curve.kind == kind
                for run in figures.runs_where((curve.visible[1:] | curve.visible[:-1]) == visible)
            ]
            if pieces:
                name = "" if named else words.POINT_NAMES[kind]
                uid, (x, y) = kind if visible else f"unstable-{kind}", figures.joined(pieces).T
                width, opacity = (2.2, 1.0) if visible else (1.2, 0.45)
                yield figures.line(uid, x, y, colour, width, dash, name, opacity=opacity)
                named = True


def _points(axes: Axes, points: Sequence[Point]) -> Iterator[Json]:
    where = np.array([point.values for point in points]).reshape(-1, 2)
    fractions = np.column_stack(
        [axis.fraction(values) for axis, values in zip(axes, where.T, strict=True)]
    )
    hover = [
        f"{words.point_name(point)}: "
        + ", ".join(
            f"{plain_symbol(a.name)} = {number(v, 7)}"
            for a, v in zip(axes, point.values, strict=True)
        )
        for point in points
    ]
    yield figures.markers("points", where, INK, PAPER, "square", 8, hover=hover)
    placer, texts = LabelPlacer(fractions), [f" {words.point_name(point)} " for point in points]
    placed = [
        placer.place(fraction[None], text) for fraction, text in zip(fractions, texts, strict=True)
    ]
    clear = [k for k, (_, _, is_clear) in enumerate(placed) if is_clear]
    yield figures.labels(
        "point-labels", where[clear], [texts[k] for k in clear], INK, [placed[k][1] for k in clear]
    )

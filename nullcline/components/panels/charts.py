"""The further figures that a paper declares: functions, surfaces and overlaid scenarios."""

import numpy as np

from nullcline.components.links.plots import default_plane
from nullcline.components.links.state import State, charts_of, figure_titles
from nullcline.components.links.tabs import FOOD_WEB
from nullcline.components.panels.captions import is_unchanged
from nullcline.components.panels.food_web import FOOD_WEB_CAPTION, food_web
from nullcline.components.panels.reply import Reply, Request
from nullcline.components.phrasing import listed
from nullcline.components.plotting import figures, strips
from nullcline.components.plotting.figures import Json
from nullcline.components.plotting.labelling import LabelPlacer, along
from nullcline.components.text import prose
from nullcline.models.errors import InputError
from nullcline.models.model import Scenario
from nullcline.models.papers.paper_schema import Line, Panel, Sweep
from nullcline.solver.axis import Axis
from nullcline.solver.checkpoints import checkpoint
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.trajectory import Trajectory, integrate
from nullcline.solver.kernels.base import Floats

SAMPLES, SURFACE_SAMPLES = 240, 60
MAX_PANELS = 4
_SHADES = [f"var(--shade-{k})" for k in range(3)]


def chart_panel(state: State, request: Request) -> Reply:
    if state.chart not in figure_titles(state.variant):
        raise InputError("This model has no further figures.")
    if state.chart == FOOD_WEB:
        plots, caption = [food_web(state.model)], FOOD_WEB_CAPTION
    else:
        chart = charts_of(state.variant)[state.chart]
        plots = [(_surface if p.kind == "surface" else _lines)(state, p) for p in chart.panels]
        caption = chart.caption
        moved = state.scenario.values != state.model.defaults().values and not is_unchanged(state)
        if chart.facts and moved:
            caption += " This was written for the default values, and some have been changed."
    blank: list[Json] = [{}] * (MAX_PANELS - len(plots))
    named = {f"chart-{k}": plot for k, plot in enumerate(plots + blank)}
    return Reply(named, slots={"chart-caption": prose(caption)})


def _swept(scenario: Scenario, expression: str, sweeps: dict[str, Floats]) -> Floats:
    """An expression's values, with what is not swept held at the scenario's."""
    variables = list(scenario.model.variables)
    states = np.tile(scenario.start, (len(next(iter(sweeps.values()))), 1))
    for name in sweeps.keys() & set(variables):
        states[:, variables.index(name)] = sweeps[name]
    varied = {name: values for name, values in sweeps.items() if name not in variables}
    values = Dynamics(scenario.frozen_at()).evaluate((expression,), states, varied)[:, 0]
    return np.where(np.isfinite(values), values, np.nan)


def _run(scenario: Scenario, line: Line) -> tuple[Dynamics, Trajectory]:
    dynamics = Dynamics(scenario.frozen_at(line.frozen_at or 0.0))
    start = np.array(scenario.start)
    return dynamics, integrate(dynamics, start, scenario.span, running_clock=line.frozen_at is None)


def _points(state: State, panel: Panel, line: Line) -> tuple[Floats, Floats]:
    checkpoint()
    scenario = state.scenario.with_settings(line.settings)
    if panel.across and line.expression:
        xs = np.linspace(*panel.across.range, SAMPLES)
        return xs, _swept(scenario, line.expression, {panel.across.name: xs})
    dynamics, run = _run(scenario, line)
    if panel.kind == "orbits":
        across, up = (list(state.model.variables).index(n) for n in default_plane(state.model))
        return run.states[:, across], run.states[:, up]
    clock = {"t": run.times} if line.frozen_at is None else {}
    return run.times, dynamics.evaluate((line.expression,), run.states, clock)[:, 0]


def _sweep_label(state: State, sweep: Sweep) -> str:
    return figures.plain(sweep.label) or figures.quantity_label(state.model, sweep.name)


def _lines(state: State, panel: Panel) -> Json:
    model = state.model
    data = []
    for k, line in enumerate(panel.lines):
        style = (figures.SOFT, 1.6, "dash") if line.dashed else (figures.colour(k), 2.0, "solid")
        data.append(
            figures.curve(
                f"line-{k}", np.column_stack(_points(state, panel, line)), *style, line.label
            )
        )
    across, up = figures.time_label(model), ""
    if panel.kind == "orbits":
        across, up = (figures.quantity_label(model, name) for name in default_plane(model))
    elif panel.across:
        across = _sweep_label(state, panel.across)
    summary = f"{panel.title}: {listed([line.label for line in panel.lines])}."
    curves = [np.column_stack([trace["x"], trace["y"]]) for trace in data]
    points = np.vstack(curves)
    points = points[np.isfinite(points).all(axis=1) & ((points[:, 1] > 0) | (not panel.log))]
    if not points.size:
        raise InputError(f"{panel.title} has no finite value at these settings.")
    (left, bottom), (right, top) = points.min(axis=0), points.max(axis=0)
    wide = figures.padded(left, right, margin=0.04 if panel.kind == "orbits" else 0.0)
    high = (bottom / 1.5, top * 1.5) if panel.log else figures.padded(bottom, top, margin=0.1)
    high = panel.range or high
    vertical = Axis("", high[0], high[1], panel.log)
    under = [] if panel.kind == "orbits" else strips.underlays(data, wide, vertical)
    if len(curves) > 1:
        data += _line_labels(panel, data, curves, (Axis("", *wide), vertical))
    data = [*_shades(state, panel, high), *under, *data]
    axes = {"xaxis": figures.axis(across, wide), "yaxis": figures.axis(up, high, panel.log)}
    return figures.figure(data, summary, **axes) | {"heading": panel.title}


def _shades(state: State, panel: Panel, interval: tuple[float, float]) -> list[Json]:
    if not (panel.shades and panel.across):
        return []
    edges = np.linspace(*panel.across.range, SAMPLES + 1)
    middles = {panel.across.name: (edges[1:] + edges[:-1]) / 2}
    cells = np.full(SAMPLES, -1)
    for k, shade in reversed(list(enumerate(panel.shades))):
        cells[_swept(state.scenario, shade.where, middles) == 1] = k
    names = [shade.label if k in cells else "" for k, shade in enumerate(panel.shades)]
    return [
        figures.regions(
            "shades", edges, np.array(interval), cells[None], _SHADES, [*names, "", ""][:3]
        )
    ]


def _line_labels(
    panel: Panel, traces: list[Json], curves: list[Floats], axes: tuple[Axis, Axis]
) -> list[Json]:
    """So that no line is known by its colour alone."""
    with np.errstate(all="ignore"):
        fractions = [
            np.column_stack([axes[0].fraction(c[:, 0]), axes[1].fraction(c[:, 1])]) for c in curves
        ]
    placer, labels = LabelPlacer(along(np.vstack(fractions)), line_height=0.07), []
    for line, trace, curve, fraction in zip(panel.lines, traces, curves, fractions, strict=True):
        rows = np.flatnonzero(((fraction >= 0) & (fraction <= 1)).all(axis=1))[::-1]
        if rows.size:
            rows = rows[:: 1 + rows.size // 24]
            k, side, _ = placer.place(fraction[rows], line.label)
            text, colour = [f" {line.label} "], trace["line"]["color"]
            labels.append(
                figures.labels(f"{trace['uid']}-label", curve[rows[k]], text, colour, side)
            )
    return labels


def _surface(state: State, panel: Panel) -> Json:
    assert panel.across and panel.up
    line, sweeps = panel.lines[0], (panel.across, panel.up)
    xs, ys = (np.linspace(*sweep.range, SURFACE_SAMPLES) for sweep in sweeps)
    grid = {s.name: values.ravel() for s, values in zip(sweeps, np.meshgrid(xs, ys), strict=True)}
    heights = _swept(state.scenario.with_settings(line.settings), line.expression, grid).reshape(
        ys.size, xs.size
    )
    trace = {
        "uid": "surface",
        "type": "contour",
        "x": xs,
        "y": ys,
        "z": heights,
        "name": figures.plain(line.label),
        "colorscale": "Cividis",
        "ncontours": 14,
        "colorbar": {
            "thickness": 12,
            "outlinewidth": 0,
            "title": {"text": figures.plain(line.label), "side": "right"},
        },
        "line": {"width": 0.5},
    }
    xaxis, yaxis = (figures.axis(_sweep_label(state, sweep), sweep.range) for sweep in sweeps)
    summary = f"{panel.title}: contours of {line.label}."
    return figures.figure([trace], summary, xaxis=xaxis, yaxis=yaxis) | {"heading": panel.title}

"""The time series. Species of very different size get strips of their own."""

import numpy as np

from nullcline.components.links.settings import Interval
from nullcline.components.links.state import State
from nullcline.components.panels.jumps import time_marks
from nullcline.components.panels.pinning import pinned_label
from nullcline.components.phrasing import listed, number
from nullcline.components.plotting import figures
from nullcline.components.plotting.figures import Json
from nullcline.components.plotting.labelling import end_labels
from nullcline.components.plotting.strips import strip_domains, strip_suffix, underlays
from nullcline.models.expressions.typeset import plain_symbol
from nullcline.models.model import Scenario
from nullcline.solver.axis import Axis
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.disturbed import run_of
from nullcline.solver.integration.trajectory import Trajectory
from nullcline.solver.kernels.base import Floats

# A species whose peak is this many times below a strip's greatest starts a new strip.
DWARFED = 15.0
MAX_AUTOMATIC_STRIPS = 3
MAX_READOUTS = 8
DECADES_SHOWN = 12
# An axis that leaves out 0 and spans less than this share of its values is pointed out.
MAGNIFIED = 0.15

Strips = list[list[str]]


def time_series(state: State, run: Trajectory, held: Strips | None) -> tuple[Json, Strips]:
    model = state.model
    columns = _columns(state, state.scenario, run)
    ghost = run_of(state.ghost) if state.ghost else None
    pinned = _columns(state, state.ghost, ghost) if state.ghost and ghost else {}
    observations = state.data.observations
    measured = (
        dict(zip(observations.names, observations.values.T, strict=True)) if observations else {}
    )
    span = state.series.zoom or (0.0, state.scenario.span)
    first, last = run.times.searchsorted(span).tolist()
    seen = slice(min(max(first - 1, 0), len(run.times) - 1), last + 1)
    fits = held is not None and sorted(name for strip in held for name in strip) == sorted(columns)
    strips = held if held and fits and all(held) else _strips(state, columns, seen)

    data, layout = [], {}
    domains = strip_domains([1.0 if strip[0] in model.variables else 0.5 for strip in strips])
    # A label's height, as a share of a plot that has the whole stage's height, or half of it.
    tall = state.stage.focus == "time-series" or len(state.stage.plots) < 3
    label_height, magnified = 0.04 if tall else 0.075, []
    for k, (strip, domain) in enumerate(zip(strips, domains, strict=True)):
        suffix = strip_suffix(k)
        log = state.series.scale == "log" and strip[0] in model.variables
        shown = [columns[name][seen] for name in strip]
        if not state.series.zoom:
            shown += [
                other[name] for other in (pinned, measured) for name in strip if name in other
            ]
        interval = _range(state, strip, np.concatenate(shown), log)
        if strip[0] in model.variables and 0 < interval[1] - interval[0] < MAGNIFIED * interval[0]:
            magnified += strip
        title = ", ".join(map(figures.symbol_label, strip))
        ticks = 6 if len(strips) == 1 else 4
        layout[f"yaxis{suffix}"] = figures.axis(
            title, interval, log, domain=list(domain), fixedrange=True, nticks=ticks
        )
        on: Json = {"yaxis": f"y{suffix}"}
        if model.depends_on_time:
            cursor = [state.cursor] * 2
            data.append(figures.line(f"time-cursor{k}", cursor, interval, figures.INK, 1.5, **on))
        if state.scenario.disturbances.jumps:
            data += time_marks(state, run, strip, interval, suffix)
        lines = []
        for name in strip:
            label, colour = _appearance(state, name)
            if ghost:
                data.append(
                    figures.ghosted(figures.line(name, ghost.times, pinned[name], colour, **on))
                )
            if observations and name in measured:
                data.append(figures.observed(model, name, observations.times, measured[name], **on))
            lines.append(
                figures.line(f"series-{name}", run.times, columns[name], colour, name=label, **on)
            )
        if len(lines) > 1:
            data += underlays(lines, span, Axis("", *interval, log))
        data += lines
        ends = {plain_symbol(name): float(columns[name][seen][-1]) for name in strip}
        placed = end_labels(ends, Axis("", *interval, log), label_height / (domain[1] - domain[0]))
        for name, (y, text) in zip(strip, placed, strict=True):
            style = (_appearance(state, name)[1], "middle right")
            data.append(figures.labels(f"end-{name}", [span[1], y], [text], *style, **on))

    if ghost:
        data.append(figures.ghost_key(pinned_label(state)))
    anchor = f"y{strip_suffix(len(strips) - 1)}"
    clock = figures.plain(observations.clock) if observations else ""
    title = clock or figures.time_label(model, observations.origin if observations else 0.0)
    layout["xaxis"] = figures.axis(title, span, anchor=anchor)
    summary = f"Time series to t = {number(run.times[-1])}. " + " ".join(
        f"{model.label(name)}: from {number(columns[name][0], 3)} "
        f"to {number(columns[name][-1], 3)}, peak {number(columns[name].max(), 3)}."
        for name in model.variables
    )
    plot = figures.figure(data, summary, margin={"r": 34}, **layout)
    quiet = "Without the noise: see Chance and disturbance. " * state.scenario.is_noisy
    return plot | {"remark": (quiet + _magnification(magnified, columns, seen)).strip()}, strips


def _magnification(names: list[str], columns: dict[str, Floats], seen: slice) -> str:
    shares = {name: np.ptp(columns[name][seen]) / columns[name][seen].max() for name in names}
    sizes = [f"{plain_symbol(n)} varies by only {number(100 * x, 2)} %" for n, x in shares.items()]
    return f"Magnified: {listed(sizes)}." if sizes else ""


def _columns(state: State, scenario: Scenario, run: Trajectory) -> dict[str, Floats]:
    columns = dict(zip(state.model.variables, run.states.T, strict=True))
    if readouts := tuple(state.model.display.readouts)[:MAX_READOUTS]:
        values = Dynamics(scenario.frozen_at()).evaluate(
            readouts, run.states, {"t": run.times, **run.varied}
        )
        columns |= dict(zip(readouts, values.T, strict=True))
    return columns


def _appearance(state: State, name: str) -> tuple[str, str]:
    model = state.model
    if name in model.variables:
        label, colour = model.variables[name].label, figures.species_colour(model, name)
    else:
        place = list(model.display.readouts).index(name)
        label = model.display.readouts[name].label
        colour = figures.colour(len(model.variables) + place) if place else figures.SOFT
    unit = (model.variables.get(name) or model.display.readouts[name]).unit
    return f"{label} {plain_symbol(name)}{f' ({unit})' if unit else ''}".strip(), colour


def _strips(state: State, columns: dict[str, Floats], seen: slice) -> Strips:
    names = list(state.model.variables)
    extra = [name for name in columns if name not in names]
    # One more strip each would leave no room for any.
    readouts = [[name] for name in extra] if len(extra) <= 2 else [extra]
    if state.series.scale == "apart":
        return [[name] for name in names] + readouts
    if state.series.scale != "auto":
        return [names, *readouts]
    peaks = {name: float(np.abs(columns[name][seen]).max()) for name in names}
    strips: Strips = []
    for name in sorted(names, key=lambda name: -peaks[name]):
        dwarfed = bool(strips) and 0 < DWARFED * peaks[name] < peaks[strips[-1][0]]
        if not strips or (dwarfed and len(strips) < MAX_AUTOMATIC_STRIPS):
            strips.append([])
        strips[-1].append(name)
    return [sorted(strip, key=names.index) for strip in strips] + readouts


def _range(state: State, strip: list[str], values: Floats, log: bool) -> Interval:
    values = values[np.isfinite(values) & (values > 0) if log else np.isfinite(values)]
    if values.size == 0:
        return 0.1, 1.0
    low, high = float(values.min()), float(values.max())
    if log:
        high = max(high, 1e-280)
        return max(low, high * 10.0**-DECADES_SHOWN) / 1.6, high * 1.6
    populations = low >= 0 and state.restriction.populations.issuperset(strip)
    return figures.padded(low, high, populations and (state.series.scale != "apart" or high == 0))

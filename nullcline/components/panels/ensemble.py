"""Noisy runs: their spread over time and in the plane, and the share that has died out."""

import numpy as np

from nullcline.components.links.presentation import NOISY
from nullcline.components.links.state import State
from nullcline.components.panels import framing, words
from nullcline.components.panels.basins import basin_traces
from nullcline.components.panels.jumps import JUMP
from nullcline.components.panels.phase_portrait import phase_portrait
from nullcline.components.panels.reply import Hold, Reply, Request
from nullcline.components.phrasing import listed, number
from nullcline.components.plotting import figures
from nullcline.components.plotting.figures import INK, Json
from nullcline.components.plotting.strips import strip_domains, strip_suffix
from nullcline.models.errors import InputError
from nullcline.models.expressions.typeset import plain_symbol
from nullcline.models.model import Scenario
from nullcline.solver.chance.ensembles import Ensemble, ensemble, risk_along, share_interval
from nullcline.solver.chance.sampling import noisy_populations
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.disturbed import run_of
from nullcline.solver.kernels.base import Flags, Floats

# The runs of the pictures before the last. A drag gets only the first.
PREVIEWS, RISK_RUNS = (50, 200, 1000, 4000), (20, 200)
# A population this many times its usual size is left outside the plots, or it would hide the rest.
FAR = 3.0
MAX_STRIPS, BASIN_CELLS = 4, 60
_NO_NOISE = "Move a slider of noise from 0, to see many runs."
_CLOUD = ("ghost-", "arrows-of", "run-arrows", "kept", "trajectory", "jumps", "selected", "eigen")


def noise_panel(state: State, request: Request) -> Reply:
    scenario, view = state.scenario, state.chance
    if not (scenario.is_noisy or state.stage.has(*NOISY)):
        slots = {"noise-summary": _NO_NOISE, "ensemble-note": "", "extinction-note": ""}
        return Reply({name: {} for name in NOISY}, slots=slots)
    counts = [*(count for count in PREVIEWS if count < view.runs), view.runs]
    stage = 0 if request.dragging else request.stage
    found = ensemble(scenario, counts[min(stage, len(counts) - 1)], view.seed)
    is_planar = len(state.phase.names) == 2
    shaded = is_planar and state.phase.basins
    pending = f"{found.runs} of {view.runs} runs…" if stage < len(counts) - 1 else ""
    pending = pending or "Adding the basins…" * (shaded and stage < len(counts))
    counted = _counted(scenario, found.mortal, found.extinct[-1])
    plots = {
        "ensemble": spread_figure(scenario, found),
        "extinction": extinction_figure(scenario, found) if counted else {},
        "cloud": _cloud(state, found, shaded and stage >= len(counts)) if is_planar else {},
    }
    slots = {
        "noise-summary": " ".join([*noise_notes(scenario, found), *_broken_totals(state)]),
        "ensemble-note": " ".join(
            [f"{found.runs} runs, seed {view.seed}.", found.problem, *found.notes]
        ),
        "extinction-note": extinction_note(scenario, found),
    }
    return Reply(plots, slots=slots, pending="" if request.dragging else pending)


def risk_panel(state: State, request: Request) -> Reply:
    scenario, axis = state.scenario, state.diagram.axis
    if not (state.chance.risk or state.stage.has("risk")):
        return Reply({"risk": {}})
    if axis is None:
        raise InputError("This model has no parameter to vary.")
    runs = min(RISK_RUNS[request.stage > 0], state.chance.runs) if scenario.is_noisy else 1
    anchored = scenario.with_trial_values({axis.name: axis.low})
    populations = tuple(noisy_populations(scenario).tolist())
    found, data = risk_along(anchored, axis, runs, state.chance.seed, populations), []
    worst = np.nan_to_num(found.shares).max(axis=0)
    counted = _counted(anchored, found.mortal, worst)
    for i in counted:
        name = list(state.model.variables)[i]
        data += _shares(scenario, name, found.values, found.shares[:, i], found.runs)
    title = f"{_gone(scenario).lower()} at t = {number(scenario.span)} (%)"
    figure = figures.figure(
        data,
        f"The share of runs {title}, over {state.model.label(axis.name)}.",
        xaxis=figures.axis(
            figures.quantity_label(state.model, axis.name), (axis.low, axis.high), axis.log
        ),
        yaxis=figures.axis(title, (-3, 103)),
    )
    note = f"At {found.values.size} values, with {found.runs.min():.0f} runs or more at each."
    note = note if scenario.is_noisy else f"At {found.values.size} values, without noise."
    note += " Gaps are where runs could not finish." * bool(np.isnan(found.shares).any())
    empty = [] if counted else ["There is nothing to count: set a threshold."]
    note = " ".join([note, *empty, *_cautions(scenario, counted, worst)])
    pending = "Adding more runs…" * (scenario.is_noisy and not request.stage)
    return Reply({"risk": figure}, slots={"risk-note": note}, pending=pending)


def noise_notes(scenario: Scenario, found: Ensemble) -> list[str]:
    """The noise as it was understood."""
    own, terms = scenario.disturbances, []
    for name, is_population in zip(scenario.model.variables, found.populations, strict=True):
        x, parts = plain_symbol(name), []
        if sigma := dict(own.environmental).get(name):
            parts.append(f"{number(sigma)}{f' {x}' * bool(is_population)} dW")
        if variance := dict(own.demographic).get(name):
            parts.append(f"√({number(variance)} {x}) dW")
        terms += [f"{' + '.join(parts)} to d{x}"] * bool(parts)
    notes = [f"The noise adds {listed(terms)}. Each dW is independent, in Itô's sense."] * bool(
        terms
    )
    if wiener := listed([plain_symbol(name) for name in scenario.model.wiener]):
        notes.append(f"White noise in the equations: {wiener}.")
    return notes


def extinction_note(scenario: Scenario, found: Ensemble) -> str:
    model, shares = scenario.model, []
    counted = _counted(scenario, found.mortal, found.extinct[-1])
    for i in counted:
        share = found.extinct[-1, i]
        low, high = (_percent(float(x)) for x in share_interval(share, found.runs))
        interval = f" ({low} to {high})" * scenario.is_noisy
        shares.append(f"{model.label(list(model.variables)[i])} {_percent(share)} %{interval}")
    if not shares:
        return ""
    intervals = ", with 95 % intervals" * scenario.is_noisy
    note = f"{_gone(scenario)} at t = {number(found.times[-1])}{intervals}: {'; '.join(shares)}."
    return " ".join([note, *_cautions(scenario, counted, found.extinct[-1])])


def _cautions(scenario: Scenario, counted: list[int], shares: Floats) -> list[str]:
    """Where a share of all or of none says nothing about the risk."""
    model, own, names = scenario.model, scenario.disturbances, list(scenario.model.variables)
    assigned = {name for event in own.events for name, _ in event.changes}
    factored, exposed = (
        Dynamics(scenario.frozen_at()).factored,
        dict(own.demographic + own.threshold),
    )
    absent, immortal = [], []
    for i in counted:
        if factored[i] and scenario.start[i] == 0 and names[i] not in assigned:
            absent.append(model.label(names[i]))
        elif not (shares[i] or names[i] in exposed or model.wiener):
            immortal.append(model.label(names[i]))
    notes = [f"Absent from the start: {listed(absent)}."] * bool(absent)
    if immortal:
        unless = ", unless an event leaves 0" * bool(assigned & set(names))
        notes.append(
            f"Without a threshold or demographic variance, no decline of {listed(immortal, 'or')} "
            f"counts, however deep{unless}."
        )
    return notes


def _broken_totals(state: State) -> list[str]:
    own = state.scenario.disturbances
    noisy = dict(own.environmental + own.demographic)
    is_broken = any(
        weight and name in noisy
        for total in state.restriction.totals
        for name, weight in zip(state.model.variables, total.weights, strict=True)
    )
    return ["The noise changes a total that the equations keep."] * is_broken


def spread_figure(scenario: Scenario, found: Ensemble) -> Json:
    model, names = scenario.model, list(scenario.model.variables)
    columns = list(range(len(names)))
    strips = [[i] for i in columns] if len(names) <= MAX_STRIPS else [columns]
    quiet, scales = run_of(scenario).states, [v.scale for v in model.variables.values()]
    data, layout = [], {}
    for k, (strip, domain) in enumerate(zip(strips, strip_domains([1] * len(strips)), strict=True)):
        on: Json = {"yaxis": f"y{strip_suffix(k)}"}
        for i in strip:
            name, colour = names[i], figures.species_colour(model, names[i])
            lowest, low, median, high, highest = found.quantiles[:, :, i]
            runs = figures.joined(
                np.column_stack([found.example_times, x[:, i]]) for x in found.examples
            )
            data += [
                _band(f"spread-90-{name}", found.times, lowest, highest, colour, 0.13) | on,
                _band(f"spread-50-{name}", found.times, low, high, colour, 0.2) | on,
                figures.curve(f"examples-{name}", runs, colour, 0.7, opacity=0.6, **on),
                figures.line(
                    f"median-{name}", found.times, median, colour, 2.6, name=model.label(name), **on
                ),
            ]
        values = np.concatenate(
            [each[..., strip].ravel() for each in (found.quantiles, found.examples)]
        )
        limit = FAR * max(np.abs(quiet[:, strip]).max(), *(scales[i] for i in strip))
        is_real = not found.populations[strip].all()
        values = np.clip(
            values[np.isfinite(values)], *((-np.inf, np.inf) if is_real else (0, limit))
        )
        ends = float(values.min(initial=np.inf)), float(values.max(initial=-np.inf))
        interval = figures.padded(*ends, not is_real) if values.size else None
        title = ", ".join(figures.symbol_label(names[i]) for i in strip)
        layout[f"yaxis{strip_suffix(k)}"] = figures.axis(
            title, interval, domain=list(domain), nticks=4
        )
    data += [
        figures.key_entry("median", INK, 2.6),
        figures.key_entry("single runs", INK, 0.7),
        figures.key_entry("half of the runs", INK, 9) | {"opacity": 0.3},
        figures.key_entry("nine tenths", INK, 9.1) | {"opacity": 0.13},
    ]
    medians = [
        f"{model.label(n)} {number(found.quantiles[2, -1, i], 3)}" for i, n in enumerate(names)
    ]
    anchor = f"y{strip_suffix(len(strips) - 1)}"
    xaxis = figures.axis(figures.time_label(model), (0.0, scenario.span), anchor=anchor)
    summary = f"{found.runs} noisy runs. Medians at the end: {listed(medians)}."
    return figures.figure(data, summary, xaxis=xaxis, **layout)


def extinction_figure(scenario: Scenario, found: Ensemble) -> Json:
    names, data = list(scenario.model.variables), []
    for i in _counted(scenario, found.mortal, found.extinct[-1]):
        data += _shares(scenario, names[i], found.times, found.extinct[:, i], found.runs)
    data += [figures.key_entry("95 % interval", INK, 9) | {"opacity": 0.18}] * scenario.is_noisy
    return figures.figure(
        data,
        extinction_note(scenario, found),
        xaxis=figures.axis(figures.time_label(scenario.model), (0.0, scenario.span)),
        yaxis=figures.axis(f"{_gone(scenario).lower()} (% of runs)", (-3, 103)),
    )


def _counted(scenario: Scenario, mortal: Flags, shares: Floats) -> list[int]:
    """What is always supplied, such as carrion, is left out unless it does run out."""
    factored, set_for = (
        Dynamics(scenario.frozen_at()).factored,
        dict(scenario.disturbances.threshold),
    )
    return [
        i
        for i, name in enumerate(scenario.model.variables)
        if mortal[i] and (factored[i] or name in set_for or shares[i] > 0)
    ]


def _percent(share: float) -> str:
    """Never rounded to all or none."""
    return number(100 * share, 2 if share < 0.1 else 3 if share < 0.999 else 6)


def _gone(scenario: Scenario) -> str:
    return "Extinct" if words.species_of(scenario.model) else "At 0"


def _shares(
    scenario: Scenario, name: str, xs: Floats, shares: Floats, runs: Floats | int
) -> list[Json]:
    colour, label = figures.species_colour(scenario.model, name), scenario.model.label(name)
    low, high = (100 * end for end in share_interval(shares, runs))
    band = [_band(f"interval-{name}", xs, low, high, colour, 0.18)] * scenario.is_noisy
    return [*band, figures.line(f"extinct-{name}", xs, 100 * shares, colour, 2.4, name=label)]


def _band(uid: str, xs: Floats, low: Floats, high: Floats, colour: str, opacity: float) -> Json:
    known = np.isfinite(low)
    outlines = [
        np.array([[*xs[r], *xs[r][::-1]], [*low[r], *high[r][::-1]]]).T
        for r in figures.runs_where(known[1:] & known[:-1])
    ]
    fill: Json = {"fill": "toself", "fillcolor": colour, "opacity": opacity}
    return figures.curve(uid, figures.joined(outlines), colour, 0, **fill)


def _cloud(state: State, found: Ensemble, with_basins: bool) -> Json:
    runs, points = framing.runs_of(state), found.cloud[:, framing.indexes_of(state)]
    plane = framing.plane_of(state, runs, Hold())
    if points.size and not isinstance(state.phase.zoom, tuple):
        reach = np.quantile(points, [0.01, 0.99], axis=0).T.tolist()
        across, up = (
            (min(a, c), max(b, min(1.05 * d, b + FAR * (b - a))))
            for (a, b), (c, d) in zip(plane.window, reach, strict=True)
        )
        plane = framing.plane_of(state, runs, Hold(window=(across, up)))
    figure = phase_portrait(state, runs, plane, dragging=True)
    figure["data"] = [trace for trace in figure["data"] if not trace["uid"].startswith(_CLOUD)]
    label = f"{len(points)} runs at t = {number(state.scenario.span)}"
    if outside := np.count_nonzero(~figures.within(points, plane.window)):
        label += f", of which {outside} out of view"
    cloud = figures.markers(
        "cloud", points, JUMP, size=5, name=label, opacity=0.45, cliponaxis=True
    )
    cloud["marker"]["line"]["width"] = 0
    figure["data"].append(cloud)
    if with_basins:
        basins = state.restriction.basins(plane, BASIN_CELLS)
        figure["data"] += basin_traces(state.model, basins, not state.restriction.totals)
    return figure | {"summary": f"In the phase portrait without noise: {label}."}

"""Fitting the model to the data in the link."""

import math

import numpy as np
from dash import html

from nullcline.components.links.state import State
from nullcline.components.panels.reply import Reply, Request
from nullcline.components.phrasing import number
from nullcline.components.plotting import figures
from nullcline.components.plotting.figures import Json
from nullcline.components.text import symbol, table
from nullcline.models.errors import InputError
from nullcline.models.model import Model
from nullcline.solver.inference.fitting import ATTEMPTS, FitProblem, fit
from nullcline.solver.inference.intervals import LEVEL, Band

BAND_OPACITY = 0.22


def fit_panel(state: State, request: Request) -> Reply:
    """Each stage adds one starting guess, and a last one the intervals if they are wanted."""
    model, data = state.model, state.data.observations
    if data is None:
        raise InputError("Add data first.")
    if not state.data.free:
        raise InputError("Tick at least one value to fit.")
    attempts = min(request.stage + 1, ATTEMPTS)
    problem = FitProblem(state.scenario, data, state.data.free, state.data.scale)
    found = fit(problem, attempts, state.data.intervals and request.stage >= ATTEMPTS)
    ends = found.intervals.ends if found.intervals else {}
    rows = [
        [
            symbol(name),
            model.label(name) + (" at the start" if name in model.variables else ""),
            number(value, 6),
            "not determined"
            if math.isinf(error := found.standard_errors[name])
            else number(error, 2),
            *([_interval(*ends[name])] if ends else []),
        ]
        for name, value in found.estimates.items()
    ]
    logs = " of logarithms" if state.data.scale == "log" else ""
    result = [
        html.P(
            f"Sum of squares{logs}: {number(found.sum_of_squares, 6)}. "
            f"{found.agreeing} of {attempts} starting guesses led here."
        ),
        table(
            ["", "Meaning", "Estimate", "Standard error", *[f"{LEVEL:.0%} interval"] * bool(ends)],
            rows,
        ),
        *(html.P(warning, className="message") for warning in found.warnings),
    ]
    reach = 1.15 * float(np.nanmax(np.abs(found.residuals))) or 1.0
    traces = [figures.line("zero", data.times[[0, -1]], [0, 0], figures.SOFT, 1)]
    traces += [
        figures.observed(model, name, data.times, column)
        for name, column in zip(data.names, found.residuals.T, strict=True)
    ]
    plot = figures.figure(
        traces,
        f"Residuals of the fit, up to {number(reach / 1.15, 3)} in size.",
        xaxis=figures.axis(
            data.clock or figures.time_label(model, data.origin),
            figures.padded(0, data.times[-1], margin=0.03),
        ),
        yaxis=figures.axis("ln(data / model)" if logs else "data − model", (-reach, reach)),
    )
    pending = f"Trying guess {attempts + 1} of {ATTEMPTS}…" if attempts < ATTEMPTS else ""
    if state.data.intervals and request.stage == ATTEMPTS - 1:
        pending = "Finding the intervals…"
    estimates = {name: f"{value:.7g}" for name, value in found.estimates.items()}
    bands = band_traces(model, found.intervals.band) if found.intervals else {}
    return Reply(
        {"residuals": plot},
        slots={"fit-result": result},
        pending=pending,
        extra={"estimates": estimates, "bands": bands},
    )


def band_traces(model: Model, band: Band) -> dict[str, Json]:
    """By variable. The caller knows which axis each belongs on."""
    times, traces = np.concatenate([band.times, band.times[::-1]]), {}
    for name, (low, high) in band.edges.items():
        colour = figures.species_colour(model, name)
        outline = figures.line(f"band-{name}", times, np.concatenate([low, high[::-1]]), colour, 0)
        traces[name] = outline | {"fill": "toself", "fillcolor": colour, "opacity": BAND_OPACITY}
    # One patch in the legend stands for all.
    for trace in list(traces.values())[:1]:
        trace["meta"] = {"names": [], "classes": [[figures.FAINT, f"{LEVEL:.0%} band"]]}
    return traces


def _interval(low: float | None, high: float | None) -> str:
    if low is None or high is None:
        known = [
            f"{word} {number(x, 4)}"
            for word, x in (("above", low), ("below", high))
            if x is not None
        ]
        return known[0] if known else "none found"
    # With digits enough to tell the ends apart.
    digits = next((d for d in range(4, 9) if number(low, d - 1) != number(high, d - 1)), 9)
    return f"{number(low, digits)} to {number(high, digits)}"

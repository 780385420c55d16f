"""Fitting the model to the data in the link."""

import math

import numpy as np
from dash import html

from nullcline.components.links.state import State
from nullcline.components.panels.reply import Reply, Request
from nullcline.components.phrasing import number
from nullcline.components.plotting import figures
from nullcline.components.text import symbol, table
from nullcline.models.errors import InputError
from nullcline.solver.inference.fitting import ATTEMPTS, FitProblem, fit


def fit_panel(state: State, request: Request) -> Reply:
    """Each stage adds one starting guess."""
    model, data = state.model, state.data.observations
    if data is None:
        raise InputError("Add data first.")
    if not state.data.free:
        raise InputError("Tick at least one value to fit.")
    attempts = min(request.stage + 1, ATTEMPTS)
    found = fit(FitProblem(state.scenario, data, state.data.free, state.data.scale), attempts)
    rows = [
        [
            symbol(name),
            model.label(name) + (" at the start" if name in model.variables else ""),
            number(value, 6),
            "not determined"
            if math.isinf(error := found.standard_errors[name])
            else number(error, 2),
        ]
        for name, value in found.estimates.items()
    ]
    logs = " of logarithms" if state.data.scale == "log" else ""
    result = [
        html.P(
            f"Sum of squares{logs}: {number(found.sum_of_squares, 6)}. "
            f"{found.agreeing} of {attempts} starting guesses led here."
        ),
        table(["", "Meaning", "Estimate", "Standard error"], rows),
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
            figures.time_label(model, data.origin), figures.padded(0, data.times[-1], margin=0.03)
        ),
        yaxis=figures.axis("ln(data / model)" if logs else "data − model", (-reach, reach)),
    )
    return Reply(
        {"residuals": plot},
        slots={"fit-result": result},
        pending=f"Trying guess {attempts + 1} of {ATTEMPTS}…" if attempts < ATTEMPTS else "",
        extra={"estimates": {name: f"{value:.7g}" for name, value in found.estimates.items()}},
    )

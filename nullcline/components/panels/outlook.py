"""The long run: the sentence above the plots, the tables, and the cycles in the phase portrait."""

from collections.abc import Iterator

import numpy as np
from dash import html

from nullcline.components.layout.controls import attributes
from nullcline.components.links.state import State
from nullcline.components.panels import words
from nullcline.components.panels.framing import indexes_of
from nullcline.components.panels.headline import headline
from nullcline.components.panels.holding import restriction_notes
from nullcline.components.panels.phase_space import lifted
from nullcline.components.panels.reply import Reply, Request
from nullcline.components.panels.selection import selection_of
from nullcline.components.phrasing import complex_list, number
from nullcline.components.plotting import figures
from nullcline.components.plotting.figures import CYCLE, Json
from nullcline.components.text import Children, symbol, table
from nullcline.solver.long_run.attractors import AttractorSearch
from nullcline.solver.long_run.cycles import Cycle
from nullcline.solver.phase_space.stability import Stability


def outlook(state: State, request: Request) -> Reply:
    found = state.restriction.long_run(state.restriction.forcing_period > 0)[0]
    sentence, warning = headline(state)
    slots = {
        "diagram-warning": warning,
        "sentence": sentence,
        "equilibria": _equilibria_table(state),
        "cycles": _cycles_table(state, found),
    }
    return Reply(layers={"phase-portrait": list(cycle_traces(state, found))}, slots=slots)


def _cycles(found: AttractorSearch) -> list[Cycle]:
    return [c for c in (*found.attractors, *found.unstable_cycles) if isinstance(c, Cycle)]


def cycle_traces(state: State, found: AttractorSearch) -> Iterator[Json]:
    columns = indexes_of(state)
    for stability in (Stability.STABLE, Stability.UNSTABLE):
        curves = [c.closed_curve[:, columns] for c in _cycles(found) if c.stability is stability]
        if curves and len(columns) > 1:
            points, name = figures.joined(curves, len(columns)), stability.name.lower()
            dash = figures.DASHES[stability]
            trace = figures.curve(f"{name}-cycle", points, CYCLE, 3, dash, f"{name} cycle")
            yield lifted(trace, points) if len(columns) == 3 else trace


def _equilibria_table(state: State) -> Children:
    found = state.every_equilibrium
    frozen = f"Of the system frozen at t = {number(state.cursor)}."
    note = [html.P(frozen, className="note")] if state.model.depends_on_time else []
    note += [
        html.P(text, className="note")
        for text in restriction_notes(state.restriction, len(found) > len(state.equilibria))
    ]
    if not found:
        return [*note, html.P("There is no equilibrium.")]
    rows = [
        [
            *(number(x, 6) for x in e.state),
            html.Strong(e.kind) if e.stable else e.kind,
            complex_list(e.eigenvalues),
            html.Button(
                "Show why",
                title="Its Jacobian and eigenvalues, as the sliders move",
                **attributes(data_action="select", data_selection=str(selection_of(e, state))),
            ),
        ]
        for e in found
    ]
    head = ["Type", "Eigenvalues", html.Span("Working", className="unseen")]
    return [*note, table([*map(symbol, state.model.variables), *head], rows)]


def _cycles_table(state: State, found: AttractorSearch) -> Children:
    rows = [
        [
            *(
                f"{number(a)} to {number(b)}" if b > a else number(a)
                for a, b in zip(c.low, c.high, strict=True)
            ),
            c.stability.name.lower(),
            words.period_text(c.period, 6),
            complex_list(np.asarray(c.multipliers)),
        ]
        for c in _cycles(found)
    ]
    head = [*map(symbol, state.model.variables), "Type", "Period", "Floquet multipliers"]
    return [html.H3("Cycles"), table(head, rows)] if rows else []

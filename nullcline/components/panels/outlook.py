"""The long run: the sentence above the plots, the tables, and the cycles in the phase portrait."""

from collections.abc import Iterator

import numpy as np
from dash import html

from nullcline.components.links.state import State
from nullcline.components.panels import words
from nullcline.components.panels.framing import indexes_of
from nullcline.components.panels.phase_space import lifted
from nullcline.components.panels.reply import Reply, Request
from nullcline.components.phrasing import number
from nullcline.components.plotting import figures
from nullcline.components.plotting.figures import Json
from nullcline.components.text import Children, symbol, table
from nullcline.solver.long_run.attractors import AttractorSearch, find_attractors, omega_limit
from nullcline.solver.long_run.cycles import Cycle
from nullcline.solver.phase_space.stability import Complexes, Stability

CYCLE = "var(--cycle)"


def outlook(state: State, request: Request) -> Reply:
    model, system, start = state.model, state.system, state.scenario.start
    found = find_attractors(system)
    if model.depends_on_time:
        frozen = words.happening(model, found, None, ())
        sentence = f"Frozen at t = {number(state.cursor)}, {frozen[0].lower()}{frozen[1:]}"
    else:
        pairs = zip(model.variables.items(), start, strict=True)
        missing = [model.label(name) for (name, v), x in pairs if v.is_population and x == 0]
        sentence = words.happening(model, found, omega_limit(system, start), missing)
    slots = {
        "sentence": sentence,
        "equilibria": _equilibria_table(state),
        "cycles": _cycles_table(state, found),
    }
    return Reply(layers={"phase-portrait": list(cycle_traces(state, found))}, slots=slots)


def complex_list(values: Complexes) -> str:
    """Conjugate pairs are written once."""
    ordered = sorted((v for v in values if v.imag >= -1e-12 * abs(v)), key=lambda v: -v.real)
    return ",  ".join(
        number(v.real, 3) + (f" ± {number(v.imag, 3)}i" if v.imag > 1e-12 * abs(v) else "")
        for v in ordered
    )


def _cycles(found: AttractorSearch) -> list[Cycle]:
    return [c for c in (*found.attractors, *found.unstable_cycles) if isinstance(c, Cycle)]


def cycle_traces(state: State, found: AttractorSearch) -> Iterator[Json]:
    columns = indexes_of(state)
    for stability in (Stability.STABLE, Stability.UNSTABLE):
        curves = [c.closed_curve[:, columns] for c in _cycles(found) if c.stability is stability]
        if curves:
            points, name = figures.joined(curves, len(columns)), stability.name.lower()
            dash = figures.DASHES[stability]
            trace = figures.curve(f"{name}-cycle", points, CYCLE, 3, dash, f"{name} cycle")
            yield lifted(trace, points) if len(columns) == 3 else trace


def _equilibria_table(state: State) -> Children:
    found = state.equilibria
    frozen = f"Of the system frozen at t = {number(state.cursor)}."
    note = [html.P(frozen, className="note")] if state.model.depends_on_time else []
    if not found:
        return [*note, html.P("There is no equilibrium.")]
    rows = [
        [
            *(number(x, 6) for x in e.state),
            html.Strong(e.kind) if e.stable else e.kind,
            complex_list(e.eigenvalues),
        ]
        for e in found
    ]
    return [*note, table([*map(symbol, state.model.variables), "Type", "Eigenvalues"], rows)]


def _cycles_table(state: State, found: AttractorSearch) -> Children:
    rows = [
        [
            *(
                f"{number(a)} to {number(b)}" if b > a else "0"
                for a, b in zip(c.low, c.high, strict=True)
            ),
            c.stability.name.lower(),
            number(c.period, 6),
            complex_list(np.asarray(c.multipliers)),
        ]
        for c in _cycles(found)
    ]
    head = [*map(symbol, state.model.variables), "Type", "Period", "Floquet multipliers"]
    return [html.H3("Cycles"), table(head, rows)] if rows else []

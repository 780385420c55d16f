"""The long run: the sentence above the plots, the tables, and the cycles in the phase portrait."""

from collections.abc import Iterator

import numpy as np
from dash import html

from nullcline.components.links.state import State
from nullcline.components.panels import words
from nullcline.components.panels.framing import indexes_of
from nullcline.components.panels.holding import held_totals, restriction_notes
from nullcline.components.panels.phase_space import lifted
from nullcline.components.panels.reply import Reply, Request
from nullcline.components.phrasing import number, sentence_case
from nullcline.components.plotting import figures
from nullcline.components.plotting.figures import Json
from nullcline.components.text import Children, symbol, table
from nullcline.solver.long_run.attractors import AttractorSearch
from nullcline.solver.long_run.cycles import Cycle
from nullcline.solver.phase_space.stability import Complexes, Stability

CYCLE = "var(--cycle)"


def outlook(state: State, request: Request) -> Reply:
    model, restriction = state.model, state.restriction
    forced = restriction.forcing_period > 0
    found, own = restriction.long_run(forced)
    conditions = [f"with {held_totals(restriction)}"] if restriction.totals else []
    if model.depends_on_time and not forced:
        conditions.insert(0, f"frozen at t = {number(state.cursor)}")
        sentence = words.happening(model, found, None, (), not restriction.totals)
    else:
        pairs = zip(model.variables.items(), state.scenario.start, strict=True)
        missing = [model.label(n) for (n, _), x in pairs if n in restriction.populations and x == 0]
        sentence = words.happening(model, found, own, missing, not restriction.totals)
    if conditions:
        sentence = sentence_case(f"{' '.join(conditions)}, {sentence[0].lower()}{sentence[1:]}")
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
        ]
        for e in found
    ]
    return [*note, table([*map(symbol, state.model.variables), "Type", "Eigenvalues"], rows)]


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

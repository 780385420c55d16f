"""Equilibria in the phase portrait: their marks, their lines, and the one that is selected."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from nullcline.components.links.state import State
from nullcline.components.panels.selection import selected, selection_of
from nullcline.components.phrasing import number
from nullcline.components.plotting import figures
from nullcline.components.plotting.arrows import RUN_ARROW_HEAD, chevrons
from nullcline.components.plotting.figures import FAINT, INK, NOW, PAPER, Json
from nullcline.models.expressions.typeset import plain_symbol
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.kernels.base import Floats
from nullcline.solver.phase_space.angles import periodic_shifts
from nullcline.solver.phase_space.continua import equilibrium_curves
from nullcline.solver.phase_space.equilibria import Equilibrium, equilibria
from nullcline.solver.phase_space.plane import Plane
from nullcline.solver.phase_space.stability import Stability

# Half its length, as a fraction of the window.
EIGENVECTOR = 0.17
# Name, symbol and fill.
MARKS = {
    "stable": ("stable", "circle", INK),
    "unstable": ("unstable", "circle", PAPER),
    "saddle": ("saddle", "diamond", PAPER),
    "neutral": ("neutral", "square", FAINT),
}
LINE_WORDS = {
    Stability.STABLE: "attracting",
    Stability.UNSTABLE: "repelling",
    Stability.NEUTRAL: "neutral",
}
# Lines of equilibria are followed to so many times the size of a variable that is not shown.
HIDDEN_REACH = 3.0


def mark_of(equilibrium: Equilibrium) -> str:
    if equilibrium.stability is Stability.UNSTABLE and equilibrium.kind.startswith("saddle"):
        return "saddle"
    return equilibrium.stability.name.lower()


def state_text(state: State, values: Floats) -> str:
    pairs = zip(state.model.variables, values.tolist(), strict=True)
    return ", ".join(f"{plain_symbol(name)} = {number(value)}" for name, value in pairs)


def _in_view(state: Floats, plane: Plane) -> bool:
    (left, right), (bottom, top) = plane.window
    return bool(left <= state[plane.across] <= right and bottom <= state[plane.up] <= top)


def places_in_view(states: Iterable[Floats], plane: Plane) -> list[tuple[float, float]]:
    return [(state[plane.across], state[plane.up]) for state in states if _in_view(state, plane)]


def lines_of_equilibria(state: State, plane: Plane) -> Iterator[Json]:
    if all(e.isolated for e in state.equilibria):
        return
    system, plane = state.restriction.in_plane(plane)
    dynamics, samples = Dynamics(system), [e.state for e in equilibria(system) if not e.isolated]
    sizes = np.abs(np.vstack([*samples, plane.through, dynamics.scale])).max(axis=0)
    window = [(-HIDDEN_REACH * size, HIDDEN_REACH * size) for size in sizes.tolist()]
    window[plane.across], window[plane.up] = plane.window
    curves = equilibrium_curves(system, tuple(window))
    for stability, word in LINE_WORDS.items():
        if pieces := [
            curve.states[run][:, [plane.across, plane.up]]
            for curve in curves
            for run in figures.runs_where(
                (curve.stability == stability)
                & dynamics.admits(curve.states)[1:]
                & dynamics.admits(curve.states)[:-1]
            )
        ]:
            style = (INK, 3.5, figures.DASHES[stability], f"{word} line of equilibria")
            yield figures.curve(f"{word}-line", figures.joined(pieces), *style)


def equilibrium_marks(
    state: State, plane: Plane, as_lines: bool, pointable: bool
) -> Iterator[Json]:
    sliced = set(state.restriction.in_plane(plane)[0].model.variables) - set(state.phase.names)
    names = list(state.model.variables)
    held = [(i, x) for i, x in enumerate(plane.through) if names[i] in sliced]
    groups: dict[tuple[bool, str], list[Equilibrium]] = {}
    beyond = state.restriction.reaches_beyond(plane)
    found = list(state.every_equilibrium if beyond else state.equilibria)
    if (periods := Dynamics(state.system).periods).any():
        found = [
            replace(e, state=e.state + shift)
            for e in found
            for shift in periodic_shifts(periods, plane, e.state)
        ]
    for e in found:
        if _in_view(e.state, plane) and (e.isolated or not as_lines):
            on_slice = all(abs(e.state[i] - x) <= 0.02 * abs(e.state[i]) + 1e-4 for i, x in held)
            groups.setdefault((on_slice, mark_of(e)), []).append(e)
    # Stable ones last, so that no projection of another hides them.
    for (on_slice, mark), members in sorted(groups.items(), key=lambda g: g[0][1] == "stable"):
        name, symbol, fill = MARKS[mark]
        named = members if pointable else []
        yield figures.markers(
            f"{mark}-equilibria{'' if on_slice else '-off-slice'}",
            places_in_view((e.state for e in members), plane),
            INK,
            fill,
            symbol,
            10 if on_slice else 7,
            name if on_slice or (True, mark) not in groups else "",
            [f"{e.kind}: {state_text(state, e.state)}" for e in named],
            customdata=[str(selection_of(e, state)) for e in named],
        )


def selection_marks(state: State, plane: Plane) -> Iterator[Json]:
    """A ring, and in a planar system the directions of its real eigenvectors."""
    if (found := selected(state)) is None or not _in_view(found.state, plane):
        return
    pair, dynamics = [plane.across, plane.up], Dynamics(state.system)
    centre = found.state[pair]
    if found.eigenvalues.size == 2 and not (
        state.restriction.totals or found.eigenvalues.imag.any()
    ):
        matrix = dynamics.jacobians(found.state, *dynamics.linearise(found.state))[0]
        values, vectors = np.linalg.eig(np.nan_to_num(matrix[np.ix_(pair, pair)]))
        for k, (value, vector) in enumerate(zip(values.real, vectors.real.T, strict=True)):
            half = vector * EIGENVECTOR / np.hypot(*(vector / np.ptp(plane.window, axis=1)))
            ends, ways = centre + np.array([-half, half]), np.array([-half, half]) * np.sign(value)
            tips = ends if value > 0 else (ends + centre) / 2
            line = figures.joined([ends, chevrons(tips, ways, RUN_ARROW_HEAD, 0.0, plane.window)])
            name = f"eigenvector of {number(value, 3)}"
            yield figures.curve(f"eigenvector-{k}", line, figures.colour(3 + 3 * k), 3, name=name)
    yield figures.markers("selected", centre, INK, NOW, size=21, name="selected")

"""Why an equilibrium is of its kind: its Jacobian, its eigenvalues, its trace and determinant."""

import math

import numpy as np
from dash import html

from nullcline.components.links.state import State
from nullcline.components.panels.equilibrium_marks import state_text
from nullcline.components.panels.reply import Reply, Request
from nullcline.components.panels.selection import is_odd, selected
from nullcline.components.phrasing import complex_list, number, sentence_case
from nullcline.components.plotting import figures
from nullcline.components.plotting.figures import FAINT, INK, NOW, SOFT, Json
from nullcline.components.text import Children, aligned, matrix_equation
from nullcline.models.expressions.jacobian import symbolic_jacobian
from nullcline.models.expressions.typeset import Math, plain_symbol
from nullcline.models.expressions.typeset_derivatives import typeset_with_derivatives
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.kernels.base import Floats
from nullcline.solver.phase_space.equilibria import Equilibrium
from nullcline.solver.phase_space.stability import Complexes

# The path of the eigenvalues along the diagram's branch has at most so many points.
PATH_POINTS = 90
# The axes hold this share of that path; the rest may run far off.
HELD = 0.8
# An entry below this fraction of its column's largest is rounding.
ROUNDING = 1e-11
STABLE_SIDE = "var(--shade-0)"


def working(state: State, request: Request) -> Reply:
    if (found := selected(state)) is None:
        gone = "This equilibrium does not exist at these values." if state.phase.selected else ""
        text = html.P(gone or "There is no equilibrium.")
        return Reply({"eigenvalues": {}, "trace-determinant": {}}, slots={"jacobian": text})
    path, planar = _path(state, found), found.eigenvalues.size == 2
    plots = {
        "eigenvalues": _complex_plane(state, found, path),
        "trace-determinant": _trace_determinant(state, found, path) if planar else {},
    }
    return Reply(plots, slots={"jacobian": _jacobian(state, found)})


def _jacobians(state: State, states: Floats, values: Floats | None = None) -> Floats:
    """Without the species that are left out. `values` are of the diagram's parameter."""
    dynamics, axis = Dynamics(state.system), state.diagram.axis
    names = [axis.name] if axis and values is not None else []
    whole = dynamics.jacobians(states, *dynamics.linearise(states, names, values))
    kept = _kept(state)
    return whole[:, kept][:, :, kept]


def _kept(state: State) -> list[int]:
    return [
        i for i, name in enumerate(state.model.variables) if name not in state.restriction.absent
    ]


def _jacobian(state: State, found: Equilibrium) -> Children:
    matrix, kept = _jacobians(state, found.state)[0], _kept(state)
    sizes = np.abs(found.state[kept]) + Dynamics(state.system).scale[kept]
    terms = np.abs(matrix) * sizes / sizes[:, None]
    matrix = np.where(terms < ROUNDING * terms.max(), 0.0, matrix)
    numbers = [[Math("mn", number(x, 3)) for x in row] for row in matrix.tolist()]
    facts = [f"Eigenvalues: {complex_list(found.eigenvalues)}."]
    if found.eigenvalues.size == 2:
        trace, determinant = _invariants(found.eigenvalues[None])[0]
        facts.append(f"Trace {number(trace, 3)}, determinant {number(determinant, 3)}.")
    if state.restriction.totals:
        facts.append("Each total that is held adds an eigenvalue of 0, which is left out.")
    if state.model.depends_on_time:
        facts.append(f"Frozen at t = {number(state.cursor)}.")
    parts = [
        html.P([html.Strong(sentence_case(found.kind)), f" at {state_text(state, found.state)}."]),
        html.P(" ".join(facts)),
    ]
    if (symbolic := symbolic_jacobian(state.model)) is None:
        return [*parts, matrix_equation([numbers]), html.P("In symbols it is too large to show.")]
    symbols = [[typeset_with_derivatives(symbolic.rows[i][j]) for j in kept] for i in kept]
    where = [tuple(map(typeset_with_derivatives, sides)) for sides in symbolic.where]
    explained = [html.P("where"), aligned([(a, b) for a, b in where])] if where else []
    return [*parts, matrix_equation([numbers, symbols]), *explained]


def _path(state: State, found: Equilibrium) -> Complexes:
    """Rows of its eigenvalues as the diagram's parameter moves, for as long as it exists."""
    nothing, axis = np.empty((0, found.eigenvalues.size), complex), state.diagram.axis
    if axis is None or (along := state.along(axis)).totals or state.restriction.totals:
        return nothing
    value = state.system.value(axis.name)
    branches = [
        b for b in along.equilibrium_diagram().branches if (b.present == found.present).all()
    ]
    if not (
        branches and axis.low <= value <= axis.high and along.absent == state.restriction.absent
    ):
        return nothing
    sizes = np.abs(found.state) + 1e-3 * Dynamics(state.system).scale
    gaps = [
        np.abs(axis.fraction(b.values) - axis.fraction(value))
        + np.abs((b.states - found.state) / sizes).max(axis=1)
        for b in branches
    ]
    branch, gap = min(zip(branches, gaps, strict=True), key=lambda pair: pair[1].min())
    matrices = np.nan_to_num(_jacobians(state, branch.states, branch.values[:, None]))
    inside = np.flatnonzero(found.present[_kept(state)])
    blocks = np.concatenate([_jacobians(state, found.state), matrices])[:, inside][:, :, inside]
    own, *others = map(is_odd, np.linalg.eigvals(blocks))
    alike = np.array(others) == own
    if not alike.any():
        return nothing
    stretches = np.cumsum(np.diff(alike, prepend=alike[0]))
    rows = np.flatnonzero(stretches == stretches[np.where(alike, gap, np.inf).argmin()])
    return np.linalg.eigvals(matrices[rows[:: 1 + rows.size // PATH_POINTS]]).astype(complex)


def _path_name(state: State) -> str:
    return f"as {plain_symbol(state.diagram.axis.name)} varies" if state.diagram.axis else ""


def _reach(now: Floats, path: Floats) -> float:
    """A size that holds most of the path, on a ladder so that axes stay still in a drag."""
    most = float(np.quantile(path, HELD)) if path.size else 0.0
    size = max(float(now.max()), most, 0.0)
    return figures.padded(0.0, size, from_zero=True, margin=0.15)[1] if size else 0.0


def _complex_plane(state: State, found: Equilibrium, path: Complexes) -> Json:
    now = found.eigenvalues
    left, right = (_reach(side * now.real, (side * path.real).max(axis=1)) for side in (-1, 1))
    top = _reach(now.imag, path.imag.max(axis=1)) or max(left, right) or 1.0
    width = max(left, right, 0.1 * top)
    left, right = max(left, 0.45 * width), max(right, 0.45 * width)
    top *= 1.2
    box = np.array([[-left, -top], [0, -top], [0, top], [-left, top]])
    hover = [complex_list(np.array([complex(x.real, abs(x.imag))])) for x in now]
    data = [
        figures.curve(
            "band-stable", box, STABLE_SIDE, 0, fill="toself", fillcolor=STABLE_SIDE, opacity=0.5
        ),
        figures.line("zero", [-left, right, np.nan, 0, 0], [0, 0, np.nan, -top, top], SOFT, 1),
        figures.labels("fades", [0, top], ["fades  "], SOFT, "bottom left"),
        figures.labels("grows", [0, top], ["  grows"], SOFT, "bottom right"),
        figures.markers(
            "path", _places(path), FAINT, size=2, name=_path_name(state), cliponaxis=True
        ),
        figures.markers("eigenvalues", _places(now), INK, NOW, size=11, name="now", hover=hover),
    ]
    axes = {
        "xaxis": figures.axis(
            "real part", (-left, right), showgrid=False, fixedrange=True, nticks=4
        ),
        "yaxis": figures.axis("imaginary part", (-top, top), showgrid=False, fixedrange=True),
    }
    summary = f"Eigenvalues in the complex plane: {complex_list(now)}."
    return figures.figure(data, summary, **axes) | {"heading": "Eigenvalues"}


def _places(values: Complexes) -> Floats:
    return np.column_stack([values.real.ravel(), values.imag.ravel()])


def _invariants(pairs: Complexes) -> Floats:
    """The trace and the determinant for each row of two eigenvalues."""
    traces = pairs.sum(axis=1).real
    traces[np.abs(traces) < ROUNDING * np.abs(pairs).max(axis=1, initial=0.0)] = 0.0
    return np.column_stack([traces, pairs.prod(axis=1).real])


def _trace_determinant(state: State, found: Equilibrium, path: Complexes) -> Json:
    now, trail = _invariants(found.eigenvalues[None]), _invariants(path)
    wide = _reach(np.abs(now[:, 0]), np.abs(trail[:, 0]))
    top, bottom = (_reach(side * now[:, 1], side * trail[:, 1]) for side in (1, -1))
    # With room for every region: the parabola leaves through the top, well inside the corners.
    top = max(top, bottom / 2, (wide / 6) ** 2) or 1.0
    wide, bottom = max(wide, 2.5 * math.sqrt(top)), max(bottom, 0.3 * top)
    edge = 2 * math.sqrt(top)
    traces = np.linspace(-edge, edge, 81)
    box = np.array([[-wide, 0], [0, 0], [0, top], [-wide, top]])
    data = [
        figures.curve(
            "band-stable", box, STABLE_SIDE, 0, fill="toself", fillcolor=STABLE_SIDE, opacity=0.5
        ),
        figures.line("zero", [-wide, wide, np.nan, 0, 0], [0, 0, np.nan, 0, top], SOFT, 1),
        figures.line("parabola", traces, traces**2 / 4, SOFT, 1.2),
        figures.labels("stable", [-wide, top], [" stable"], SOFT, "bottom right"),
        figures.labels("unstable", [wide, top], ["unstable "], SOFT, "bottom left"),
        figures.labels("foci", [0, 0.7 * top], ["foci"], SOFT),
        figures.labels(
            "nodes", [[-wide, 0], [wide, 0]], [" nodes", "nodes "], SOFT, ["top right", "top left"]
        ),
        figures.labels("saddles", [0, -bottom], ["saddles"], SOFT, "top center"),
        *([figures.curve("path", trail, FAINT, 2.5, name=_path_name(state))] if trail.size else []),
        figures.markers("place", now, INK, NOW, size=11, name="now"),
    ]
    axes = {
        "xaxis": figures.axis("trace", (-wide, wide), showgrid=False, fixedrange=True, nticks=4),
        "yaxis": figures.axis("determinant", (-bottom, top), showgrid=False, fixedrange=True),
    }
    summary = f"Trace {number(now[0, 0], 3)} and determinant {number(now[0, 1], 3)}: {found.kind}."
    return figures.figure(data, summary, **axes) | {"heading": "Trace and determinant"}

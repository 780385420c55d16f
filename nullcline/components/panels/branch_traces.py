"""The lines of a bifurcation diagram, and the range that holds them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nullcline.components.links.settings import Interval
from nullcline.components.links.state import State
from nullcline.components.panels.pinning import pinned_label
from nullcline.components.plotting import figures
from nullcline.components.plotting.figures import CYCLE, DASHES, INK, SOFT, Json
from nullcline.solver.axis import Axis
from nullcline.solver.continuation.cycle_branches import CycleBranch, CycleDiagram
from nullcline.solver.continuation.equilibrium_branches import Branch
from nullcline.solver.kernels.base import Floats
from nullcline.solver.long_run.orbit_diagram import COLUMNS
from nullcline.solver.phase_space.stability import Stability
from nullcline.solver.structure.restriction import Restriction

NO_CYCLES = CycleDiagram((), (), (), ())
# Maxima are drawn at so many heights: about one a pixel.
ORBIT_LEVELS = 400
# Enough for labels to keep clear of a level line.
FLAT_POINTS = 40
_WIDTHS = {Stability.STABLE: 2.6, Stability.UNSTABLE: 1.3, Stability.NEUTRAL: 2.0}
# Stable lines last, so that they cover unstable ones at the same height.
_ORDER = (Stability.UNSTABLE, Stability.NEUTRAL, Stability.STABLE)


class Branches(NamedTuple):
    restriction: Restriction
    steady: Sequence[Branch]
    cycles: CycleDiagram

    @property
    def axis(self) -> Axis:
        return self.restriction.axes[0]


def _pieces(
    branches: Sequence[Branch | CycleBranch], heights: Sequence[Floats], stability: Stability
) -> list[Floats]:
    pieces = [
        np.column_stack([branch.values[run], height[run]])
        for branch, height in zip(branches, heights, strict=True)
        for run in figures.runs_where(branch.stability == stability)
    ]
    # Dashed lines that all lie at 0 would fill one another's gaps, and look solid.
    zeros: list[list[float]] = []
    for low, high in sorted((p[:, 0].min(), p[:, 0].max()) for p in pieces if not p[:, 1].any()):
        if zeros and low <= zeros[-1][1]:
            zeros[-1][1] = max(zeros[-1][1], high)
        else:
            zeros.append([low, high])
    flat = [
        np.column_stack([np.linspace(a, b, FLAT_POINTS), np.zeros(FLAT_POINTS)]) for a, b in zeros
    ]
    return flat + [piece for piece in pieces if piece[:, 1].any()]


def species(found: Branches, i: int, several: bool) -> Iterator[Json]:
    """Among `several` variables the legend names each, and `keys` explains the dashes."""
    model, cycles = found.restriction.model, found.cycles.branches
    name, colour = list(model.variables)[i], figures.colour(i)
    envelopes = [b.low[:, i] for b in cycles] + [b.high[:, i] for b in cycles]
    if several:
        yield figures.key_entry(model.label(name), colour, 2.6) | {"uid": f"key-of-{name}"}
    for stability in _ORDER:
        word, style = stability.name.lower(), (_WIDTHS[stability], DASHES[stability])
        if pieces := _pieces(found.steady, [b.states[:, i] for b in found.steady], stability):
            faded = {"opacity": 0.55} if several and stability is Stability.UNSTABLE else {}
            points = figures.joined(pieces)
            trace = figures.curve(f"{word}-{name}", points, colour, *style, word, **faded)
            yield trace | {"showlegend": False, "name": model.label(name)} if several else trace
        if pieces := _pieces([*cycles, *cycles], envelopes, stability):
            points = figures.joined(pieces)
            yield figures.curve(f"{word}-cycle-{name}", points, CYCLE, *style, f"{word} cycle")
    if bands := [
        np.column_stack(
            [[*b.values[run], *b.values[run][::-1]], [*b.low[run, i], *b.high[run, i][::-1]]]
        )
        for b in cycles
        for run in figures.runs_where(b.stability == Stability.STABLE)
    ]:
        band = figures.joined(bands)
        yield figures.curve(
            f"band-{name}", band, CYCLE, 0, fill="toself", fillcolor=CYCLE, opacity=0.13
        )


def keys(state: State, found: Branches, several: bool) -> Iterator[Json]:
    for stability in (Stability.UNSTABLE, Stability.NEUTRAL) if several else ():
        if any((branch.stability == stability).any() for branch in found.steady):
            style = (_WIDTHS[stability], DASHES[stability])
            yield figures.key_entry(stability.name.lower(), SOFT, *style)
    if state.ghost and found.axis.name in state.ghost.model.parameters:
        yield figures.ghost_key(pinned_label(state))


def irregular(
    found: Branches, columns: list[int], maxima: list[tuple[Floats, Floats]], interval: Interval
) -> Iterator[Json]:
    """The orbit diagram, as short dashes of one line, since so many markers would slow a drag.
    A heteroclinic cycle has no maxima to speak of, and is a bar."""
    for i in columns:
        name = list(found.restriction.model.variables)[i]
        colour = SOFT if len(columns) == 1 else figures.colour(i)
        if maxima and maxima[i][0].size:
            level = (interval[1] - interval[0]) / ORBIT_LEVELS
            places = found.axis.fraction(maxima[i][0]), np.round(maxima[i][1] / level)
            across, up = np.unique(np.column_stack(places), axis=0).T
            x = found.axis.value(across[:, None] + np.array([-0.5, 0.5, np.nan]) / COLUMNS).ravel()
            label = "maxima of irregular motion"
            yield figures.line(
                f"irregular-{name}", x, np.repeat(up * level, 3), colour, 1, name=label, opacity=0.6
            )
        bars = [
            np.array([[at, m.low[i]], [at, m.high[i]]])
            for at, m in found.cycles.irregular
            if not m.period
        ]
        if bars:
            style = (colour, 3, "dot", "heteroclinic cycle")
            yield figures.curve(f"heteroclinic-{name}", figures.joined(bars), *style)


def ghost(
    state: State, axis: Axis, pinned: Branches | None, columns: list[int], interval: Interval
) -> Iterator[Json]:
    """The pinned scenario's cursor, and its stable branches."""
    if pinned:
        traces = (trace for i in columns for trace in species(pinned, i, True))
        yield from (figures.ghosted(trace) for trace in traces if trace["uid"].startswith("stable"))
    if state.ghost and axis.name in state.ghost.model.parameters:
        place = [state.ghost.values[axis.name]] * 2
        yield figures.ghosted(figures.line(f"cursor-{columns[0]}", place, interval, INK, 1.5))


def periods(branches: Sequence[CycleBranch]) -> tuple[list[Json], Interval]:
    data = []
    for stability in _ORDER:
        if pieces := _pieces(branches, [b.periods for b in branches], stability):
            word = stability.name.lower()
            style = (CYCLE, _WIDTHS[stability], DASHES[stability], f"{word} cycle")
            data.append(figures.curve(f"{word}-period", figures.joined(pieces), *style))
    found = np.concatenate([b.periods for b in branches] or [np.array([1.0, 10.0])])
    return data, (float(found.min()) / 1.5, float(found.max()) * 1.5)


def extent(found: Branches, columns: list[int], stable_only: bool) -> list[float]:
    """Heights that an axis must hold: not the last stretch of a branch that leaves for infinity."""
    sides: list[tuple[Branch | CycleBranch, Floats]] = [(b, b.states) for b in found.steady]
    sides += [(b, side) for b in found.cycles.branches for side in (b.low, b.high)]
    ends = [
        float(x) for _, m in found.cycles.irregular for x in (*m.low[columns], *m.high[columns])
    ]
    for branch, states in sides:
        stable = branch.stability == Stability.STABLE
        for run in figures.runs_where(stable) if stable_only else [slice(None)]:
            widths = np.abs(np.gradient(found.axis.fraction(branch.values[run]))) + 1e-12
            for sign in (-1, 1):
                heights = (sign * states[run][:, columns]).max(axis=1)
                bulk = float(np.quantile(heights, 0.9, weights=widths, method="inverted_cdf"))
                room = abs(bulk) + abs(float(heights.min()))
                ends.append(sign * min(float(heights.max()), bulk + room))
    return ends

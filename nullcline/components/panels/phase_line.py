"""The phase line of a model with one variable, under the graph of its rate."""

import numpy as np

from nullcline.components.links.plots import Window
from nullcline.components.links.state import State
from nullcline.components.panels.equilibrium_marks import MARKS, mark_of, state_text
from nullcline.components.panels.framing import extent
from nullcline.components.panels.jumps import line_marks, parted
from nullcline.components.panels.reply import Hold
from nullcline.components.panels.selection import selected, selection_of
from nullcline.components.phrasing import listed
from nullcline.components.plotting import figures
from nullcline.components.plotting.arrows import chevrons
from nullcline.components.plotting.figures import INK, NOW, Json
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.trajectory import Trajectory
from nullcline.solver.phase_space.continua import equilibrium_curves
from nullcline.solver.structure.restriction import NEGATIVE_MARGIN

SAMPLES, ARROWS = 600, 16


def phase_line(state: State, runs: list[Trajectory], hold: Hold) -> tuple[Json, Window]:
    (name,) = state.model.variables
    dynamics = Dynamics(state.system)
    given = hold.window or (state.phase.zoom if isinstance(state.phase.zoom, tuple) else None)
    across = given[0] if given else extent(state, runs, 0)
    xs = np.linspace(
        max(across[0], 0.0) if dynamics.population[0] else across[0], across[1], SAMPLES
    )
    rates = dynamics.velocities(xs[:, None])[:, 0]
    rates[~np.isfinite(rates)] = np.nan
    sizes = np.nan_to_num(np.abs(rates))
    # Small rates between the equilibria are the story; a pole or a steep flank is not.
    reach = 1.2 * float(min(sizes.max(), 2 * np.quantile(sizes, 0.7))) or 1.0
    window = given or (across, (-reach, reach))
    poles = np.flatnonzero(
        (rates[1:] * rates[:-1] < 0) & (np.minimum(sizes[1:], sizes[:-1]) > reach)
    )
    rates[poles] = np.nan

    marks = slice(SAMPLES // ARROWS // 2, None, SAMPLES // ARROWS)
    moving = np.nan_to_num(rates[marks]) != 0
    tips, ways = (np.column_stack([v[marks][moving], np.zeros(moving.sum())]) for v in (xs, rates))
    visited = parted(runs[0], [0])[:, 0]
    data = [
        figures.line("phase-line", xs[[0, -1]], [0, 0], figures.SOFT, 1),
        figures.curve("arrows", chevrons(tips, ways, 0.018, 0.0, window), figures.SOFT, 1.5),
        figures.line("rate", xs, rates, figures.colour(0), 2.2, name="rate of change"),
        figures.line("trajectory", visited, np.zeros_like(visited), INK, 3, name="run"),
        *line_marks(runs, window),
        figures.markers("starts", [[run.states[0, 0], 0] for run in runs], INK, NOW, size=7),
    ]
    found = (
        state.every_equilibrium if across[0] < -NEGATIVE_MARGIN * across[1] else state.equilibria
    )
    if not all(e.isolated for e in found):
        pieces = [c.states * [1, 0] for c in equilibrium_curves(state.system, window[:1])]
        line = figures.joined(pieces)
        data.append(figures.curve("neutral-line", line, INK, 5, "dot", "line of equilibria"))
    if chosen := selected(state):
        data.append(
            figures.markers("selected", [chosen.state[0], 0], INK, NOW, size=21, name="selected")
        )
    for mark, (label, symbol, fill) in MARKS.items():
        if members := [e for e in found if mark_of(e) == mark and e.isolated]:
            hover = [f"{e.kind}: {state_text(state, e.state)}" for e in members]
            points = [[e.state[0], 0] for e in members]
            data.append(
                figures.markers(f"{mark}-equilibria", points, INK, fill, symbol, 11, label, hover)
                | {"customdata": [str(selection_of(e, state)) for e in members]}
            )
    places = listed([f"{e.kind} at {state_text(state, e.state)}" for e in found])
    summary = f"Phase line. Equilibria: {places or 'none'}."
    xaxis = figures.axis(figures.quantity_label(state.model, name), window[0])
    yaxis = figures.axis(f"d{figures.symbol_label(name)}/d<i>t</i>", window[1])
    return figures.figure(data, summary, xaxis=xaxis, yaxis=yaxis), window

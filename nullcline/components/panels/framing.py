"""Which part of which plane the phase portrait shows."""

from dataclasses import replace

import numpy as np

from nullcline.components.links.plots import FIT, Window
from nullcline.components.links.state import State
from nullcline.components.opening import window_at_rest
from nullcline.components.panels.reply import Hold
from nullcline.components.plotting import figures
from nullcline.solver.integration.disturbed import run_of
from nullcline.solver.integration.trajectory import Trajectory
from nullcline.solver.phase_space.plane import Plane

# An equilibrium further out than this many times the runs, or the sliders' ranges, is left out.
FAR_EQUILIBRIUM = 3.0
# A side below this share of its variable's size may frame nothing but a start at rest.
SPECK = 0.003


def runs_of(state: State) -> list[Trajectory]:
    """The current run, then the kept ones."""
    starts = (state.scenario.start, *state.phase.kept)
    return [run_of(replace(state.scenario, start=start)) for start in starts]


def indexes_of(state: State) -> list[int]:
    return [list(state.model.variables).index(name) for name in state.phase.names]


def plane_of(state: State, runs: list[Trajectory], hold: Hold) -> Plane:
    across, up = indexes_of(state)[:2]
    through = np.array(runs[0].states[0 if state.phase.slice == "start" else -1])
    through[[across, up]] = 0.0
    window = hold.window if hold.window and all(a < b for a, b in hold.window) else None
    return Plane(across, up, window or _window(state, runs), tuple(through.tolist()))


def _window(state: State, runs: list[Trajectory]) -> Window:
    zoom = state.phase.zoom
    if isinstance(zoom, tuple):
        return zoom
    across, up = (extent(state, runs, i, tight=zoom == FIT) for i in indexes_of(state)[:2])
    scales = (state.model.variables[name].scale for name in state.phase.names)
    is_speck = any(
        high - low < SPECK * scale for (low, high), scale in zip((across, up), scales, strict=False)
    )
    shaped = (
        window_at_rest(state.restriction, state.phase.names[:2])
        if is_speck and zoom != FIT
        else None
    )
    return shaped or (across, up)


def extent(
    state: State, runs: list[Trajectory], index: int, tight: bool = False
) -> tuple[float, float]:
    """A range of one variable that holds the runs and the equilibria near them."""
    variable = list(state.model.variables.values())[index]
    scale = variable.scale
    low = min(float(run.states[:, index].min()) for run in runs)
    high = max(float(run.states[:, index].max()) for run in runs)
    others = [run_of(state.ghost).states[:, index]] if state.ghost else []
    data, name = state.data.observations, list(state.model.variables)[index]
    others += [data.values[:, data.names.index(name)]] if data and name in data.names else []
    for values in others:
        low, high = min(low, float(np.nanmin(values))), max(high, float(np.nanmax(values)))
    if tight:
        return figures.padded(low, high)
    if any(run.problem for run in runs):  # a blow-up would leave all else in one pixel
        limit = FAR_EQUILIBRIUM * max(scale, *(abs(run.states[0, index]) for run in runs))
        low, high = max(low, -limit), min(high, limit)
    reach = FAR_EQUILIBRIUM * max(scale, -low, high)
    near = [x for e in state.equilibria if abs(x := float(e.state[index])) < reach]
    low, high = min([low, *near]), max([high, *near])
    if name in state.restriction.populations and low >= 0:
        # Some room to click in, and a frame that stays put while the run is well inside it.
        roomy = min(0.52 * scale, 1.8 * high)
        return figures.padded(0.0, max(high, roomy) or scale, from_zero=True, margin=0.14)
    return figures.padded(low, high, margin=0.2) if high > low else (low - scale, high + scale)

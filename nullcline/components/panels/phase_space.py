"""Runs and equilibria in three dimensions."""

import numpy as np

from nullcline.components.links.state import State
from nullcline.components.panels.equilibrium_marks import MARKS, mark_of, state_text
from nullcline.components.panels.framing import extent, indexes_of
from nullcline.components.panels.jumps import JUMP, moves_of, parted
from nullcline.components.phrasing import listed
from nullcline.components.plotting import figures
from nullcline.components.plotting.figures import INK, SOFT, Json
from nullcline.solver.integration.trajectory import Trajectory
from nullcline.solver.kernels.base import Floats


def lifted(trace: Json, points: Floats) -> Json:
    """A trace's style, on rows of three coordinates."""
    flat = {
        key: value for key, value in trace.items() if key not in ("cliponaxis", "hovertemplate")
    }
    if "line" in flat:
        flat["line"] = {key: value for key, value in flat["line"].items() if key != "simplify"}
    return flat | {"type": "scatter3d"} | dict(zip("xyz", points.T, strict=True))


def phase_space(state: State, runs: list[Trajectory]) -> Json:
    columns = indexes_of(state)
    kept = figures.joined((parted(run, columns) for run in runs[1:]), columns=3)
    data = [
        lifted(figures.line("kept", [], [], SOFT, 2), kept),
        lifted(figures.line("trajectory", [], [], INK, 3, name="run"), parted(runs[0], columns)),
        lifted(
            figures.markers("starts", [], INK, figures.NOW, size=4), runs[0].states[:1, columns]
        ),
    ]
    if moves := moves_of(runs, columns):
        style = figures.line("jumps", [], [], JUMP, 3, "dot", "jump")
        data.append(lifted(style, figures.joined(moves, columns=3)))
    for mark, (name, symbol, fill) in MARKS.items():
        if members := [e for e in state.equilibria if mark_of(e) == mark]:
            hover = [f"{e.kind}: {state_text(state, e.state)}" for e in members]
            style = figures.markers(f"{mark}-equilibria", [0, 0], INK, fill, symbol, 5, name, hover)
            data.append(lifted(style, np.array([e.state[columns] for e in members])))
    scene = {
        f"{letter}axis": figures.axis(
            figures.plain(state.model.label(name)), extent(state, runs, i)
        )
        for letter, name, i in zip("xyz", state.phase.names, columns, strict=True)
    }
    summary = (
        f"The run in the space of {listed([state.model.label(n) for n in state.phase.names])}."
    )
    return figures.figure(data, summary, scene=scene)

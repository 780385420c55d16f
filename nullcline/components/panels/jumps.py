"""A disturbed run's jumps: their marks in the plots, and what the page says of them."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from nullcline.components.links.plots import Window
from nullcline.components.links.settings import Interval
from nullcline.components.links.state import State
from nullcline.components.panels import words
from nullcline.components.phrasing import listed, number
from nullcline.components.plotting import figures
from nullcline.components.plotting.arrows import RUN_ARROW_HEAD, chevrons
from nullcline.components.plotting.figures import Json
from nullcline.models.expressions.typeset import plain_symbol
from nullcline.models.model import Scenario
from nullcline.solver.integration.trajectory import Jump, Trajectory
from nullcline.solver.kernels.base import Floats
from nullcline.solver.phase_space.plane import Plane

JUMP = "var(--accent)"
# More marks than this would hide the run.
MOST_MARKED = 60
# A jump's height over the phase line, as a share of the plot's.
ARCH, ARCH_POINTS = 0.08, 25


def time_marks(
    state: State, run: Trajectory, strip: Sequence[str], interval: Interval, suffix: str
) -> Iterator[Json]:
    """For one strip of the time series."""
    on: Json = {"yaxis": f"y{suffix}"}
    for name, level in state.scenario.disturbances.threshold:
        if name in strip:
            colour, label = (
                figures.species_colour(state.model, name),
                f"threshold of {plain_symbol(name)}",
            )
            ends = (0, state.scenario.span)
            yield figures.line(
                f"threshold-{name}", ends, [level] * 2, colour, 1, "dash", label, **on
            )
    if 0 < len(run.jumps) <= MOST_MARKED:
        lines = figures.joined(np.array([[j.time] * 2, interval]).T for j in run.jumps)
        yield figures.curve(f"jumps{suffix}", lines, JUMP, 1.2, "dot", "jump" * (not suffix), **on)


def parted(run: Trajectory, columns: Sequence[int]) -> Floats:
    """Some of its variables, with a gap at each jump."""
    path = run.states[:, columns]
    return np.insert(path, _rows(run) + 1, np.nan, axis=0) if run.jumps else path


def plane_marks(runs: Sequence[Trajectory], plane: Plane) -> Iterator[Json]:
    if moves := moves_of(runs, [plane.across, plane.up]):
        yield figures.curve("jumps", figures.joined(moves), JUMP, 1.7, "dot", "jump")
        yield _heads(moves, plane.window)


def line_marks(runs: Sequence[Trajectory], window: Window) -> Iterator[Json]:
    """Arches over the phase line, since along it a jump would hide under the run."""
    angles, height = np.linspace(0, np.pi, ARCH_POINTS), ARCH * (window[1][1] - window[1][0])
    arches = [
        np.column_stack([a + (b - a) * (1 - np.cos(angles)) / 2, height * np.sin(angles)])
        for a, b in (move[:, 0] for move in moves_of(runs, [0])[:MOST_MARKED])
    ]
    if arches:
        yield figures.curve("jumps", figures.joined(arches), JUMP, 1.7, "dot", "jump")
        yield _heads([arch[[-3, -1]] for arch in arches], window)


def moves_of(runs: Sequence[Trajectory], columns: Sequence[int]) -> list[Floats]:
    """Some variables before and after each jump that changes any of them."""
    ends = [run.states[k : k + 2, columns] for run in runs if run.jumps for k in _rows(run)]
    return [each for each in ends if (each[0] != each[1]).any()]


def _heads(moves: Sequence[Floats], window: Window) -> Json:
    first = np.array(moves[:MOST_MARKED])
    heads = chevrons(first[:, 1], first[:, 1] - first[:, 0], RUN_ARROW_HEAD, 0.0, window)
    return figures.curve("arrows-of-jumps", heads, JUMP, 1.7)


def extinctions(scenario: Scenario, run: Trajectory) -> str:
    names, firsts = list(scenario.model.variables), dict[int, float]()
    for jump in run.jumps:
        firsts = dict.fromkeys(jump.lost, jump.time) | firsts
    lost = [
        f"{scenario.model.label(names[i])} at t = {number(t)}" for i, t in sorted(firsts.items())
    ]
    word = "Extinct" if words.species_of(scenario.model) else "Set to 0"
    return f"{word} by the threshold: {listed(lost)}." if lost else ""


def events_note(scenario: Scenario, run: Trajectory) -> str:
    """How often each event happened, so that one that never does is noticed."""
    counts = Counter(event for jump in run.jumps for event in jump.events)
    notes = []
    for k, event in enumerate(scenario.disturbances.events):
        first = next((jump.time for jump in run.jumps if k in jump.events), None)
        if first is None:
            why = " A condition counts when it turns from false to true." * (
                event.trigger == "when"
            )
            notes.append(f"“{event}” never happens in this run.{why}")
        elif event.trigger != "at":
            times = "once," if counts[k] == 1 else f"{counts[k]} times, first"
            notes.append(f"“{event}” happens {times} at t = {number(first)}.")
    return " ".join(
        filter(None, [*notes, extinctions(scenario, run), _emptied(scenario, run.jumps)])
    )


def _emptied(scenario: Scenario, jumps: Sequence[Jump]) -> str:
    if not (jump := next((jump for jump in jumps if jump.emptied), None)):
        return ""
    name, variable = list(scenario.model.variables.items())[jump.emptied[0]]
    hint = f" To let it go below 0, declare it with real: {name}." * (not variable.is_declared)
    return (
        f"At t = {number(jump.time)} an event takes more {name} than there is, and leaves 0.{hint}"
    )


def _rows(run: Trajectory) -> np.ndarray:
    """The sample before each jump."""
    rows = run.times.searchsorted([jump.time for jump in run.jumps], "right") - 2
    return np.unique(rows[rows >= 0])

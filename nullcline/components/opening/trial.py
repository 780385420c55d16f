"""A long trial run, and the start and the time span that it suggests.

A run that settles is shown until it has; one that oscillates, for some turns; one that grows
without end, until it has grown some tens of times. Behaviour that begins only after the trial's
last step is not seen.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from nullcline.components.opening.shapes import round_up, turning_points
from nullcline.models.model import Scenario
from nullcline.models.schema import MAX_SPAN, MIN_SPAN
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.endings import Ending
from nullcline.solver.integration.trajectory import Trajectory, integrate
from nullcline.solver.kernels.base import Floats
from nullcline.solver.phase_space.equilibria import Equilibrium
from nullcline.solver.structure.restriction import Restriction

# A trial lasts for so many of the slowest time scale, or so many steps: a few milliseconds.
HORIZON, TRIAL_STEPS, TRIAL_TOLERANCE = 300.0, 2500, 1e-6
# Eigenvalues say nothing of when a forcing begins, so its trial lasts at least this long.
FORCED_HORIZON = 1000.0
# A rate this far below the fastest is a zero with rounding errors.
NEGLIGIBLE_RATE = 1e-10
# A variable that moves by less than this share of its size stands still.
STILL = 0.02
# A variable has settled within this share of its range, and is shown for so much longer.
SETTLED, AFTERMATH = 0.02, 1.3
# A slow tail may make the span this many times that of the first large movement, and no more.
LONGEST_TAIL = 30.0
# An oscillation swings by this share of the range. So many turning points of it are shown: few if
# they repeat, and many if they are irregular or still growing.
SWING, FEW_TURNS, MANY_TURNS = 0.05, 12, 60
# Beyond this factor a start is out of scale, and growth has been seen.
FAR = 30.0


@dataclass(frozen=True)
class Trial:
    restriction: Restriction
    dynamics: Dynamics
    equilibria: tuple[Equilibrium, ...]
    run: Trajectory
    horizon: float

    @property
    def scenario(self) -> Scenario:
        return self.restriction.scenario

    @property
    def start(self) -> Floats:
        return np.array(self.scenario.start)

    @property
    def resting_states(self) -> Floats:
        states = [e.state for e in self.equilibria if e.isolated]
        return np.array(states).reshape(-1, len(self.start))


def trial_of(restriction: Restriction) -> Trial:
    scenario, found = restriction.scenario, restriction.equilibria()
    dynamics, start = Dynamics(restriction.whole), np.array(scenario.start)
    jacobian = dynamics.jacobians(start, *dynamics.linearise(start))[0]
    spectra = [e.eigenvalues for e in found] + [np.linalg.eigvals(np.nan_to_num(jacobian))]
    eigenvalues = np.concatenate(spectra)
    rates = np.abs([*eigenvalues, *eigenvalues.real, *(dynamics.velocities(start)[0] / start)])
    rates = rates[np.isfinite(rates)]
    rates = rates[rates > NEGLIGIBLE_RATE * rates.max(initial=0.0)]
    horizon = HORIZON / (rates.min() if rates.size else 1.0)
    if scenario.model.depends_on_time:
        horizon = max(horizon, HORIZON * dynamics.forcing_period or FORCED_HORIZON)
    horizon = float(np.clip(horizon, MIN_SPAN, MAX_SPAN))
    return Trial(restriction, dynamics, found, run_for(dynamics, start, horizon), horizon)


def run_for(dynamics: Dynamics, start: Floats, span: float) -> Trajectory:
    return integrate(
        dynamics, start, span, running_clock=True, tolerance=TRIAL_TOLERANCE, most_steps=TRIAL_STEPS
    )


def moving(states: Floats) -> np.ndarray:
    """Which variables do not stand still."""
    return np.asarray(np.ptp(states, axis=0) > STILL * np.abs(states).max(axis=0))


def lively_start(trial: Trial, free: Collection[str]) -> dict[str, float]:
    """New starts for the `free` variables, part of the way to the fullest equilibrium; or none,
    if theirs will do."""
    names, start, resting = list(trial.scenario.model.variables), trial.start, trial.resting_states
    chosen = np.array([name in free for name in names])
    fullest = max(
        (e for e in trial.equilibria if e.isolated),
        key=lambda e: (np.count_nonzero(e.state), e.stable, np.abs(e.state).sum()),
        default=None,
    )
    if fullest is None:
        return {}
    target = fullest.state
    largest = np.abs(resting).max(axis=0, initial=0.0)
    target = np.where(target != 0, target, np.where(largest > 0, largest, start))
    ratios = np.abs(start / target)[chosen]
    # One population that grows from a few is the very picture that is wanted.
    out_of_scale = (ratios > FAR).any() or (len(names) > 1 and (ratios < 1 / FAR).any())
    if not out_of_scale and moving(trial.run.states).any():
        return {}
    # Unequal shares, so that a symmetric model does not start on its diagonal.
    shares = np.resize([0.5, 0.7, 0.6], len(names)) if len(names) > 1 else [0.1]
    moved = zip(names, (target * shares).tolist(), strict=True)
    return {name: float(f"{value:.2g}") for name, value in moved if name in free}


def nearby_run(trial: Trial, span: float) -> Trajectory:
    """For a start at rest: the run that a click beside it would give."""
    return run_for(trial.dynamics, np.where(trial.start, 0.7 * trial.start, 0.1), span)


def time_span(trial: Trial) -> float:
    run = trial.run
    if not (moving(run.states).any() or run.problem):
        run = nearby_run(trial, trial.horizon)
    tail = np.inf if trial.scenario.model.depends_on_time else LONGEST_TAIL
    span = _growth_time(trial, run) or _duration(run, tail) or trial.scenario.span
    return float(np.clip(round_up(span), MIN_SPAN, MAX_SPAN))


def _growth_time(trial: Trial, run: Trajectory) -> float:
    """When a run that never levels off has grown enough to show it; or 0."""
    sizes = np.abs(run.states)
    early = sizes[run.times <= run.times[-1] / 2].max(axis=0)
    known = np.abs(np.vstack([run.states[0], trial.resting_states])).max(axis=0)
    limits = FAR * np.where(known > 0, known, known.max() or 1.0)
    growing = (sizes.max(axis=0) > 1.5 * early) & (sizes.max(axis=0) > limits)
    if not growing.any() or (run.ending is not Ending.BLOW_UP and not growing.all()):
        return 0.0
    # The samples of a run that ends at an enormous size are too coarse for its beginning.
    for _ in range(2):
        first = int((np.abs(run.states) > limits)[:, growing].any(axis=1).argmax())
        if not first:
            break
        end = float(run.times[first])
        run = run_for(trial.dynamics, run.states[0], end)
    return end


def _duration(run: Trajectory, tail: float) -> float:
    times, lively = run.times, moving(run.states)
    if run.ending in (Ending.NEGATIVE, Ending.UNDEFINED):
        return float(times[-1])
    if not lively.any():
        return 0.0
    columns = (run.states / np.ptp(run.states, axis=0)).T[lively]
    spans, first_moves, oscillations = [], [], []
    for values in columns:
        turns = turning_points(values, SWING)
        first_moves.append(times[(np.abs(values - values[0]) > 0.4).argmax()])
        if len(turns) >= FEW_TURNS:
            oscillations.append(times[turns[_turns_to_show(values[turns]) - 1]])
        else:
            # The settling lies between this sample and the next.
            last = np.flatnonzero(np.abs(values - values[-1]) > SETTLED)[-1]
            spans.append(AFTERMATH * times[last + 1])
    if oscillations:
        return float(max(oscillations))
    return float(min(max(spans), tail * max(first_moves)))


def _turns_to_show(heights: Floats) -> int:
    """Enough to see the swings at their full size, and to see that they differ if they do."""
    swings = np.abs(np.diff(heights))
    late = swings[len(swings) // 2 :]
    is_irregular = np.ptp(late) > 0.2 * late.max() and (np.diff(late) > SWING).any()
    grown = int((swings > 0.9 * swings.max()).argmax())
    return min(MANY_TURNS if is_irregular else grown + FEW_TURNS, MANY_TURNS, len(heights))

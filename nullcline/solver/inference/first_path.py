"""The path from which a relaxation begins.

Measured variables follow their data, in straight lines. An unmeasured one is a delayed copy of the
first measured one, round its own start. That suits a cycle; for other motion it is merely somewhere
to begin.
"""

import numpy as np

from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.inference.objective import Objective
from nullcline.solver.kernels.base import Flags, Floats

# Steps of the grid for each gap between measurements, within these limits for the whole.
STEPS_PER_GAP, LEAST_STEPS, MOST_STEPS = 4, 120, 1200
# A population's path begins no lower than this share of its peak, since noise hides the troughs.
TROUGH = 0.01
# An unmeasured variable first swings by this much in its logarithm, or else this share of its size.
LOG_SWING, SWING = 0.5, 0.25
# A series is padded to so many times its length, to resolve its periods.
PADDING = 8


def first_states(
    objective: Objective,
    dynamics: Dynamics,
    grid: Floats,
    start: Floats,
    positive: Flags,
    lag: float,
) -> Floats:
    states = np.tile(start, (len(grid), 1))
    for column, variable in enumerate(objective.columns):
        rows = objective.measured[:, column]
        times, group = np.unique(objective.times[rows], return_inverse=True)
        means = np.bincount(group, objective.data[rows, column]) / np.bincount(group)
        states[:, variable] = np.interp(grid, times, means)
        if dynamics.factored[variable] and means.mean() > 0:
            floor = means.min() if means.min() > 0 else TROUGH * means.max()
            states[:, variable] = states[:, variable].clip(floor)
    seen = states[:, objective.columns[0]]
    delay = lag * periods(grid, seen)[0]
    for order, hidden in enumerate(sorted({*range(len(start))} - {*objective.columns}), start=1):
        wave = np.interp(grid - order * delay, grid, seen - seen.mean())
        wave /= wave.std() or 1.0
        if positive[hidden]:
            size = start[hidden] or SWING * dynamics.scale[hidden]
            states[:, hidden] = size * np.exp(LOG_SWING * wave)
        else:
            states[:, hidden] += SWING * dynamics.scale[hidden] * wave
    return states


def grid_of(times: Floats) -> tuple[Floats, float]:
    """Half by the spacing of the measurements and half evenly; and the mean gap between them."""
    distinct = np.unique(times)
    gaps = len(distinct) - 1
    steps = min(gaps * max(STEPS_PER_GAP, -(-LEAST_STEPS // gaps)), MOST_STEPS)
    progress = (np.linspace(0, 1, gaps + 1) + distinct / distinct[-1]) / 2
    return np.interp(np.linspace(0, 1, steps + 1), progress, distinct), distinct[-1] / gaps


def periods(times: Floats, values: Floats) -> Floats:
    """Those of the waves in a series that fit into it, the strongest first; then its length."""
    even = np.interp(np.linspace(0, times[-1], len(times)), times, values - values.mean())
    power = np.abs(np.fft.rfft(even, PADDING * (len(times) - 1)))
    peaks = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
    peaks = peaks[peaks >= PADDING / 2]
    return np.append(PADDING / peaks[np.argsort(-power[peaks])], 1.0) * times[-1]

"""The orbit diagram: successive maxima against a parameter, where motion is irregular.

From each place at which irregular motion was met, the parameter is moved both ways in small steps
with the state carried along, as in Strogatz, Nonlinear Dynamics and Chaos, 10.6. A sweep goes
through periodic windows, and ends after a long periodic stretch, where the run fails, or when the
budget is spent. Maxima are those of samples, refined by a parabola. The picture shows one attractor
at each place, and a short transient can be part of it.
"""

import numpy as np

from nullcline.models.model import System
from nullcline.solver.axis import Axis
from nullcline.solver.budget import Budget
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.trajectory import integrate
from nullcline.solver.kernels.base import Floats

COLUMNS = 240
# In mean times between maxima: discarded, and recorded; and the samples in each.
TRANSIENT, RECORDED, SAMPLES = 40, 50, 40
TOLERANCE, MAX_STEPS = 1e-6, 30_000
# The whole diagram; a column costs about this much for each variable.
WORK, COLUMN_WORK = 1.2e6, 1500.0
# Maxima are periodic if they repeat within so many, to this fraction of the swing. A sweep ends
# after that many periodic columns.
LONGEST_LAG, SAME_HEIGHT = 2, 5e-3
LONGEST_WINDOW = 12
# A variable that swings less than this fraction of its size is at rest.
AT_REST = 1e-3

Seed = tuple[float, tuple[float, ...], float]  # a value, a state, and the time between maxima


@cached
def orbit_diagram(
    system: System, axis: Axis, seeds: tuple[Seed, ...], shown: tuple[str, ...]
) -> list[tuple[Floats, Floats]]:
    """For each of the quantities `shown`, the parameter's values and its maxima there."""
    values, budget = axis.value((np.arange(COLUMNS) + 0.5) / COLUMNS), Budget(WORK)
    columns: dict[int, list[Floats]] = {}
    for value, start, interval in seeds:
        first = min(int(axis.fraction(value) * COLUMNS), COLUMNS - 1)
        for sweep in (range(first, COLUMNS), range(first - 1, -1, -1)):
            state, periodic = np.array(start), list[int]()
            for column in sweep:
                if column in columns or budget.spent or len(periodic) >= LONGEST_WINDOW:
                    break
                budget.spend(COLUMN_WORK * state.size)
                dynamics = Dynamics(system.with_values({axis.name: float(values[column])}))
                if (path := _recorded(dynamics, state, interval)) is None:
                    break
                state, heights = path[-1], dynamics.evaluate(shown, path).T
                columns[column] = maxima = [_maxima(each) for each in heights]
                pairs = zip(maxima, heights, strict=True)
                repeats = all(_repeat(peaks, np.ptp(each)) for peaks, each in pairs)
                periodic = [*periodic, column] if repeats else []
            # The branches of cycles show these already.
            columns |= {column: [np.empty(0)] * len(shown) for column in periodic}
    return [
        (
            np.repeat(values[list(columns)], [len(each[i]) for each in columns.values()]),
            np.concatenate([each[i] for each in columns.values()] or [np.empty(0)]),
        )
        for i in range(len(shown))
    ]


def _recorded(dynamics: Dynamics, start: Floats, interval: float) -> Floats | None:
    times = interval * (TRANSIENT + np.arange(RECORDED * SAMPLES) / SAMPLES)
    run = integrate(dynamics, start, times[-1], at=times, tolerance=TOLERANCE, most_steps=MAX_STEPS)
    if run.problem:
        return None
    # A spiral into an equilibrium has maxima at every level too.
    early, late = (np.ptp(half, axis=0) for half in np.array_split(run.states, 2))
    moving = (late > AT_REST * np.abs(run.states).max(axis=0)) & (late > early / 2)
    return run.states if moving.any() else None


def _maxima(values: Floats) -> Floats:
    before, here, after = values[:-2], values[1:-1], values[2:]
    peaks = (here > before) & (here >= after)
    before, here, after = before[peaks], here[peaks], after[peaks]
    return np.asarray(here + (after - before) ** 2 / (8 * (2 * here - before - after)))


def _repeat(maxima: Floats, swing: float) -> bool:
    lags = range(1, min(LONGEST_LAG, maxima.size - 1) + 1)
    steps = (np.abs(maxima[lag:] - maxima[:-lag]).max() for lag in lags)
    return maxima.size < 2 or any(step <= SAME_HEIGHT * swing for step in steps)

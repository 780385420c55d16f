"""The sizes against which a run's absolute errors are measured, taken from the run itself.

A logarithm needs none. Any other variable is held to a relative tolerance down to a small fraction
of its size (Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, section II.4).
The first guess is its start, or its scale if it starts at 0. A run that proves the guess too large
is repeated; so is one that fails while the guess is far too small, since rounding may be the cause.
If a tighter run fails, the earlier one stands.
"""

import numpy as np

from nullcline.solver.integration.integrators import Run
from nullcline.solver.kernels.base import TINY, CompiledOde, Floats
from nullcline.solver.kernels.stepping import ABSOLUTE_FRACTION

REPEATS = 3
# A trough lasts at least so many steps, unlike a passage through zero, and is this far below peaks.
TROUGH_STEPS, TROUGH_DEPTH = 4, 1e-3
# A trough this far below the size was mere error, and the true one may be deeper by any amount.
UNRESOLVED, DIVE = 1e-10, 1e-20


def first_sizes(ode: CompiledOde, start: Floats) -> Floats:
    return np.where(ode.factored | (start == 0), ode.scale, np.abs(start))


def peak_sizes(ode: CompiledOde, steps: Run) -> Floats:
    """The largest value of each variable that is no logarithm, or its scale if it stays at 0."""
    peaks = np.fmax.reduce(np.abs(steps.points), axis=0)
    return np.where(ode.factored | ~(peaks > 0), ode.scale, peaks)


def smaller_sizes(ode: CompiledOde, sizes: Floats, steps: Run) -> Floats | None:
    """If a variable stays far below its size, or has to come back from there."""
    wanted = sizes.copy()
    for i in np.flatnonzero(~ode.factored):
        values, least = np.abs(steps.points[:, i]), ABSOLUTE_FRACTION * sizes[i]
        if np.count_nonzero(values < least) < min(TROUGH_STEPS, values.size):
            continue
        needed = min(values.max(), _deepest_trough(values, ode.population[i]))
        if 0 < needed < least:
            wanted[i] = max(
                needed * (DIVE if needed < UNRESOLVED * sizes[i] < values.max() else 1), TINY
            )
    return wanted if (wanted < sizes).any() else None


def larger_sizes(ode: CompiledOde, sizes: Floats, steps: Run) -> Floats | None:
    wanted = np.maximum(np.minimum(peak_sizes(ode, steps), 1 / TINY), ode.scale)
    return wanted if (ABSOLUTE_FRACTION * wanted > sizes).any() else None


def _deepest_trough(values: Floats, is_population: bool) -> float:
    """A population's counts even if it never ends: an error may be what keeps it at zero."""
    if values.size < TROUGH_STEPS:
        return np.inf
    envelope = np.lib.stride_tricks.sliding_window_view(values, TROUGH_STEPS).max(axis=1)
    peaks = np.maximum.accumulate(envelope)
    if not is_population:
        peaks = np.minimum(peaks, np.maximum.accumulate(envelope[::-1])[::-1])
    return float(envelope[(envelope > 0) & (envelope < TROUGH_DEPTH * peaks)].min(initial=np.inf))

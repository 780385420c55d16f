"""The zeros of a test function that is known at each step of a curve.

Each change of sign, and each dip that may hide two, is searched by Brent's method (Algorithms for
Minimization without Derivatives, 1973). A jump or a pole is no zero. Two zeros in one step that
leave no dip are missed, and once the budget is spent no more are sought.
"""

from collections.abc import Callable, Iterator

import numpy as np
import scipy

from nullcline.solver.budget import Budget
from nullcline.solver.kernels.base import Floats

# A zero is located to this fraction of a step, and the test there is below this of its ends'.
ZERO_TOLERANCE, ZERO_DEPTH = 1e-11, 1e-3
# A change of sign may pass over so many steps at which a test is 0 or undefined.
MAX_GAP = 3
# Where the neighbours sum to so many times a value, a parabola through them may dip through 0.
# So many dips are searched, each to this fraction of a step.
DIP, MAX_DIPS, DIP_TOLERANCE = 3.0, 8, 1e-3


def zeros_between(values: Floats, at: Callable[[float], float], budget: Budget) -> Iterator[float]:
    """As fractional indexes of `values`, at which `at` evaluates the function."""
    for low, high in _brackets(values, at):
        if budget.spent:
            return
        try:
            position = scipy.optimize.brentq(at, low, high, xtol=ZERO_TOLERANCE, disp=False)
        except ValueError:  # rounding, or no value in between
            continue
        if abs(at(position)) <= ZERO_DEPTH * max(abs(at(low)), abs(at(high))):
            yield position


def _brackets(values: Floats, at: Callable[[float], float]) -> Iterator[tuple[float, float]]:
    signed = np.flatnonzero(np.isfinite(values) & (values != 0))
    signs = np.sign(values[signed])
    for k in np.flatnonzero(signs[1:] != signs[:-1]):
        if signed[k + 1] - signed[k] <= MAX_GAP:
            yield float(signed[k]), float(signed[k + 1])
    # Two zeros within one step leave only a dip.
    with np.errstate(all="ignore"):
        before, here, after = values[:-2], values[1:-1], values[2:]
        dips = (before / here >= 1) & (after / here > 1) & ((before + after) / here > DIP)
    for k in np.flatnonzero(dips & (here != 0))[:MAX_DIPS]:
        sign = np.sign(here[k])
        lowest = scipy.optimize.minimize_scalar(
            lambda s, sign=sign: sign * at(s), bounds=(k, k + 2), options={"xatol": DIP_TOLERANCE}
        )
        if lowest.fun < 0:
            yield float(k), float(lowest.x)
            yield float(lowest.x), float(k + 2)

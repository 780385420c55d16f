"""One run of an adaptive integrator: CyRK's through its C entry points, or SciPy's without it.

The methods are those of Hairer, Nørsett and Wanner (Solving Ordinary Differential Equations I and
II). A run that fails keeps its steps, but cannot be interpolated.

SciPy stands in where CyRK has changed or cannot load, as on x86 processors without AVX2,
and where it has no wheel.

LSODA is not used. When a population climbs back from e^-4000 it oversteps, keeps the Jacobian of
that wild trial, and accepts the steps that follow. Radau takes Jacobians only on the solution.
"""

import ctypes
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from nullcline.solver.integration import cyrk_backend
from nullcline.solver.kernels import segments
from nullcline.solver.kernels.base import CompiledOde, Floats
from nullcline.solver.kernels.stepping import Engine

# With DOP853, Radau takes over for as long as the steps show stiffness.
Method = Literal["DOP853", "Radau"]


def _load_functions() -> dict[str, Any]:
    """By their names in `Engine`."""
    if os.environ.get("NULLCLINE_INTEGRATOR") != "scipy" and (found := cyrk_backend.entry_points()):
        return found
    from nullcline.solver.integration import scipy_backend

    return {name: getattr(scipy_backend, name) for name in Engine._fields}


_functions = _load_functions()
_engine = Engine(**{k: ctypes.cast(f, ctypes.c_void_p).value or 0 for k, f in _functions.items()})


def engine() -> Engine:
    """The integrator, as addresses for kernels to call."""
    return _engine


@dataclass(frozen=True)
class Run:
    """The accepted steps, in working coordinates. Only a complete run can be interpolated."""

    times: Floats
    points: Floats
    complete: bool
    interpolate: Callable[[Floats], Floats]
    out_of_steps: bool = False
    stiff: bool = False
    # The times of the switches, if they were looked for, and whether the state slid along one.
    switches: Floats | None = None
    slid: bool = False
    # The guards of a `Watch` at which it ended early.
    crossed: tuple[int, ...] = ()


class _Interpolant:
    """Owns the integrator's results."""

    def __init__(self, size: int) -> None:
        self.size, self.results = size, np.zeros(segments.MAX_SEGMENTS + 1, np.int64)

    def __call__(self, times: Floats) -> Floats:
        out = np.empty((times.size, self.size))
        segments.interpolate_segments(
            _engine, self.results, np.ascontiguousarray(times, float), out
        )
        return out

    def __del__(self, free: Callable[[int], None] = _functions["free"]) -> None:
        for segment in filter(None, self.results.tolist()):
            free(segment)


def run(
    ode: CompiledOde,
    start: Floats,
    span: float,
    method: Method,
    tolerance: float,
    max_steps: int,
    dense: bool = True,
    longest_step: float = np.inf,
    max_stiff_steps: int | None = None,
) -> Run:
    """Integrate from time 0 towards `span`, in at most `max_steps` steps.

    Radau may go on up to `max_stiff_steps`, if that is given.
    """
    limits = (max_steps, max_stiff_steps or max_steps, method == "Radau", dense)
    plan = segments.Plan(float(span), tolerance, float(longest_step), *limits)
    start, interpolant = np.ascontiguousarray(start), _Interpolant(start.size)
    times, points, outcome, stiff = segments.integrate_segments(
        ode, _engine, start, plan, interpolant.results
    )
    complete = outcome == segments.COMPLETE and len(times) > 1
    interpolate = interpolant if complete and dense else _undefined(start.size)
    return Run(times, points, complete, interpolate, outcome == segments.EXHAUSTED, stiff)


def _undefined(size: int) -> Callable[[Floats], Floats]:
    return lambda times: np.full((times.size, size), np.nan)

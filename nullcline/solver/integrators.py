"""One run of an adaptive integrator: CyRK's through its C entry point, or SciPy's without it.

CyRK's Python wrapper for compiled equations takes seconds to compile at every start; its C entry
point takes none. SciPy stands in where CyRK cannot load, as on x86 processors without AVX2.

LSODA is not used. When a population climbs back from e^-4000 it oversteps, keeps the Jacobian of
that wild trial, and accepts the steps that follow. Radau takes Jacobians only on the solution.
"""

import ctypes
import os
import warnings
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from nullcline.solver.kernels.base import Field, Floats
from nullcline.solver.kernels.marching import MEMORY_LIMIT_MB, RADAU, Engine, tolerances

Method = Literal["DOP853", "Radau"]
_METHOD_CODES = {"DOP853": 5, "Radau": RADAU}
_ADDRESS, _DOUBLE = ctypes.c_void_p, ctypes.c_double
_FLOW = ctypes.CFUNCTYPE(None, _ADDRESS, _DOUBLE, _ADDRESS, _ADDRESS)
_WRITABLE = 0x200
_memory_view = ctypes.PYFUNCTYPE(ctypes.py_object, _ADDRESS, ctypes.c_ssize_t, ctypes.c_int)(
    ("PyMemoryView_FromMemory", ctypes.pythonapi)
)


def _load_cyrk() -> Any:
    if os.environ.get("NULLCLINE_INTEGRATOR") == "scipy":
        return None
    try:
        from CyRK.nb import numba_solver
    except ImportError:
        return None
    return numba_solver


_cyrk = _load_cyrk()


@dataclass(frozen=True)
class Run:
    """The accepted steps, in working coordinates. Only a complete run can be interpolated."""

    times: Floats
    points: Floats
    complete: bool
    interpolate: Callable[[Floats], Floats]


class _Problem(NamedTuple):
    flow: int
    args: Floats
    start: Floats
    span: float
    relative: Floats
    absolute: Floats
    first_step: float
    longest_step: float = np.inf


def run(
    field: Field,
    start: Floats,
    span: float,
    method: Method,
    tolerance: float,
    max_steps: int,
    dense: bool = True,
    longest_step: float = np.inf,
) -> Run:
    """Integrate from time 0 towards `span`, in at most `max_steps` steps."""
    start = np.ascontiguousarray(start)
    relative, absolute = np.empty((2, start.size))
    first_step = min(tolerances(field, start, tolerance, relative, absolute), span, longest_step)
    if not first_step > 0:  # the integrators would loop on a rate that is not finite
        return Run(np.zeros(1), start[None], False, lambda times: start[None])
    problem = _Problem(
        field.flow, field.args, start, span, relative, absolute, first_step, longest_step
    )
    if _cyrk is None:
        return _run_scipy(problem, method, max_steps)
    return _run_cyrk(problem, method, max_steps, dense)


def _run_cyrk(problem: _Problem, method: Method, max_steps: int, dense: bool) -> Run:
    flow, args, start, span, relative, absolute, first_step, longest_step = problem
    size = start.size
    result = _cyrk.c_numba_cysolve_ivp(
        *(flow, 0.0, span, start.ctypes.data, size, _METHOD_CODES[method], 256, 0),
        *(args.ctypes.data, args.nbytes, max_steps, MEMORY_LIMIT_MB, dense, None, 0, None, None, 0),
        *(relative.ctypes.data, size, absolute.ctypes.data, size, longest_step, first_step, dense),
    )

    def interpolate(times: Floats) -> Floats:
        times = np.ascontiguousarray(np.minimum(times, span))
        out = np.full((times.size, size), np.nan)
        _cyrk.c_call_vec(result, times.ctypes.data, times.size, out.ctypes.data)
        return out

    weakref.finalize(interpolate, _cyrk.c_free, result)
    count = _cyrk.c_get_size(result)
    if count == 0:
        return Run(np.zeros(1), start[None], False, interpolate)
    times = _view(_cyrk.c_get_t_ptr(result), count).copy()
    points = _view(_cyrk.c_get_y_ptr(result), count * size).reshape(count, size).copy()
    return Run(times, points, bool(_cyrk.c_get_success(result)), interpolate)


def _view(pointer: Any, count: int) -> Floats:
    # Not np.ctypeslib.as_array, which makes a new ctypes class for every length.
    return np.frombuffer(_memory_view(pointer, 8 * count, _WRITABLE))


def _run_scipy(problem: _Problem, method: str, max_steps: int) -> Run:
    from scipy import integrate

    flow, args, start, span, relative, absolute, first_step, longest_step = problem
    function = _FLOW(flow)

    def velocity(time: float, point: Floats) -> Floats:
        out, point = np.empty(start.size), np.ascontiguousarray(point)
        function(out.ctypes.data, time, point.ctypes.data, args.ctypes.data)
        return out

    times, points, pieces = [0.0], [start], []
    with warnings.catch_warnings(action="ignore"):
        stepper = getattr(integrate, method)(
            velocity,
            0.0,
            start,
            span,
            first_step=first_step,
            max_step=longest_step,
            rtol=relative.max(),
            atol=absolute,
        )
        for _ in range(max_steps):
            stepper.step()
            if stepper.status == "failed" or stepper.t <= times[-1]:
                break
            times.append(stepper.t)
            points.append(stepper.y.copy())
            pieces.append(stepper.dense_output())
            if stepper.status == "finished":
                break

    def interpolate(at: Floats) -> Floats:
        return np.asarray(integrate.OdeSolution(times, pieces)(at).T)

    return Run(np.array(times), np.array(points), stepper.status == "finished", interpolate)


@ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_int64] * 5, _DOUBLE, _DOUBLE, *[_ADDRESS] * 6)
def _march_with_scipy(
    method: int,
    flow: int,
    size: int,
    arg_count: int,
    capacity: int,
    span: float,
    first_step: float,
    *arrays: int,
) -> int:
    counts = (arg_count, size, size, size, capacity, capacity * size)
    args, start, relative, absolute, times, points = map(_view, arrays, counts)
    problem = _Problem(flow, args, start.copy(), span, relative, absolute, first_step)
    steps = _run_scipy(problem, "Radau" if method == RADAU else "RK45", capacity - 1)
    times[: len(steps.times)] = steps.times
    points[: steps.points.size] = steps.points.ravel()
    return len(steps.times)


def engine() -> Engine:
    """The same choice of integrator, as addresses for kernels to call."""
    if _cyrk is None:
        return Engine(0, 0, 0, 0, 0, _address(_march_with_scipy))
    functions = ("c_numba_cysolve_ivp", "c_get_size", "c_get_t_ptr", "c_get_y_ptr", "c_free")
    solve, count, times, points, free = (_address(getattr(_cyrk, name)) for name in functions)
    return Engine(solve, count, times, points, free, 0)


def _address(function: Any) -> int:
    return ctypes.cast(function, _ADDRESS).value or 0

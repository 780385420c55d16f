"""SciPy's integrators behind CyRK's C functions, for where CyRK cannot load.

They are the same methods, but for RK45 in the place of Tsit5 (Virtanen and others, Nature Methods
17, 2020). A run that fails keeps its steps and reports no success, as CyRK's does.
"""

import ctypes
import itertools
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate

from nullcline.solver.kernels.base import Floats
from nullcline.solver.kernels.stepping import DOP853, RADAU, TSIT5

_METHODS = {DOP853: integrate.DOP853, RADAU: integrate.Radau, TSIT5: integrate.RK45}
_WORD: Any = ctypes.c_int64
_DOUBLE, _FLAG = ctypes.c_double, ctypes.c_bool
_FLOW = ctypes.CFUNCTYPE(None, _WORD, _DOUBLE, _WORD, _WORD)


class _Result(NamedTuple):
    times: Floats
    points: Floats
    succeeded: bool
    pieces: list[Callable[[float], Floats]]


_results: dict[int, _Result] = {}
_handles = itertools.count(1)


def _view(address: int, count: int) -> Floats:
    return np.frombuffer(memoryview((_DOUBLE * count).from_address(address)))


@ctypes.CFUNCTYPE(
    _WORD,
    *(_WORD, _DOUBLE, _DOUBLE, _WORD, _WORD, ctypes.c_int),
    *(*[_WORD] * 6, _FLAG, *[_WORD] * 9, _DOUBLE, _DOUBLE, _FLAG),
)
def solve(
    flow: int, begin: float, end: float, start: int, size: int, method: int, *more: Any
) -> int:
    _, _, args, _, max_steps, _, dense, *_, relative, _, absolute, _, longest, first, _ = more
    function = _FLOW(flow)

    def velocity(time: float, point: Floats) -> Floats:
        out, point = np.empty(size), np.ascontiguousarray(point)
        function(out.ctypes.data, time, point.ctypes.data, args)
        return out

    times, points, pieces = [begin], [_view(start, size).copy()], []
    control = {"rtol": _view(relative, size).max(), "atol": _view(absolute, size).copy()}
    # SciPy raises at a Jacobian that is not finite.
    with warnings.catch_warnings(action="ignore"), suppress(ValueError):
        stepper = _METHODS[method](
            velocity, begin, points[0], end, first_step=first, max_step=longest, **control
        )
        while stepper.status == "running" and len(times) <= max_steps:
            stepper.step()
            if stepper.status == "failed" or stepper.t <= times[-1]:
                break
            pieces += [stepper.dense_output()] if dense else []
            times.append(stepper.t)
            points.append(stepper.y.copy())
    handle = next(_handles)
    _results[handle] = _Result(np.array(times), np.array(points), times[-1] == end, pieces)
    return handle


@ctypes.CFUNCTYPE(_WORD, _WORD)
def length(handle: int) -> int:
    return len(_results[handle].times)


@ctypes.CFUNCTYPE(_WORD, _WORD)
def times(handle: int) -> int:
    return _results[handle].times.ctypes.data


@ctypes.CFUNCTYPE(_WORD, _WORD)
def points(handle: int) -> int:
    return _results[handle].points.ctypes.data


@ctypes.CFUNCTYPE(None, _WORD)
def free(handle: int) -> None:
    _results.pop(handle, None)


@ctypes.CFUNCTYPE(_FLAG, _WORD)
def succeeded(handle: int) -> bool:
    return _results[handle].succeeded


@ctypes.CFUNCTYPE(None, _WORD, _DOUBLE, _WORD)
def interpolate(handle: int, time: float, out: int) -> None:
    result = _results[handle]
    step = max(int(np.searchsorted(result.times, time)) - 1, 0)
    _view(out, result.points.shape[1])[:] = result.pieces[step](time)

"""What all kernels share: their decorator, their view of a model, and calls by address."""

import ctypes
import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from nullcline.solver.kernels.interpreting import first_call
from nullcline.solver.kernels.numba_internals import INTACT
from nullcline.solver.kernels.storage import KernelCache

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])

# The arguments of a compiled model. Its time is args[CLOCK_START] + args[CLOCK_RATE] * t.
# From ALIVE on comes a sign per variable: of a factored one, 0 if it is absent; of any other, 1.
# The parameters follow.
CLOCK_START, CLOCK_RATE, DIRECTION, ALIVE = 0, 1, 2, 3

# Rates see populations between exp(-230) = 1e-100 and its inverse, so their cubes stay finite.
LOG_LIMIT = 230.0
TINY = 1e-100


class CompiledOde(NamedTuple):
    """A system as kernels see it. `Dynamics` explains the terms."""

    flow: int  # address of: working coordinates -> their velocities
    rates: int  # address of: state -> rates
    linear: int  # address of: state -> rates, then their derivatives row by row
    args: Floats
    factored: Flags
    population: Flags
    scale: Floats
    periods: Floats = np.empty(0)
    residuals: int = 0  # address of: tolerance, state -> rates, 0 where their terms cancel to it


def _jit(function: Function, private: dict[str, bool], **public: bool) -> Any:
    options = public | ({"no_cfunc_wrapper": True, **private} if INTACT else {})
    return numba.njit(error_model="numpy", **options)(function)


def kernel(function: Function) -> Function:
    """Compile on first use, keep the code on disk, and run without the interpreter's lock."""
    dispatcher = _jit(function, {"_nrt": True}, nogil=True)
    if INTACT:
        dispatcher._cache = KernelCache(function)
        dispatcher._compile_for_args = partial(first_call, dispatcher, dispatcher._compile_for_args)
    return cast(Function, dispatcher)


def helper(function: Function) -> Function:
    """A kernel that only other kernels call, and that makes no array.

    Without Python's wrapper and reference counts it compiles and runs faster.
    """
    return cast(Function, _jit(function, {"no_cpython_wrapper": True, "_nrt": False}))


def inline_helper(function: Function) -> Function:
    """A small helper in an inner loop, where a call would copy every field of its tuples."""
    private = {"no_cpython_wrapper": True, "_nrt": False}
    return cast(Function, _jit(function, private, forceinline=True))


def allocating_helper(function: Function) -> Function:
    """A helper that makes arrays, or receives them from another."""
    return cast(Function, _jit(function, {"no_cpython_wrapper": True, "_nrt": True}))


def c_caller(result: types.Type, c_result: Any = None) -> Callable[..., Any]:
    """A kernel function `call(address, (arguments,))`. Arrays are passed as pointers.

    `c_result` is the result's type in ctypes, for when the kernel is interpreted.
    """

    @intrinsic
    def call(_: Any, address: types.Type, arguments: types.Type) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            passed = []
            for index, kind in enumerate(signature.args[1]):
                value = builder.extract_value(values[1], index)
                if isinstance(kind, types.Array):
                    value = context.make_array(kind)(context, builder, value).data
                passed.append(value)
            returns = ir.VoidType() if result is types.void else context.get_value_type(result)
            pointer = ir.FunctionType(returns, [value.type for value in passed]).as_pointer()
            outcome = builder.call(builder.inttoptr(values[0], pointer), passed)
            return context.get_dummy_value() if result is types.void else outcome

        return result(address, arguments), generate

    call.c_result = c_result
    return cast(Callable[..., Any], call)


call = c_caller(types.void)
call_for_flag = c_caller(types.uint8, ctypes.c_uint8)
call_for_integer = c_caller(types.int64, ctypes.c_int64)
call_for_array = c_caller(types.CPointer(types.float64), ctypes.POINTER(ctypes.c_double))


@helper
def copy_into(target: Floats, source: Floats) -> None:
    for i in range(target.size):
        target[i] = source[i]


@helper
def halton(index: int, dimension: int) -> float:
    """A coordinate of a low-discrepancy point in the unit cube."""
    base = (2, 3, 5, 7, 11, 13, 17, 19)[dimension]
    value, weight = 0.0, 1.0
    while index > 0:
        weight /= base
        value += weight * (index % base)
        index //= base
    return value


@helper
def parameter_at(axis: Floats, fraction: float) -> float:
    """A parameter's value at a fraction of its range. The axis is (low, high, is logarithmic)."""
    if axis[2]:
        return float(axis[0] * (axis[1] / axis[0]) ** fraction)
    return float(axis[0] + (axis[1] - axis[0]) * fraction)


@helper
def difference_step(axis: Floats, fraction: float) -> float:
    """The change of fraction, towards the middle, that moves the parameter by 1e-7 of itself."""
    if axis[2]:
        nudge = 1e-7 / math.log(axis[1] / axis[0])
    else:
        nudge = 1e-7 * (abs(parameter_at(axis, fraction)) / (axis[1] - axis[0]) + 1e-2)
    return float(min(nudge, 0.1) if fraction < 0.5 else -min(nudge, 0.1))

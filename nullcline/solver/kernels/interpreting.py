"""What happens to a call of a kernel that another thread has yet to compile.

It waits its turn; or, for the first pictures, runs the kernel's own source as plain Python.
"""

import ctypes
import dis
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from types import FunctionType, SimpleNamespace
from typing import Any, TypeVar

import numpy as np

# Python is some hundreds of times slower. Work that needs longer than this waits for the compiler.
PATIENCE_SECONDS = 3.0
_POLL_SECONDS = 0.02

Result = TypeVar("Result")

# As in compiled code, these give infinity or NaN where Python's would raise.
_MATH = SimpleNamespace(**vars(math) | {"exp": np.exp, "log": np.log, "sqrt": np.sqrt})
_C_TYPES: dict[type, Any] = {
    float: ctypes.c_double,
    np.float64: ctypes.c_double,
    np.int32: ctypes.c_int32,
    np.uint8: ctypes.c_uint8,
}

_compilers: set[int] = set()
_deadline: ContextVar[float | None] = ContextVar("deadline", default=None)


class NotInterpreted(Exception):
    """A kernel took too long in Python, or met arithmetic that only compiled code allows."""


@contextmanager
def compiling() -> Iterator[None]:
    """Within this, other threads leave the compiler to this one, so it must not wait for them."""
    _compilers.add(threading.get_ident())
    try:
        yield
    finally:
        _compilers.discard(threading.get_ident())


def without_waiting(work: Callable[[], Result]) -> Result:
    """Do repeatable work now, in Python where its kernels are still being compiled."""
    if _compilers:
        token = _deadline.set(time.thread_time() + PATIENCE_SECONDS)
        try:
            with np.errstate(all="ignore"):
                return work()
        except NotInterpreted:
            pass
        finally:
            _deadline.reset(token)
    return work()


def first_call(kernel: Any, compile_for: Callable[..., Any], *arguments: Any) -> Any:
    """The function that answers a call for which `kernel` has no machine code yet."""
    if _deadline.get() is not None:
        return partial(_interpret, kernel.py_func)
    while _compilers and threading.get_ident() not in _compilers and not kernel.overloads:
        time.sleep(_POLL_SECONDS)
    return compile_for(*arguments)


def _interpret(function: FunctionType, *arguments: Any) -> Any:
    try:
        return _in_python(function)(*arguments)
    except (ArithmeticError, ValueError) as error:
        raise NotInterpreted from error


@cache
def _in_python(function: FunctionType) -> FunctionType:
    """A copy that calls other kernels, and C, from Python."""
    names = dict(function.__globals__, math=_MATH)
    used = {step.argval for step in dis.get_instructions(function) if step.opname == "LOAD_GLOBAL"}
    for name in used & names.keys():
        if hasattr(names[name], "py_func"):
            names[name] = _in_python(names[name].py_func)
        elif hasattr(names[name], "c_result"):
            names[name] = partial(_call, names[name].c_result)
    return FunctionType(function.__code__, names, argdefs=function.__defaults__)


def _call(result: Any, address: int, arguments: tuple[Any, ...]) -> Any:
    if time.thread_time() > (_deadline.get() or math.inf):
        raise NotInterpreted
    values = [a.ctypes.data if type(a) is np.ndarray else a for a in arguments]
    return _prototype(result, *map(type, values))(int(address))(*values)


@cache
def _prototype(result: Any, *kinds: type) -> Any:
    # It keeps the interpreter's lock, which the compiling thread would take at every call.
    return ctypes.PYFUNCTYPE(result, *(_C_TYPES.get(kind, ctypes.c_int64) for kind in kinds))

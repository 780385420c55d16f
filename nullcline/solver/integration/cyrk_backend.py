"""CyRK's C entry points, which are no public interface, and so are checked before use.

Its Python wrapper for compiled equations takes seconds to compile at every start; these take none.
"""

import logging
from ctypes import POINTER, c_bool, c_double, c_int, c_size_t, c_void_p
from typing import Any

from nullcline.solver.kernels.stepping import DOP853, RADAU, TSIT5

_ARRAY = (c_void_p, c_size_t)  # an address and a length
_SOLVE = (
    *(c_void_p, c_double, c_double, *_ARRAY, c_int, c_size_t, c_size_t, *_ARRAY),
    *(c_size_t, c_size_t, c_bool, *_ARRAY, c_void_p, *_ARRAY * 3, c_double, c_double, c_bool),
)
# For each field of `Engine`: CyRK's name, and the result and arguments that kernels assume.
_ENTRY_POINTS: dict[str, tuple[str, Any, tuple[Any, ...]]] = {
    "solve": ("c_numba_cysolve_ivp", c_void_p, _SOLVE),
    "length": ("c_get_size", c_size_t, (c_void_p,)),
    "times": ("c_get_t_ptr", POINTER(c_double), (c_void_p,)),
    "points": ("c_get_y_ptr", POINTER(c_double), (c_void_p,)),
    "free": ("c_free", None, (c_void_p,)),
    "succeeded": ("c_get_success", c_bool, (c_void_p,)),
    "interpolate": ("c_call", c_int, (c_size_t, c_double, c_size_t)),
}
_METHODS = {"dop853": DOP853, "radau": RADAU, "tsit5": TSIT5}


def entry_points() -> dict[str, Any] | None:
    """By their names in `Engine`; or None, with one logged line, if they cannot be used."""
    try:
        return _checked()
    except Exception as error:
        logging.getLogger(__name__).warning(
            "CyRK cannot be used (%s), so SciPy integrates, far more slowly.", error
        )
        return None


def _checked() -> dict[str, Any]:
    from CyRK.nb import numba_solver

    functions = {}
    for field, (name, result, arguments) in _ENTRY_POINTS.items():
        function = functions[field] = getattr(numba_solver, name)
        if (function.restype, tuple(function.argtypes)) != (result, arguments):
            raise TypeError(f"{name} has another signature")
    if any(numba_solver.find_ode_method_int(name) != k for name, k in _METHODS.items()):
        raise ValueError("its methods have other numbers")
    return functions

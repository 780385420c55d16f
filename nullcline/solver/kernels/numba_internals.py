"""The private parts of Numba that kernels use, checked once.

They give kernels a cache that notices edits to what they call, first pictures while compiling, and
leaner helpers. If any has changed, kernels are plain `njit` functions: as right, but slow to start.
"""

import logging
from operator import attrgetter

import numba

# Below the package `numba`.
_USED = (
    "core.caching.FunctionCache._impl_class",
    "core.caching.FunctionCache.flush",
    "core.caching.FunctionCache.load_overload",
    "core.caching.FunctionCache.save_overload",
    "core.caching.CompileResultCacheImpl._locator_classes",
    "core.caching.InTreeCacheLocator.get_cache_path",
    "core.caching.InTreeCacheLocator.ensure_cache_path",
    "core.cpu.CPUTargetOptions._nrt",
    "core.cpu.CPUTargetOptions.no_cpython_wrapper",
    "core.cpu.CPUTargetOptions.no_cfunc_wrapper",
)
_USED_OF_DISPATCHERS = ("_cache", "_compile_for_args")


def _are_intact() -> bool:
    try:
        attrgetter(*_USED)(numba)
        attrgetter(*_USED_OF_DISPATCHERS)(numba.njit(lambda: 0))
    except AttributeError as error:
        logging.getLogger(__name__).warning(
            "Numba %s has changed (%s), so kernels are compiled afresh at every start.",
            numba.__version__,
            error,
        )
        return False
    return True


INTACT = _are_intact()

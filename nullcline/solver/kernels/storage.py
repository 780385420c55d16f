"""Where compiled kernels are kept.

Numba's own cache notices an edit to a kernel but not to the kernels that it calls, and it will not
read from a folder that it cannot write to, such as a container's.
"""

import hashlib
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core import caching
from platformdirs import user_cache_path


def _digest() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]


ROOT = os.path.abspath(os.environ.get("NULLCLINE_KERNEL_CACHE") or user_cache_path("nullcline"))
_FOLDER = os.path.join(ROOT, _digest())


def awaits(kernel_name: str) -> bool:
    """Whether this kernel is not yet on disk, and could be put there."""
    with suppress(OSError):
        os.makedirs(_FOLDER, exist_ok=True)
    return os.access(_FOLDER, os.W_OK) and not any(Path(_FOLDER).glob(f"*.{kernel_name}-*.nbc"))


class _Locator(caching.InTreeCacheLocator):
    def get_cache_path(self) -> str:
        return _FOLDER

    def ensure_cache_path(self) -> None:
        with suppress(OSError):
            os.makedirs(_FOLDER, exist_ok=True)


class _Implementation(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class KernelCache(caching.FunctionCache):
    """A folder that cannot be read or written costs only the time to compile."""

    _impl_class = _Implementation

    def load_overload(self, *arguments: Any) -> Any:
        with suppress(OSError):
            return super().load_overload(*arguments)
        return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(OSError):
            super().save_overload(*arguments)

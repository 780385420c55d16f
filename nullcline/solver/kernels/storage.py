"""Where compiled kernels are kept.

Numba's own cache notices an edit to a kernel but not to the kernels that it calls, and it will not
read from a folder that it cannot write to, such as a container's.
"""

import hashlib
import inspect
import os
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching
from platformdirs import user_cache_path

ROOT = os.path.abspath(os.environ.get("NULLCLINE_KERNEL_CACHE") or user_cache_path("nullcline"))

_folders: dict[str, str] = {}


@cache
def _digest(source: Path) -> str:
    """Of a file, and of every file of kernels that it imports from."""
    text = source.read_bytes()
    imported = re.findall(rf"^from {__package__}\.(\w+) import", text.decode(), re.MULTILINE)
    digests = "".join(_digest(Path(__file__).with_name(f"{name}.py")) for name in imported)
    return hashlib.sha256(text + digests.encode()).hexdigest()[:16]


def _folder_of(function: Callable[..., Any]) -> str:
    return os.path.join(ROOT, _digest(Path(inspect.getfile(function))))


def awaits(kernel_name: str) -> bool:
    """Whether this kernel is not yet on disk, and could be put there."""
    if (folder := _folders.get(kernel_name)) is None:
        return False
    with suppress(OSError):
        os.makedirs(folder, exist_ok=True)
    return os.access(folder, os.W_OK) and not any(Path(folder).glob(f"*.{kernel_name}-*.nbc"))


# `numba_internals` has checked these classes before any of ours is used.
def _base(name: str) -> Any:
    return getattr(caching, name, object)


class _Locator(_base("InTreeCacheLocator")):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], source: str) -> None:
        super().__init__(function, source)
        self._folder = _folders[function.__name__] = _folder_of(function)

    def get_cache_path(self) -> str:
        return self._folder

    def ensure_cache_path(self) -> None:
        with suppress(OSError):
            os.makedirs(self._folder, exist_ok=True)


class _Implementation(_base("CompileResultCacheImpl")):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class KernelCache(_base("FunctionCache")):  # type: ignore[misc]
    """A folder that is damaged, or cannot be read or written, costs only the time to compile."""

    _impl_class = _Implementation

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except OSError:
            return None
        except Exception:
            # Unpickling a damaged file can raise anything. An empty index lets it be replaced.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        # This reads the index too, which is still damaged if it could not be emptied.
        with suppress(Exception):
            super().save_overload(*arguments)

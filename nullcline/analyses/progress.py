"""The stage that an analysis has reached, for whoever shows progress."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

_listener: ContextVar[Callable[[str], None]] = ContextVar("listener", default=lambda name: None)


@contextmanager
def reported_to(listener: Callable[[str], None]) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def stage(name: str) -> Iterator[None]:
    """Numerical work. Overflow is expected in it, and is caught as a value that is not finite."""
    _listener.get()(name)
    with np.errstate(all="ignore"):
        yield

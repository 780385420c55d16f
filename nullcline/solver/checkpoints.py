"""Points at which long work can be watched or stopped by whoever asked for it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_watchers: ContextVar[tuple[Callable[[], None], ...]] = ContextVar("watchers", default=())


@contextmanager
def watched(watcher: Callable[[], None]) -> Iterator[None]:
    """Within this, every `checkpoint` calls `watcher`, which may raise to end the work."""
    token = _watchers.set((*_watchers.get(), watcher))
    try:
        yield
    finally:
        _watchers.reset(token)


def checkpoint() -> None:
    for watcher in _watchers.get():
        watcher()

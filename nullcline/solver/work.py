"""Long analyses stop when nobody waits for them, and share the processor's cores."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

MAX_THREADS = 4

Item = TypeVar("Item")
Result = TypeVar("Result")


class Abandoned(Exception):
    """Whoever asked for this work has gone."""


class OutOfTime(Exception):
    """This work has used the time allowed for it."""


_limits: ContextVar[tuple[float, Callable[[], bool]] | None] = ContextVar("limits", default=None)


@contextmanager
def limited(seconds: float, abandoned: Callable[[], bool] = lambda: False) -> Iterator[None]:
    """Within this, `checkpoint` raises after `seconds`, or once `abandoned()` is true."""
    token = _limits.set((time.monotonic() + seconds, abandoned))
    try:
        yield
    finally:
        _limits.reset(token)


def checkpoint() -> None:
    if limits := _limits.get():
        deadline, abandoned = limits
        if abandoned():
            raise Abandoned
        if time.monotonic() > deadline:
            raise OutOfTime


def in_parallel(task: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Run a task that is mostly kernel time on each item. Items should take milliseconds."""
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, MAX_THREADS))
    try:
        results = []
        for result in pool.map(task, items):
            checkpoint()
            results.append(result)
        return results
    finally:
        pool.shutdown(cancel_futures=True)


def chunks(count: int, size: int) -> list[slice]:
    return [slice(start, start + size) for start in range(0, count, size)]

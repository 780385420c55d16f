"""Long analyses take turns, stop when nobody waits for them, and share the processor's cores."""

import math
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

MAX_THREADS = 4
# Waiting holds one of the server's threads, so few may wait, and not for long.
MAX_WAITING, WAIT_SECONDS = 3, 1.0
BACKGROUND_NICENESS = 19
# Nobody waits behind a turn that has lasted longer.
TURN_SECONDS = 0.1

Item = TypeVar("Item")
Result = TypeVar("Result")


class Abandoned(Exception):
    """Whoever asked for this work has gone."""


class OutOfTime(Exception):
    """This work has used the time allowed for it."""


class Busy(Exception):
    """Others are doing work of this kind. Ask again shortly."""


class Gate:
    """Lets so many pieces of work run at once."""

    def __init__(self, places: int) -> None:
        self._places = threading.Semaphore(places)
        self._queue = threading.Semaphore(MAX_WAITING)

    def enter(self) -> None:
        if self._places.acquire(blocking=False):
            return
        if not self._queue.acquire(blocking=False):
            raise Busy
        entered = self._places.acquire(timeout=WAIT_SECONDS)
        self._queue.release()
        if not entered:
            raise Busy

    def leave(self) -> None:
        self._places.release()


@dataclass
class _Limits:
    deadline: float
    abandoned: Callable[[], bool]
    gate: Gate | None
    entered: bool = False


_limits: ContextVar[_Limits | None] = ContextVar("limits", default=None)


@contextmanager
def limited(
    seconds: float,
    abandoned: Callable[[], bool] = lambda: False,
    gate: Gate | None = None,
    at_once: bool = False,
) -> Iterator[None]:
    """Within this, `checkpoint` raises after `seconds`, or once `abandoned()` is true.

    The gate is entered `at_once` or at the first checkpoint, so what is cached never waits for it.
    """
    limits = _Limits(time.monotonic() + seconds, abandoned, gate)
    token = _limits.set(limits)
    try:
        if at_once:
            checkpoint()
        yield
    finally:
        _limits.reset(token)
        if gate and limits.entered:
            gate.leave()


def checkpoint() -> None:
    if limits := _limits.get():
        if limits.gate and not limits.entered:
            limits.gate.enter()
            limits.entered = True
        if limits.abandoned():
            raise Abandoned
        if time.monotonic() > limits.deadline:
            raise OutOfTime


class Turns:
    """For quick work, which side by side would spend its time passing the interpreter's lock."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._overdue_at = math.inf

    @contextmanager
    def take(self) -> Iterator[None]:
        mine = False
        while not mine and time.monotonic() < self._overdue_at:
            mine = self._lock.acquire(timeout=TURN_SECONDS)
        if mine:
            self._overdue_at = time.monotonic() + TURN_SECONDS
        try:
            yield
        finally:
            if mine:
                self._overdue_at = math.inf
                self._lock.release()


def _give_way() -> None:
    """Linux has a priority for each thread, so frames can go first."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), BACKGROUND_NICENESS)


def in_parallel(task: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Run a task that is mostly kernel time on each item. Items should take milliseconds."""
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, MAX_THREADS), initializer=_give_way)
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

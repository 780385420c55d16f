"""Kernels on several cores. They release the interpreter's lock, so threads will do."""

import os
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

from nullcline.solver.checkpoints import checkpoint

MAX_THREADS = 4
BACKGROUND_NICENESS = 19

Item = TypeVar("Item")
Result = TypeVar("Result")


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

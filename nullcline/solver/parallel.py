"""Kernels on several cores. They release the interpreter's lock, so threads will do."""

import os
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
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
    threads = min(os.cpu_count() or 1, MAX_THREADS)
    pool = ThreadPoolExecutor(threads, initializer=_give_way)
    futures: list[Future[Result]] = []
    pending: set[Future[Result]] = set()
    try:
        while pending or len(futures) < len(items):
            # Few are handed out at a time, so that the threads rest while a checkpoint waits.
            for item in items[len(futures) : len(futures) + threads + 1 - len(pending)]:
                futures.append(pool.submit(task, item))
                pending.add(futures[-1])
            done, pending = wait(pending, return_when=FIRST_COMPLETED)
            for future in done:
                future.result()
                checkpoint()
        return [future.result() for future in futures]
    finally:
        pool.shutdown(cancel_futures=True)


def chunks(count: int, size: int) -> list[slice]:
    return [slice(start, start + size) for start in range(0, count, size)]

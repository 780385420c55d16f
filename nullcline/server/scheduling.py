"""Long analyses take turns, and stop when their time is up or nobody waits for them."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from nullcline.solver.checkpoints import checkpoint, watched

# Waiting holds one of the server's threads, so few may wait, and not for long.
MAX_WAITING, WAIT_SECONDS = 3, 1.0
# Nobody waits behind a turn that has lasted longer.
TURN_SECONDS = 0.1
# A burst soon clears, but a queue of this length that has stood for so long means overload. The
# distinction is CoDel's (Nichols and Jacobson 2012, Controlling queue delay).
LONG_QUEUE, STANDING_SECONDS = 16, 0.5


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
    deadline, entered = time.monotonic() + seconds, False

    def check() -> None:
        nonlocal entered
        if gate and not entered:
            gate.enter()
            entered = True
        if abandoned():
            raise Abandoned
        if time.monotonic() > deadline:
            raise OutOfTime

    try:
        with watched(check):
            if at_once:
                checkpoint()
            yield
    finally:
        if gate and entered:
            gate.leave()


class Turns:
    """For quick work, which side by side would spend its time passing the interpreter's lock."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._overdue_at = math.inf
        self._queue: set[object] = set()
        self._short_at = time.monotonic()

    @property
    def wanted(self) -> int:
        """How many have a turn or wait for one, apart from work in spare time."""
        return len(self._queue)

    @contextmanager
    def take(self, skippable: bool = False, spare: bool = False) -> Iterator[None]:
        """Under overload, `skippable` work gets `Busy` in place of a long wait."""
        token = object()
        if not spare:
            if self.wanted < LONG_QUEUE // 2:
                self._short_at = time.monotonic()
            standing = time.monotonic() - self._short_at > STANDING_SECONDS
            if skippable and standing and self.wanted >= LONG_QUEUE:
                raise Busy
            self._queue.add(token)
        try:
            with self._turn():
                yield
        finally:
            self._queue.discard(token)

    @contextmanager
    def _turn(self) -> Iterator[None]:
        mine = False
        while not mine and time.monotonic() < self._overdue_at:
            mine = self._lock.acquire(timeout=TURN_SECONDS)
        if mine:
            self._overdue_at = time.monotonic() + TURN_SECONDS

        def give_up() -> None:
            nonlocal mine
            if mine:
                mine, self._overdue_at = False, math.inf
                self._lock.release()

        def give_up_if_overdue() -> None:
            # Slow work, such as compiling a large model, goes on beside the others' turns.
            if time.monotonic() > self._overdue_at:
                give_up()

        try:
            with watched(give_up_if_overdue):
                yield
        finally:
            give_up()

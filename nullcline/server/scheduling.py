"""Long analyses take turns, and stop when their time is up or nobody waits for them."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from nullcline.solver.checkpoints import checkpoint, watched

# Waiting holds one of the server's threads, so few may wait, and not for long.
MAX_WAITING, WAIT_SECONDS = 3, 1.0
# Nobody waits behind a turn that has lasted longer.
TURN_SECONDS = 0.1
# A burst soon clears, but a queue of this length that has stood for so long means overload. The
# distinction is CoDel's (Nichols and Jacobson 2012, Controlling queue delay).
LONG_QUEUE, STANDING_SECONDS = 8, 0.25
# Work that gives way waits at most so many times as long as it has run.
PATIENCE, POLL_SECONDS = 4.0, 0.002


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
    gives_way: Callable[[], object] = lambda: False,
) -> Iterator[None]:
    """Within this, `checkpoint` raises after `seconds`, or once `abandoned()` is true.

    The gate is entered `at_once` or at the first checkpoint, so what is cached never waits for it.
    Checkpoints wait while `gives_way()` is true, and that time does not count.
    """
    began, waited, entered = time.monotonic(), 0.0, False

    def worked() -> float:
        return time.monotonic() - began - waited

    def check() -> None:
        nonlocal entered, waited
        if gate and not entered:
            gate.enter()
            entered = True
        while gives_way() and waited < PATIENCE * worked():
            paused = time.monotonic()
            time.sleep(POLL_SECONDS)
            waited += time.monotonic() - paused
        if abandoned():
            raise Abandoned
        if worked() > seconds:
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
        self._guard = threading.Lock()
        # Each waits on a lock of its own, since one lock would not serve them in order.
        self._line: deque[threading.Lock] = deque()
        self._overdue_at = 0.0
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
        (mine := threading.Lock()).acquire()
        with self._guard:
            self._line.append(mine)
            if len(self._line) == 1:
                self._call_next()
        try:
            while not mine.acquire(timeout=max(self._overdue_at - time.monotonic(), POLL_SECONDS)):
                with self._guard:
                    # Slow work, such as compiling a large model, goes on beside the others' turns.
                    if mine.locked() and time.monotonic() > self._overdue_at:
                        self._leave(self._line[0])
            yield
        finally:
            with self._guard:
                self._leave(mine)

    def _leave(self, waiter: "threading.Lock") -> None:
        if waiter in self._line:
            had_turn = self._line[0] is waiter
            self._line.remove(waiter)
            if had_turn and self._line:
                self._call_next()

    def _call_next(self) -> None:
        self._overdue_at = time.monotonic() + TURN_SECONDS
        self._line[0].release()

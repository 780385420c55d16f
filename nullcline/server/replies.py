"""A lane's reply as bytes: kept for whoever asks the same, or computed in its turn."""

import hashlib
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial

import numpy as np
from pydantic_core import to_json

from nullcline.components.links.state import read_link
from nullcline.components.panels.reply import Hold, Request, encode
from nullcline.models.errors import InputError
from nullcline.server import warmup
from nullcline.server.lanes import HEAVY, LANES
from nullcline.server.scheduling import POLL_SECONDS, Abandoned, Busy, OutOfTime, Turns, limited
from nullcline.solver import cache
from nullcline.solver.cache.memory import LARGEST_ENTRY_BYTES
from nullcline.solver.kernels.interpreting import without_waiting

TIME_LIMIT_SECONDS = 30
# While kernels compile for the first time.
FIRST_TIME_LIMIT_SECONDS = 300

# Frames ahead of a hand come in small batches, so that the first are there when it arrives.
BATCH_SECONDS, BATCH_BYTES = 0.04, 1_000_000
# One page's drag has a sentence and a diagram under way. More than that is other people's work.
OWN_REQUESTS = 2

_FRAMES = Turns()
_BATCHES = threading.Semaphore(2)
_underway: set[object] = set()
_log = logging.getLogger(__name__)


def reply_to(name: str, asked: Request, abandoned: Callable[[], bool]) -> bytes:
    if not LANES[name].framed:
        asked = asked.model_copy(update={"hold": Hold()})
    key = _key(_common_key(name, asked))
    if kept := cache.store.replies.get(key):
        return kept
    with _counted():
        return _computed(name, asked, key, abandoned)


def frames_ahead(asked: Request, abandoned: Callable[[], bool]) -> bytes:
    """The frames that a drag may need next: those that are kept, and more in spare time.

    One that is left out is null. `busy` tells the page to wait before it asks again.
    """
    frames, room = [b""] * len(asked.endings), BATCH_BYTES
    common = _common_key("frame", asked)
    keys = [_key(common, ending) for ending in asked.endings]
    for k, key in enumerate(keys):
        if room > 0:
            frames[k] = cache.store.replies.get(key) or b""
            room -= len(frames[k])
    missing = [k for k, frame in enumerate(frames) if not frame and room > 0]
    deadline, computed = time.monotonic() + BATCH_SECONDS, 0
    # Without their kernels, frames are slow and would delay the compiler.
    if missing and warmup.finished.is_set() and _BATCHES.acquire(blocking=False):
        try:
            for k in missing:
                if room <= 0 or not _await_spare_time(deadline):
                    break
                request = asked.model_copy(update={"query": asked.query + asked.endings[k]})
                frames[k] = _computed("frame", request, keys[k], abandoned, spare=True)
                room, computed = room - len(frames[k]), computed + 1
        finally:
            _BATCHES.release()
    # The frames are JSON already.
    return b'{"extra":{"frames":[%b],"sizes":%b,"busy":%b}}' % (
        b",".join(frame or b"null" for frame in frames),
        to_json([len(frame) for frame in frames]),
        to_json(bool(missing) and not computed),
    )


def _await_spare_time(deadline: float) -> bool:
    while time.monotonic() < deadline:
        others = len(_underway) - _FRAMES.wanted
        if not _FRAMES.wanted and others <= OWN_REQUESTS:
            return True
        if others > OWN_REQUESTS or _FRAMES.wanted > 1:
            break
        time.sleep(POLL_SECONDS)
    return False


@contextmanager
def _counted() -> Iterator[None]:
    _underway.add(token := object())
    try:
        yield
    finally:
        _underway.discard(token)


def _common_key(name: str, asked: Request) -> "hashlib._Hash":
    """The query comes last, so that a batch's endings can be added to it."""
    inputs = name, asked.path, asked.dragging, asked.stage, asked.hold.window, asked.hold.strips
    return hashlib.sha256(to_json(inputs) + asked.query.encode())


def _key(common: "hashlib._Hash", ending: str = "") -> str:
    (whole := common.copy()).update(ending.encode())
    return whole.hexdigest()


def _computed(
    name: str, asked: Request, key: str, abandoned: Callable[[], bool], spare: bool = False
) -> bytes:
    lane = LANES[name]
    seconds = TIME_LIMIT_SECONDS if warmup.finished.is_set() else FIRST_TIME_LIMIT_SECONDS

    def frames_wait() -> bool:
        return lane.gate is HEAVY and _FRAMES.wanted > 0

    try:
        # Overflow at extreme values is expected, and is caught as a value that is not finite.
        with (
            limited(seconds, abandoned, lane.gate, lane.gated_at_once, frames_wait),
            # Outside the turn, so that no frame waits while another writes to Redis.
            cache.memoised(transient=asked.dragging) if lane.quick else nullcontext(),
            _FRAMES.take(asked.dragging, spare) if lane.quick else nullcontext(),
            np.errstate(all="ignore"),
        ):
            # Someone earlier in the queue may have asked the same.
            if kept := cache.store.replies.get(key):
                return kept
            work = partial(lane.compute, read_link(asked.path, asked.query), asked)
            content = encode(without_waiting(work) if lane.quick else work(), asked.dragging)
            if lane.shared and len(content) <= LARGEST_ENTRY_BYTES:
                cache.store.replies.set(key, content)
            return content
    except InputError as error:
        return refusal(str(error))
    except Busy:
        return to_json({"busy": True})
    except (OutOfTime, Abandoned):
        return refusal(f"This was stopped after {seconds} seconds. Try a narrower range.")
    except Exception:
        _log.exception("The %s lane failed on %r, %r", name, asked.path, asked.query[:500])
        return refusal("This could not be computed. The server's log has the cause.")


def refusal(message: str) -> bytes:
    return to_json({"error": message})

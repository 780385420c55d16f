"""The one cache in front of every analysis.

It is bounded and in-process, unless a server puts a `store` of its own in its place.
"""

import hashlib
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np

from nullcline.models.model import System
from nullcline.solver.cache.keys import content_key, packed
from nullcline.solver.cache.memory import MemoryStore
from nullcline.solver.checkpoints import checkpoint

# A result that took less than this is cheap to compute again.
SLOW_SECONDS = 0.01

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _release_digest() -> str:
    """Changes with any of the numerics, so that a release never reads another's results."""
    package = Path(__file__).parents[2]
    sources = sorted(
        [*package.glob("solver/**/*.py"), *package.glob("models/**/*.py"), package / "__init__.py"]
    )
    content = b"".join(path.read_bytes() for path in sources) + np.__version__.encode()
    return hashlib.sha256(content).hexdigest()[:16]


RELEASE = _release_digest()
store = MemoryStore()
_underway: dict[str, "threading.Lock"] = {}
_bypassed = ContextVar("bypassed", default=False)


@dataclass
class _Memo:
    transient: bool
    results: dict[str, Any] = field(default_factory=dict)
    unpublished: dict[str, bytes] = field(default_factory=dict)
    # The keys of calls with one immutable argument, by its identity, which keeping it preserves.
    keys: dict[tuple[int, int], tuple[str, System]] = field(default_factory=dict)

    @property
    def asks_remote_store(self) -> bool:
        return not self.transient and not self.unpublished


_memo: ContextVar[_Memo | None] = ContextVar("memo", default=None)


@contextmanager
def memoised(transient: bool = False) -> Iterator[None]:
    """For quick results that belong together, each worth little more than a trip to a remote store.

    Asking again gives the very same object, so callers must not change it. That store is asked
    until the first miss, and gets what was computed at the end. `transient` results, as of a drag,
    are seldom asked for again: only slow ones are stored, and the remote store is not asked.
    """
    token = _memo.set(memo := _Memo(transient))
    try:
        yield
    finally:
        _memo.reset(token)
        store.publish(memo.unpublished)


@contextmanager
def bypassed() -> Iterator[None]:
    """Within this, the calling thread really computes."""
    token = _bypassed.set(True)
    try:
        yield
    finally:
        _bypassed.reset(token)


@contextmanager
def _alone_on(key: str) -> Iterator[None]:
    """Wait until no other thread computes this result."""
    with (mine := threading.Lock()):
        while (other := _underway.setdefault(key, mine)) is not mine:
            if other.acquire(timeout=0.1):
                other.release()
            checkpoint()
        try:
            yield
        finally:
            del _underway[key]


def cached(analysis: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Cache an analysis. Its arguments must determine its result."""

    @wraps(analysis)
    def lookup(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        if _bypassed.get():
            return analysis(*args, **kwargs)
        compute, memo = partial(analysis, *args, **kwargs), _memo.get()
        call = _key(analysis, args, kwargs, memo)
        if memo is None:
            return _stored(call, compute, None)
        if call not in memo.results:
            memo.results[call] = _stored(call, compute, memo)
        return cast(Result, memo.results[call])

    return lookup


def _key(
    analysis: Callable[..., Any], args: tuple[Any, ...], kwargs: object, memo: _Memo | None
) -> str:
    call = analysis.__module__, analysis.__name__, args, kwargs
    if memo is None or kwargs or len(args) != 1 or type(args[0]) is not System:
        return content_key(call)
    # A frame asks for one system's equilibria many times.
    if (identity := (id(analysis), id(args[0]))) not in memo.keys:
        memo.keys[identity] = content_key(call), args[0]
    return memo.keys[identity][0]


def _stored(call: str, compute: Callable[[], Result], memo: _Memo | None) -> Result:
    """A new entry is published at once, or else when its `memo` ends."""
    key = f"nullcline:{RELEASE}:{call}"
    if (entry := store.get(key, shared=memo is None or memo.asks_remote_store)) is None:
        checkpoint()
        with _alone_on(key):
            if (entry := store.get(key, shared=False)) is None:
                began = time.perf_counter()
                result = compute()
                slow = time.perf_counter() - began > SLOW_SECONDS
                if slow or memo is None or not memo.transient:
                    store.set(key, entry := packed(result), slow, shared=memo is None)
                    if memo:
                        memo.unpublished[key] = entry
                return result
    return cast(Result, pickle.loads(entry))

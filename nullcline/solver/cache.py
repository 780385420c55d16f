"""The one cache in front of every analysis.

It is bounded and in-process, with Redis behind it if NULLCLINE_REDIS_URL is set. A miss is never an
error, and neither is a Redis that is down, slow or corrupt.
"""

import hashlib
import hmac
import logging
import os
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
from flask import Flask
from flask_caching import Cache

from nullcline.models.errors import InputError
from nullcline.solver.work import checkpoint

# Two stores, so that a drag's stream of small results cannot push out the slow ones.
# A typical entry takes 1 to 30 kB.
QUICK_BYTES, SLOW_BYTES, LARGEST_ENTRY_BYTES = 16_000_000, 48_000_000, 2_000_000
# A result that took less than this is cheap to compute again.
SLOW_SECONDS = 0.01
LIFETIME_SECONDS = 24 * 3600
REDIS_TIMEOUT_SECONDS, REDIS_REST_SECONDS = 0.15, 5.0

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_log = logging.getLogger(__name__)


def _release_digest() -> str:
    """Changes with any of the numerics, so that a release never reads another's results."""
    package = Path(__file__).parent.parent
    sources = sorted(
        [*package.glob("solver/**/*.py"), *package.glob("models/**/*.py"), package / "__init__.py"]
    )
    content = b"".join(path.read_bytes() for path in sources) + np.__version__.encode()
    return hashlib.sha256(content).hexdigest()[:16]


def _backend(**configuration: Any) -> Any:
    # The command line has no web server, so the cache has an application of its own.
    configuration["CACHE_DEFAULT_TIMEOUT"] = LIFETIME_SECONDS
    return Cache(Flask(__name__), config=configuration, with_jinja2_ext=False).cache


class _Shared:
    """Redis. Entries are signed, so a damaged or foreign one is never unpickled."""

    def __init__(self, url: str) -> None:
        try:
            import redis
            from redis.backoff import NoBackoff
            from redis.retry import Retry

            timeouts = dict.fromkeys(
                ("socket_timeout", "socket_connect_timeout"), REDIS_TIMEOUT_SECONDS
            )
            client = redis.from_url(url, retry=Retry(NoBackoff(), 0), **timeouts)
        except (ImportError, ValueError) as error:
            raise InputError(f"NULLCLINE_REDIS_URL is set but cannot be used: {error}") from None
        self._backend = _backend(
            CACHE_TYPE="RedisCache", CACHE_REDIS_HOST=client, CACHE_KEY_PREFIX=""
        )
        # The backend would unpickle whatever it finds.
        self._backend.serializer = self
        self._secret = os.environ.get("NULLCLINE_CACHE_SECRET", "").encode()
        self._resting_until = 0.0

    @staticmethod
    def dumps(value: bytes) -> bytes:
        return value

    loads = dumps

    def get(self, key: str) -> bytes | None:
        signed = self._try(self._backend.get, key) or b""
        signature, entry = signed[:32], signed[32:]
        return entry if hmac.compare_digest(signature, self._sign(key, entry)) else None

    def set_many(self, entries: dict[str, bytes]) -> None:
        self._try(self._backend.set_many, {k: self._sign(k, e) + e for k, e in entries.items()})

    def _sign(self, key: str, entry: bytes) -> bytes:
        return hmac.digest(self._secret, key.encode() + entry, "sha256")

    def _try(self, operation: Callable[..., Any], *arguments: Any) -> Any:
        if time.monotonic() < self._resting_until:
            return None
        try:
            return operation(*arguments)
        except Exception as error:
            self._resting_until = time.monotonic() + REDIS_REST_SECONDS
            _log.warning("Redis is left alone for %g s: %s", REDIS_REST_SECONDS, error)
            return None


class Store:
    def __init__(self, url: str = "") -> None:
        self._quick, self._slow = (
            _backend(CACHE_TYPE="nullcline.solver.recent.RecentBytes", CACHE_THRESHOLD=capacity)
            for capacity in (QUICK_BYTES, SLOW_BYTES)
        )
        self._shared = _Shared(url) if url else None

    def get(self, key: str, shared: bool = True) -> bytes | None:
        entry: bytes | None = self._quick.get(key) or self._slow.get(key)
        return entry or (self._shared.get(key) if self._shared and shared else None)

    def set(self, key: str, entry: bytes, slow: bool, shared: bool = True) -> None:
        if len(entry) <= LARGEST_ENTRY_BYTES:
            (self._slow if slow else self._quick).set(key, entry)
            if shared:
                self.share({key: entry})

    def share(self, entries: dict[str, bytes]) -> None:
        """Send entries to Redis in one trip."""
        if self._shared and entries:
            self._shared.set_many(
                {k: e for k, e in entries.items() if len(e) <= LARGEST_ENTRY_BYTES}
            )

    def clear(self) -> None:
        """Forget what this process holds."""
        self._quick.clear()
        self._slow.clear()


RELEASE = _release_digest()
store = Store(os.environ.get("NULLCLINE_REDIS_URL", ""))
_underway: dict[str, threading.Event] = {}
_bypassed = ContextVar("bypassed", default=False)


@dataclass
class _AtHand:
    results: dict[str, Any] = field(default_factory=dict)
    unshared: dict[str, bytes] = field(default_factory=dict)


_at_hand: ContextVar[_AtHand | None] = ContextVar("at_hand", default=None)


@contextmanager
def kept_at_hand() -> Iterator[None]:
    """For quick results that belong together, each worth little more than a trip to Redis.

    Asking again gives the very same object, so callers must not change it. Redis is asked until
    the first miss, and gets what was computed at the end.
    """
    token = _at_hand.set(at_hand := _AtHand())
    try:
        yield
    finally:
        _at_hand.reset(token)
        store.share(at_hand.unshared)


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
    mine = threading.Event()
    while (other := _underway.setdefault(key, mine)) is not mine:
        other.wait(0.1)
        checkpoint()
    try:
        yield
    finally:
        del _underway[key]
        mine.set()


def cached(analysis: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Cache an analysis. The `repr` of its arguments must determine its result."""

    @wraps(analysis)
    def lookup(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        if _bypassed.get():
            return analysis(*args, **kwargs)
        call = repr((analysis.__module__, analysis.__name__, args, kwargs))
        compute = partial(analysis, *args, **kwargs)
        if (at_hand := _at_hand.get()) is None:
            return _stored(call, compute, None)
        if call not in at_hand.results:
            at_hand.results[call] = _stored(call, compute, at_hand.unshared)
        return cast(Result, at_hand.results[call])

    return lookup


def _stored(call: str, compute: Callable[[], Result], unshared: dict[str, bytes] | None) -> Result:
    """A new entry goes to Redis at once, or else into `unshared`."""
    key = f"nullcline:{RELEASE}:{hashlib.sha256(call.encode()).hexdigest()}"
    if (entry := store.get(key, shared=not unshared)) is None:
        checkpoint()
        with _alone_on(key):
            if (entry := store.get(key, shared=False)) is None:
                began = time.perf_counter()
                result = compute()
                slow, entry = time.perf_counter() - began > SLOW_SECONDS, pickle.dumps(result)
                store.set(key, entry, slow, shared=unshared is None)
                if unshared is not None:
                    unshared[key] = entry
                return result
    return cast(Result, pickle.loads(entry))

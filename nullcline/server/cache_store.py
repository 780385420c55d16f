"""The server's store for the solver's cache, through Flask-Caching.

Redis stands behind it if NULLCLINE_REDIS_URL is set. A miss is never an error, and neither is a
Redis that is down, slow or corrupt.

Only entries with our signature are read. A restricted unpickler would not do instead: results go
back into kernels that check no bounds, so an array of the wrong length is as bad as a pickle.
"""

import hmac
import logging
import multiprocessing
import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, cast

from flask import Flask
from flask_caching import Cache
from flask_caching.backends.base import BaseCache

from nullcline.models.errors import InputError
from nullcline.solver import cache
from nullcline.solver.cache.memory import LARGEST_ENTRY_BYTES, LruBytes, MemoryStore

LIFETIME_SECONDS = 24 * 3600
REDIS_TIMEOUT_SECONDS, REDIS_REST_SECONDS = 0.15, 5.0

_log = logging.getLogger(__name__)


def install_store() -> None:
    """Once for the process, however many apps it makes."""
    if not isinstance(cache.store, Store):
        cache.store = Store(os.environ.get("NULLCLINE_REDIS_URL", ""))


class Store(MemoryStore):
    def __init__(self, url: str = "") -> None:
        super().__init__()
        self._redis = _Redis(url) if url else None

    def get(self, key: str, shared: bool = True) -> bytes | None:
        return super().get(key) or (self._redis.get(key) if self._redis and shared else None)

    def publish(self, entries: dict[str, bytes]) -> None:
        if self._redis and entries:
            self._redis.set_many(
                {k: e for k, e in entries.items() if len(e) <= LARGEST_ENTRY_BYTES}
            )

    def _backend(self, capacity: int) -> LruBytes:
        return cast(
            LruBytes, _backend(CACHE_TYPE=f"{__name__}.RecentBytes", CACHE_THRESHOLD=capacity)
        )


class RecentBytes(LruBytes, BaseCache):
    """SimpleCache bounds only the number of entries, and once full sorts them at every write."""

    @classmethod
    def factory(
        cls, app: Flask, config: dict[str, Any], args: list[Any], kwargs: dict[str, Any]
    ) -> "RecentBytes":
        return cls(config["CACHE_THRESHOLD"])


def _backend(**configuration: Any) -> Any:
    # Work outside any request uses the store too, so it has an application of its own.
    configuration["CACHE_DEFAULT_TIMEOUT"] = LIFETIME_SECONDS
    return Cache(Flask(__name__), config=configuration, with_jinja2_ext=False).cache


def _secret() -> bytes:
    if (given := os.environ.get("NULLCLINE_CACHE_SECRET", "")).strip():
        return os.fsencode(given)
    process = multiprocessing.current_process()
    if process.name == "MainProcess":
        _log.warning(
            "NULLCLINE_CACHE_SECRET is not set, so only this server's own workers share results "
            "through Redis. Give all replicas the same secret to share among them."
        )
    # Python draws this key at random when it starts, and forked and spawned workers inherit it.
    return hmac.digest(process.authkey, b"cache", "sha256")


class _PromptConnection:
    """Mixed into redis-py's connection, whose timeout leaves out looking up the host's name.

    An attempt that is late goes on in its thread, and serves the next call.
    """

    _attempt: Future[Any] | None = None

    def _connect(self) -> Any:
        if (attempt := self._attempt) is None:
            attempt = self._attempt = Future()
            threading.Thread(target=self._fulfil, args=(attempt,), daemon=True).start()
        if not wait([attempt], REDIS_TIMEOUT_SECONDS).done:
            raise TimeoutError
        self._attempt = None
        return attempt.result()

    def _fulfil(self, attempt: Future[Any]) -> None:
        try:
            attempt.set_result(super()._connect())  # type: ignore[misc]
        except Exception as error:
            attempt.set_exception(error)


class _Redis:
    """Entries are signed, so a damaged or foreign one is never unpickled."""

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
        pool = client.connection_pool
        pool.connection_class = type("Connection", (_PromptConnection, pool.connection_class), {})
        self._secret = _secret()
        # Servers with different secrets would otherwise overwrite each other's entries.
        prefix = hmac.digest(self._secret, b"prefix", "sha256").hex()[:8]
        self._backend = _backend(
            CACHE_TYPE="RedisCache", CACHE_REDIS_HOST=client, CACHE_KEY_PREFIX=f"{prefix}:"
        )
        # The backend would unpickle whatever it finds.
        self._backend.serializer = self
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

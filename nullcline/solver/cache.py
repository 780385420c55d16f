"""The one cache in front of every analysis.

It is bounded and in-process, or Redis if NULLCLINE_REDIS_URL is set. A miss is never an error.
"""

import hashlib
import logging
import os
import pickle
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from flask import Flask
from flask_caching import Cache

# Together these bound the in-process cache at 200 MB. Typical entries take 1 to 50 kB.
MAX_ENTRIES = 400
MAX_ENTRY_BYTES = 500_000
LIFETIME_SECONDS = 24 * 3600

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_log = logging.getLogger(__name__)


def _release_digest() -> str:
    """Changes with any of the numerics, so that a release never reads another's results."""
    package = Path(__file__).parent.parent
    sources = sorted([*package.glob("solver/**/*.py"), *package.glob("models/*.py")])
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]


def _configuration() -> dict[str, Any]:
    common = {"CACHE_DEFAULT_TIMEOUT": LIFETIME_SECONDS}
    if url := os.environ.get("NULLCLINE_REDIS_URL"):
        return common | {"CACHE_TYPE": "RedisCache", "CACHE_REDIS_URL": url}
    return common | {"CACHE_TYPE": "SimpleCache", "CACHE_THRESHOLD": MAX_ENTRIES}


_RELEASE = _release_digest()
# The command line has no web server, so the cache has an application of its own.
store = Cache(Flask(__name__), config=_configuration(), with_jinja2_ext=False).cache


def cached(analysis: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Cache an analysis. The `repr` of its arguments must determine its result."""

    @wraps(analysis)
    def lookup(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        call = repr((analysis.__module__, analysis.__name__, args, kwargs))
        key = f"nullcline:{_RELEASE}:{hashlib.sha256(call.encode()).hexdigest()}"
        try:
            if (entry := store.get(key)) is not None:
                found: Result = pickle.loads(entry)
                return found
        except Exception as error:
            _log.warning("Reading the cache failed: %s", error)
        result = analysis(*args, **kwargs)
        try:
            if len(entry := pickle.dumps(result)) <= MAX_ENTRY_BYTES:
                store.set(key, entry)
        except Exception as error:
            _log.warning("Writing the cache failed: %s", error)
        return result

    return lookup

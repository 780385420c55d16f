"""For a server: `gunicorn -c python:nullcline.server.gunicorn_config`."""

import os
import time
from typing import Any

from nullcline.server.connections import THREADS
from nullcline.server.serving import prepare_process

wsgi_app = "nullcline.server.serving:application()"
_host, _port = os.environ.get("HOST", "0.0.0.0").strip("[]"), os.environ.get("PORT", "8050")
bind = f"[{_host}]:{_port}" if ":" in _host else f"{_host}:{_port}"
workers = int(os.environ.get("WEB_CONCURRENCY", 2))
threads = THREADS
# Workers then share the libraries' memory, and a lost one is replaced at once.
preload_app = True
graceful_timeout = 8
keepalive = 30
control_socket_disable = True
# The heartbeat needs a file, and the root file system may be read-only.
worker_tmp_dir = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None

# A worker with more requests under way is crowded. It then closes a connection this often.
CROWDED, CLOSING_SECONDS = 3, 0.1
_underway: set[object] = set()
_next_closing = 0.0


def post_worker_init(worker: object) -> None:
    prepare_process()


def pre_request(worker: object, request: Any) -> None:
    """A browser stays with the worker that took its connection. A crowded one sends it away."""
    global _next_closing
    _underway.add(request)
    if len(_underway) > CROWDED and time.monotonic() > _next_closing:
        _next_closing = time.monotonic() + CLOSING_SECONDS
        request.force_close()


def post_request(worker: object, request: Any) -> None:
    _underway.discard(request)

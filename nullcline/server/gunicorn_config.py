"""For a server: `gunicorn -c python:nullcline.server.gunicorn_config`."""

import os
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

CROWDED = 3
_underway: set[object] = set()


def post_worker_init(worker: object) -> None:
    prepare_process()


def pre_request(worker: object, request: Any) -> None:
    """A browser stays with the worker that took its connection. A crowded one sends it away."""
    _underway.add(request)
    if len(_underway) > CROWDED:
        request.force_close()


def post_request(worker: object, request: Any) -> None:
    _underway.discard(request)

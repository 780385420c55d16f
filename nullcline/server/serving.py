"""Serving the app on this machine, with waitress; and what any serving process needs."""

import errno
import gc
import logging
import os
import sys
import threading
import webbrowser
from functools import cache
from typing import Any

from flask import Flask
from waitress import create_server

from nullcline.models.errors import InputError
from nullcline.models.papers.catalogue import papers
from nullcline.server.app import create_app, url_prefix
from nullcline.server.http import MAX_REQUEST_BYTES
from nullcline.server.warmup import warm_up

THREADS = 24
# A frame takes the interpreter's lock back after each of its kernels. At the default 5 ms it would
# wait that long, dozens of times, behind a diagram.
SWITCH_SECONDS = 2e-4


def prepare_process() -> None:
    sys.setswitchinterval(SWITCH_SECONDS)
    # The libraries' objects never die, and searching them for garbage would stall a frame.
    gc.freeze()
    _start_warming_up()


@cache
def _start_warming_up() -> None:
    models = (paper.variant().model for paper in papers().values())
    thread = threading.Thread(target=warm_up, args=(models,), daemon=True)
    thread.start()
    if sys.platform != "win32":
        # A worker forked in the middle would inherit the compiler's lock, and no thread to free it.
        os.register_at_fork(before=thread.join)


def application() -> Flask:
    server: Flask = create_app().server
    return server


def serve(host: str, port: int, open_browser: bool) -> None:
    server, address = _listen(host, port)
    print(f"Nullcline is at {address} (Ctrl+C stops it)", flush=True)
    prepare_process()
    if open_browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    server.run()


@cache
def serve_in_background() -> str:
    """The address of a server on a free port, which lasts as long as this process.

    Unlike `serve` it leaves the interpreter's settings alone, since the process is the user's.
    """
    server, address = _listen("127.0.0.1", 0)
    _start_warming_up()
    threading.Thread(target=server.run, daemon=True).start()
    return address


def _listen(host: str, port: int) -> tuple[Any, str]:
    flask = application()
    flask.config["LISTENING_ON"] = host
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    try:
        # Reading ahead lets a request notice that its browser has moved on.
        server = create_server(
            flask,
            max_request_body_size=2 * MAX_REQUEST_BYTES,
            connection_limit=500,
            host=host,
            port=port,
            threads=THREADS,
            channel_request_lookahead=1,
        )
    except (OSError, ValueError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise InputError(f"Port {port} is in use. Choose another with --port.") from None
        raise InputError(f"Cannot listen on {host}, port {port}: {error}") from None
    shown = "127.0.0.1" if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    return server, f"http://{shown}:{getattr(server, 'effective_port', port)}{url_prefix()}/"

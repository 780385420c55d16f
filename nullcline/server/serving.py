"""Serving the app on this machine, with waitress; and what any serving process needs."""

import ctypes
import gc
import os
import sys
import threading
import webbrowser
from contextlib import suppress
from functools import cache, partial

from flask import Flask

from nullcline.models.papers.catalogue import papers
from nullcline.server import capacity, listening
from nullcline.server.app import create_app, url_prefix
from nullcline.server.connections import Connections
from nullcline.server.dealing import Dealer
from nullcline.server.warmup import must_compile, warm_up
from nullcline.server.workers import Worker

# A frame takes the interpreter's lock back after each of its kernels. At the default 5 ms it would
# wait that long, dozens of times, behind a diagram.
SWITCH_SECONDS = 2e-4
# Windows waits for whole milliseconds, so with less every waiting thread would spin.
WINDOWS_SWITCH_SECONDS = 1e-3


def prepare_process() -> None:
    _switch_threads_often()
    capacity.allow_more_open_files()
    # The libraries' objects never die, and searching them for garbage would stall a frame.
    gc.freeze()
    _warming_up()


def _switch_threads_often() -> None:
    if sys.platform == "win32":
        # Otherwise the shortest wait is a tick of 15.6 ms.
        ctypes.windll.winmm.timeBeginPeriod(1)
        sys.setswitchinterval(WINDOWS_SWITCH_SECONDS)
    else:
        sys.setswitchinterval(SWITCH_SECONDS)


@cache
def _warming_up() -> threading.Thread:
    models = (paper.variant().model for paper in papers().values())
    thread = threading.Thread(target=warm_up, args=(models,), daemon=True)
    thread.start()
    if sys.platform != "win32":
        # A worker forked in the middle would inherit the compiler's lock, and no thread to free it.
        os.register_at_fork(before=thread.join)
    return thread


def application() -> Flask:
    server: Flask = create_app().server
    return server


def serve(host: str, port: int, open_browser: bool, workers: int | None = 1) -> None:
    """`workers` counts this process too. None means one a core if other machines can connect."""
    flask = _application_on(host)
    listeners = listening.listen(host, port)
    address = f"{listening.origin(host, listeners)}{url_prefix()}/"
    port = listeners[0].getsockname()[1]
    if workers is None:
        workers = 1 if listening.is_private(listeners) else capacity.default_workers()
    processes = f"{workers} workers; " if workers > 1 else ""
    print(f"Nullcline is at {address} ({processes}Ctrl+C stops it)", flush=True)
    with suppress(KeyboardInterrupt):
        prepare_process()
        own = Connections(flask, port)
        others = [Worker(partial(_prepare_worker, host, port), own.take) for _ in range(1, workers)]
        if open_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        try:
            for worker in others:
                # So that they find the kernels on disk, and do not each compile them.
                worker.start(after=_warming_up() if must_compile() else None)
            Dealer(listeners, own, others).run()
        finally:
            for worker in others:
                worker.stop()
            own.close()


@cache
def serve_in_background() -> str:
    """The address of a server on a free port, which lasts as long as this process.

    Unlike `serve` it leaves the interpreter's settings alone, since the process is the user's.
    """
    flask = _application_on(host := "127.0.0.1")
    listeners = listening.listen(host, 0)
    dealer = Dealer(listeners, Connections(flask, listeners[0].getsockname()[1]))
    _warming_up()
    threading.Thread(target=dealer.run, daemon=True).start()
    return f"{listening.origin(host, listeners)}{url_prefix()}/"


def _application_on(host: str) -> Flask:
    flask = application()
    flask.config["LISTENING_ON"] = host
    return flask


def _prepare_worker(host: str, port: int) -> Connections:
    flask = _application_on(host)
    prepare_process()
    _warming_up().join()
    return Connections(flask, port)

"""A line on the terminal that says what long work is doing. It leaves nothing behind."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

# Shorter work shows nothing.
QUIET_SECONDS = 1.5
TICK_SECONDS = 0.25


class Progress:
    def __init__(self) -> None:
        self.stage, self._compilers = "Loading", 0

    @property
    def text(self) -> str:
        return "Compiling the solver, this once only" if self._compilers else self.stage

    @contextmanager
    def following(self) -> Iterator[None]:
        """Listen to the analyses and to Numba, which are slow to import."""
        from numba.core import event

        from nullcline.analyses.progress import reported_to

        progress = self

        class Compiling(event.Listener):
            def on_start(self, _: object) -> None:
                progress._compilers += 1

            def on_end(self, _: object) -> None:
                progress._compilers -= 1

        with (
            event.install_listener("numba:compile", Compiling()),
            reported_to(lambda name: setattr(self, "stage", name)),
        ):
            yield


@contextmanager
def progress_line(stream: TextIO) -> Iterator[Progress]:
    progress, done = Progress(), threading.Event()

    def show() -> None:
        began, width = time.monotonic(), 0
        # Spaces and a carriage return, since not every console knows escape codes.
        while not done.wait(TICK_SECONDS if width else QUIET_SECONDS):
            line = f"{progress.text}... {time.monotonic() - began:.0f} s"
            width = max(width, len(line))
            print(f"\r{line:{width}}", end="", file=stream, flush=True)
        if width:
            print(f"\r{'':{width}}\r", end="", file=stream, flush=True)

    thread = threading.Thread(target=show, daemon=True)
    if stream.isatty():
        thread.start()
    try:
        yield progress
    finally:
        done.set()
        if thread.ident:
            thread.join()

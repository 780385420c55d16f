"""The `nullcline` command."""

import argparse
import errno
import gc
import io
import json
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from nullcline.cli.arguments import parser
from nullcline.cli.progress import progress_line
from nullcline.models.errors import InputError

BAD_INPUT = 2


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help", "--version")):
        words.insert(0, "serve")
    _write_utf8_to_files()
    try:
        return _run(parser().parse_args(words))
    except InputError as error:
        print(f"nullcline: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return 130


def _write_utf8_to_files() -> None:
    """Windows writes files and pipes in the region's code page, which may have no Greek."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            settled = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if settled else "utf-8", errors="replace")


def _print(text: str) -> None:
    """The reader may have left, as `head` does. Windows calls that an invalid argument."""
    try:
        print(text, flush=True)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def _no_collecting() -> Iterator[None]:
    """Imports make no garbage, and looking for it slows them."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _run(options: argparse.Namespace) -> int:
    if options.papers:
        os.environ["NULLCLINE_PAPERS"] = options.papers
    # Imported late, so that --help and a mistyped option answer at once.
    if options.command == "serve":
        if not 0 <= options.port <= 65535:
            raise InputError("The port must lie between 0 and 65535.")
        with _no_collecting():
            from nullcline.server.serving import serve

        serve(options.host, options.port, not options.no_browser, options.workers)
        return 0

    with progress_line(sys.stderr) as progress:
        with _no_collecting():
            from nullcline.cli import commands

        with progress.following():
            report = getattr(commands, options.command)(options)
    _print(json.dumps(report.data, allow_nan=False) if options.json else report.text)
    if report.failure:
        raise InputError(report.failure)
    return 0

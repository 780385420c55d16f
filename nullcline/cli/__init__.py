"""The `nullcline` command."""

import argparse
import gc
import json
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

from nullcline import __version__
from nullcline.models.errors import InputError

BAD_INPUT = 2
_ANALYSES = {
    "simulate": "integrate a model from its start",
    "equilibria": "list all non-negative equilibria",
    "attractors": "list what can happen in the long run",
    "bifurcate": "find branches and bifurcations in one or two parameters",
    "fit": "fit parameters and starts to a table of measurements",
    "claims": "check the papers' claims against the solver",
    "check": "check a paper's settings, and its lesson against the solver",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


def _add_papers(command: argparse.ArgumentParser) -> None:
    command.add_argument("--papers", metavar="DIR", help="a folder of your own papers")


def _parser() -> _Parser:
    parser = _Parser(
        prog="nullcline",
        description="Predator-prey papers, live in the browser. With no command: serve.",
    )
    parser.add_argument("--version", action="version", version=f"nullcline {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    serve = commands.add_parser("serve", help="serve the dashboard and open it in a browser")
    serve.add_argument("--host", default="127.0.0.1", help="0.0.0.0 lets other machines in")
    serve.add_argument("--port", type=int, default=8050)
    serve.add_argument("--no-browser", action="store_true")

    _add_papers(serve)

    for name, purpose in _ANALYSES.items():
        command = commands.add_parser(name, help=purpose, description=purpose)
        if name in ("claims", "check"):
            command.add_argument("paper", metavar="PAPER", nargs="?", help="by default all")
        else:
            command.add_argument(
                "model", metavar="MODEL", help="paper/variant, or a .toml or .ode file"
            )
        if name != "check":
            command.add_argument(
                "--set",
                action="append",
                default=[],
                metavar="NAME=VALUE",
                help="a parameter, or a variable's start",
            )
        command.add_argument("--json", action="store_true", help="print JSON instead of a table")
        _add_papers(command)
        if name in ("equilibria", "attractors", "bifurcate"):
            command.add_argument(
                "--at", metavar="T", default="0", help="freeze a time-dependent model at this time"
            )

    commands.choices["simulate"].add_argument("--until", metavar="T", help="the end of the run")
    commands.choices["bifurcate"].add_argument(
        "--vary", action="append", required=True, metavar="NAME=LO:HI", help="once or twice"
    )
    fit = commands.choices["fit"]
    fit.add_argument("data", metavar="DATA", help="a CSV, TSV or xlsx file")
    fit.add_argument(
        "--free",
        action="append",
        required=True,
        metavar="a,b",
        help="parameters, and variables whose starts are free",
    )
    fit.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="VARIABLE=COLUMN",
        help="a column's heading or number",
    )
    fit.add_argument("--time", metavar="COLUMN", help="by default it is detected")
    fit.add_argument("--scale", choices=("linear", "log"), default="linear")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help", "--version")):
        words.insert(0, "serve")
    try:
        return _run(_parser().parse_args(words))
    except InputError as error:
        print(f"nullcline: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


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

        serve(options.host, options.port, open_browser=not options.no_browser)
        return 0

    with _no_collecting():
        import numpy as np

        from nullcline.cli import commands

    with np.errstate(all="ignore"):
        report = getattr(commands, options.command)(options)
    text = json.dumps(report.data, allow_nan=False) if options.json else report.text
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding))
    if report.failure:
        raise InputError(report.failure)
    return 0

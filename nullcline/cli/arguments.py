"""The command's arguments."""

import argparse
import os
from contextlib import suppress
from typing import NoReturn

from nullcline import __version__
from nullcline.models.errors import InputError

MAX_WORKERS = 32

_ANALYSES = {
    "simulate": "integrate a model from its start",
    "equilibria": "list all non-negative equilibria",
    "attractors": "list what can happen in the long run",
    "bifurcate": "find branches and bifurcations in one or two parameters",
    "ensemble": "run a model many times with noise, and count extinctions",
    "fit": "fit parameters and starts to a table of measurements",
    "claims": "check the papers' claims against the solver",
    "check": "check a paper's lesson, captions, notes and pictures against the solver",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


def _html_file(text: str) -> str:
    """Checked before the work is done, and so that a slip cannot overwrite a model."""
    if not text.lower().endswith((".html", ".htm")):
        raise argparse.ArgumentTypeError("the file's name must end in .html")
    if not os.path.isdir(os.path.dirname(text) or "."):
        raise argparse.ArgumentTypeError(f"there is no folder {os.path.dirname(text)}")
    return text


def _worker_count(text: str) -> int:
    with suppress(ValueError):
        if 1 <= int(text) <= MAX_WORKERS:
            return int(text)
    raise argparse.ArgumentTypeError(f"it must be a whole number from 1 to {MAX_WORKERS}")


def _add_papers(command: argparse.ArgumentParser) -> None:
    command.add_argument("--papers", metavar="DIR", help="a folder of your own papers")


def parser() -> argparse.ArgumentParser:
    root = _Parser(
        prog="nullcline",
        description="Predator-prey papers, live in the browser. With no command: serve.",
    )
    root.add_argument("--version", action="version", version=f"nullcline {__version__}")
    commands = root.add_subparsers(dest="command", metavar="COMMAND")

    serve = commands.add_parser("serve", help="serve the dashboard and open it in a browser")
    serve.add_argument("--host", default="127.0.0.1", help="0.0.0.0 lets other machines in")
    serve.add_argument("--port", type=int, default=8050)
    serve.add_argument("--no-browser", action="store_true")
    serve.add_argument(
        "--workers",
        type=_worker_count,
        metavar="N",
        help="serving processes; by default one, or one for each core if other machines are let in",
    )

    _add_papers(serve)

    for name, purpose in _ANALYSES.items():
        command = commands.add_parser(name, help=purpose, description=purpose)
        if name in ("claims", "check"):
            command.add_argument("paper", metavar="PAPER", nargs="?", help="by default all")
        else:
            command.add_argument(
                "model", metavar="MODEL", help="paper/variant, or a .toml, .ode or .txt file"
            )
        if name != "check":
            command.add_argument(
                "--set",
                action="append",
                default=[],
                metavar="NAME=VALUE",
                help="a parameter, or a variable's start",
            )
        output = command.add_mutually_exclusive_group()
        output.add_argument("--json", action="store_true", help="print JSON instead of a table")
        if name != "check":
            output.add_argument("--csv", action="store_true", help="print every number, as CSV")
        if name not in ("claims", "check"):
            command.add_argument(
                "--plot", type=_html_file, metavar="FILE.html", help="also save the figure"
            )
        _add_papers(command)
        if name in ("equilibria", "attractors", "bifurcate"):
            command.add_argument(
                "--at",
                metavar="T",
                default=None if name == "attractors" else "0",
                help="freeze a time-dependent model at this time",
            )

    _add_disturbances(commands.choices["simulate"], noise=False)
    _add_disturbances(commands.choices["ensemble"], noise=True)
    commands.choices["bifurcate"].add_argument(
        "--vary", action="append", required=True, metavar="NAME=LO:HI", help="once or twice"
    )
    _add_fitting(commands.choices["fit"])
    return root


def _add_disturbances(command: argparse.ArgumentParser, noise: bool) -> None:
    command.add_argument("--until", metavar="T", help="the end of the run")
    repeated = {
        "--event": ("EVENT", 'such as "at 5: y = y/2", "every 10: ..." or "when x > 2: ..."'),
        "--threshold": ("NAME=LEVEL", "a species that falls to this level is extinct"),
    }
    if noise:
        command.add_argument("--runs", metavar="N", default="1000", help="by default 1000")
        command.add_argument("--seed", metavar="S", default="1", help="by default 1")
        repeated["--environmental"] = ("NAME=SIGMA", "adds SIGMA x dW, or SIGMA dW if x is real")
        repeated["--demographic"] = ("NAME=VARIANCE", "adds sqrt(VARIANCE x) dW")
    for option, (form, purpose) in repeated.items():
        command.add_argument(option, action="append", default=[], metavar=form, help=purpose)


def _add_fitting(fit: argparse.ArgumentParser) -> None:
    fit.add_argument("data", metavar="DATA", help="a CSV, TSV or xlsx file")
    fit.add_argument(
        "--free",
        action="append",
        required=True,
        metavar="a,b",
        help="parameters, and variables whose starts are free",
    )
    fit.add_argument("--scale", choices=("linear", "log"), default="linear")
    fit.add_argument(
        "--intervals", action="store_true", help="add 95%% intervals, and a band in the figure"
    )
    table = fit.add_argument_group("the table's layout, where it is not detected")
    table.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="VARIABLE=COLUMN",
        help="a column's heading or number, or in long format a species",
    )
    table.add_argument(
        "--time",
        action="append",
        default=[],
        metavar="COLUMN",
        help="the column of times, or VARIABLE=COLUMN for each series",
    )
    table.add_argument("--species", metavar="COLUMN", help="the column that names the species")
    table.add_argument("--counts", metavar="COLUMN", help="the measurements, in long format")
    table.add_argument(
        "--where",
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="use only these rows; the value 'all' pools them as replicates",
    )
    table.add_argument(
        "--time-unit", metavar="UNIT", help="second, minute, hour, day, week, month or year"
    )
    table.add_argument(
        "--date-order", metavar="ORDER", help="dmy, mdy or ymd; or numbers, if they are no dates"
    )
    table.add_argument("--decimal", metavar="MARK", help="point or comma")

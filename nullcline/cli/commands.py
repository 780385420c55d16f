"""Each command: its options as a call of the Python API, and the result as it is printed."""

import re
import sys
import warnings
from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path

import nullcline as nc
from nullcline.analyses.claims import chosen_papers
from nullcline.analyses.inputs import scenario_from
from nullcline.analyses.progress import stage
from nullcline.analyses.result import Json, Result, ScenarioResult
from nullcline.components.links.checking import check_settings
from nullcline.components.panels.checking import paper_faults
from nullcline.models.errors import InputError, quoted
from nullcline.models.model import Scenario


@dataclass(frozen=True)
class Report:
    data: Json
    text: str
    # Set when the result is only part of what was asked for.
    failure: str = ""


def simulate(options: Namespace) -> Report:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        run = nc.simulate(
            options.model,
            _values(options),
            until=options.until,
            events=options.event,
            threshold=_by_name(options, "threshold"),
        )
    return _partial(_report(run, options), run.problem or "")


def ensemble(options: Namespace) -> Report:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        result = nc.ensemble(
            options.model,
            _values(options),
            until=options.until,
            runs=options.runs,
            seed=options.seed,
            environmental=_by_name(options, "environmental"),
            demographic=_by_name(options, "demographic"),
            threshold=_by_name(options, "threshold"),
            events=options.event,
        )
    for note in result.notes if options.csv else ():
        print(f"nullcline: {note}", file=sys.stderr)
    return _partial(_report(result, options), result.problem or "")


def _partial(report: Report, problem: str) -> Report:
    """The problem goes to standard error, and need not end the table too."""
    return Report(report.data, report.text.removesuffix(f"\n{problem}"), problem)


def equilibria(options: Namespace) -> Report:
    return _report(nc.equilibria(options.model, _values(options), at=options.at), options)


def attractors(options: Namespace) -> Report:
    return _report(nc.attractors(options.model, _values(options), at=options.at), options)


def bifurcate(options: Namespace) -> Report:
    vary = {}
    for text in options.vary:
        name, interval = _assignment(text, "--vary", "NAME=LO:HI")
        if interval.count(":") != 1:
            raise InputError(f"--vary takes NAME=LO:HI, not {quoted(text)}.")
        vary[name] = interval.split(":")
    if not len(vary) == len(options.vary) <= 2:
        raise InputError("Give --vary once, or twice with different parameters.")
    return _report(nc.bifurcate(options.model, _values(options), vary=vary, at=options.at), options)


def fit(options: Namespace) -> Report:
    result = nc.fit(
        options.model,
        options.data,
        ",".join(options.free),
        values=_values(options),
        columns=dict(_assignment(text, "--column", "VARIABLE=COLUMN") for text in options.column),
        time=_times(options),
        scale=options.scale,
        species=options.species,
        counts=options.counts,
        where=_groups(options),
        time_unit=options.time_unit,
        date_order=options.date_order,
        decimal=options.decimal,
        intervals=options.intervals,
    )
    if options.csv:
        # The table alone would hide that the fit is not to be trusted.
        for warning in result.warnings:
            print(f"nullcline: {warning}", file=sys.stderr)
    return _report(result, options)


def _times(options: Namespace) -> str | dict[str, str] | None:
    """A heading may have an equals sign of its own, as in "time (0 = hatching)"."""
    own = [text for text in options.time if re.match(r"\s*\w+\s*=", text)]
    if not own:
        return options.time[-1] if options.time else None
    return dict(_assignment(text, "--time", "VARIABLE=COLUMN") for text in options.time)


def _groups(options: Namespace) -> dict[str | int, object]:
    chosen = [_assignment(text, "--where", "COLUMN=VALUE") for text in options.where]
    if len(dict(chosen)) < len(chosen):
        raise InputError("Give --where only once for each column.")
    return dict(chosen)


def claims(options: Namespace) -> Report:
    return _report(nc.claims(options.paper, _values(options)), options)


def check(options: Namespace) -> Report:
    faults = []
    for paper in chosen_papers(options.paper):
        with stage(f"Checking {paper.id}"):
            check_settings(paper)
            faults += [f"{paper.id}: {fault}" for fault in paper_faults(paper)]
    failure = f"{len(faults)} of the papers' statements are not confirmed." if faults else ""
    return Report({"faults": faults}, "\n".join(faults) or "Everything checks out.", failure)


def read_scenario(options: Namespace) -> Scenario:
    return scenario_from(options.model, _values(options))


def _report(result: Result, options: Namespace) -> Report:
    if isinstance(result, ScenarioResult) and (path := getattr(options, "plot", None)):
        _save_plot(result, Path(path))
    if getattr(options, "csv", False):
        text = result.to_frame().to_csv(index=False, lineterminator="\n").removesuffix("\n")
    else:
        text = str(result)
    return Report(result.to_dict(), text)


def _save_plot(result: ScenarioResult, path: Path) -> None:
    """With Plotly inside, so that it opens without the internet."""
    with stage("Drawing"):
        page = result.plot().to_html(include_plotlyjs=True, config={"displaylogo": False})
    try:
        path.write_text(page, "utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def _values(options: Namespace) -> dict[str, str]:
    return _by_name(options, "set")


def _by_name(options: Namespace, option: str) -> dict[str, str]:
    return dict(_assignment(t, f"--{option}", "NAME=VALUE") for t in getattr(options, option))


def _assignment(text: str, option: str, form: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{option} takes {form}, not {quoted(text)}.")
    return name.strip(), value

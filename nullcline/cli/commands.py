"""The analyses of the command line, each as a table and as JSON."""

from argparse import Namespace
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from nullcline.models.errors import InputError, quoted, suggestion
from nullcline.models.formats.encodings import read_bytes
from nullcline.models.model import Model, Scenario, System
from nullcline.models.numbers import read_number, rounded
from nullcline.models.papers.catalogue import Paper, find_paper, load_model, papers
from nullcline.models.tables.observations import guess_columns, guess_time, observe
from nullcline.models.tables.reader import MAX_TABLE_BYTES, read_table
from nullcline.solver.axis import Axis
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.continuation.bifurcation_curves import local_curves
from nullcline.solver.continuation.cycle_branches import cycle_diagram
from nullcline.solver.continuation.equilibrium_branches import equilibrium_diagram
from nullcline.solver.continuation.homoclinic_curves import homoclinic_curves
from nullcline.solver.continuation.points import Point
from nullcline.solver.inference import fitting
from nullcline.solver.integration.trajectory import integrate, trajectory
from nullcline.solver.kernels.base import Floats
from nullcline.solver.long_run import attractors as long_run
from nullcline.solver.long_run.limit_sets import LimitSet
from nullcline.solver.phase_space import equilibria as resting
from nullcline.solver.phase_space.stability import Complexes
from nullcline.teaching.verdicts import judge

TABLE_ROWS = 21
DIGITS = 7

Json = dict[str, Any]


@dataclass(frozen=True)
class Report:
    data: Json
    text: str
    # Set when the result is only part of what was asked for.
    failure: str = ""


def simulate(options: Namespace) -> Report:
    scenario = read_scenario(options)
    model = scenario.model
    if options.until is not None:
        scenario = replace(scenario, span=model.time.read("--until", options.until))
    run = trajectory(scenario)
    data = {
        "t": run.times.tolist(),
        "states": _named(model, run.states.T),
        "problem": run.problem or None,
    }
    if not options.json and len(run.times) > 1:
        times = np.linspace(0, run.times[-1], TABLE_ROWS)
        start, dynamics = np.array(scenario.start), Dynamics(scenario.frozen_at())
        run = replace(
            integrate(dynamics, start, times[-1], at=times, running_clock=True), problem=run.problem
        )
    rows = np.column_stack([run.times, run.states]).tolist()
    return Report(data, table(["t", *model.variables], rows), run.problem)


def equilibria(options: Namespace) -> Report:
    system = _system(options)
    found = resting.equilibria(system)
    data = [
        {
            "state": _named(system.model, e.state),
            "stable": e.stable,
            "kind": e.kind,
            "eigenvalues": _pairs(e.eigenvalues),
        }
        for e in found
    ]
    rows = [[*e.state, e.kind, ", ".join(map(_complex, e.eigenvalues))] for e in found]
    text = table([*system.model.variables, "kind", "eigenvalues"], rows, "No equilibrium.")
    return Report({"equilibria": data}, _frozen(system) + text)


def attractors(options: Namespace) -> Report:
    system = _system(options)
    model, found = system.model, long_run.find_attractors(system)
    limit_sets = list(found.attractors)
    own = long_run.omega_limit(system, read_scenario(options).start)
    attracts = own.kind == "irregular" or (isinstance(own, long_run.Cycle) and own.stability < 0)
    if attracts and not any(long_run.same(own, other) for other in limit_sets):
        limit_sets.append(own)
    flags = {
        "closed_orbits": (found.closed_orbits, "Orbits are closed, and attract nothing."),
        "unbounded": (found.unbounded, "Some orbits grow without bound."),
        "undecided": (found.undecided, "Some orbits could not be decided."),
    }
    rows = [
        [
            limit_set.kind,
            *(
                a if a == b else f"{rounded(a, DIGITS)} to {rounded(b, DIGITS)}"
                for a, b in zip(limit_set.low, limit_set.high, strict=True)
            ),
            limit_set.period if limit_set.kind == "cycle" else "",
        ]
        for limit_set in limit_sets
    ]
    lines = [table(["kind", *model.variables, "period"], rows, "No attractor.")]
    lines += [text for raised, text in flags.values() if raised]
    data = {"attractors": [_limit_set(model, limit_set) for limit_set in limit_sets]}
    return Report(
        data | {key: raised for key, (raised, _) in flags.items()},
        _frozen(system) + "\n".join(lines),
    )


def bifurcate(options: Namespace) -> Report:
    system = _system(options)
    model = system.model
    axes = [_axis(model, text) for text in options.vary]
    names = [axis.name for axis in axes]
    if len(names) > 2 or len(set(names)) < len(names):
        raise InputError("Give --vary once, or twice with different parameters.")
    points, branches, problems = (_one_parameter if len(axes) == 1 else _two_parameters)(
        system, *axes
    )
    listed = [
        {
            "kind": point.kind,
            "parameters": dict(zip(names, point.values, strict=True)),
            "state": _named(model, point.state),
            "detail": point.detail or None,
            "period": point.period,
        }
        for point in points
    ]
    data = {
        "points": [point for point in listed if point["kind"] != "cycle-transcritical"],
        "cycle_invasions": [point for point in listed if point["kind"] == "cycle-transcritical"],
        "branches": branches,
        "problems": problems,
    }
    rows = [[point.kind, *point.values, *point.state, point.detail] for point in points]
    kinds = [branch["kind"] for branch in branches]
    counts = ", ".join(f"{kinds.count(kind)} {kind}" for kind in dict.fromkeys(kinds))
    lines = [table(["kind", *names, *model.variables, ""], rows, "No bifurcation point.")]
    lines += [f"Branches: {counts or 'none'}.", *problems]
    return Report(data, _frozen(system) + "\n".join(lines))


def fit(options: Namespace) -> Report:
    scenario = read_scenario(options)
    model, path = scenario.model, Path(options.data)
    found = read_table(read_bytes(path, MAX_TABLE_BYTES), path.name)
    columns = {} if options.column else guess_columns(found, model)
    for text in options.column:
        name, heading = _assignment(text, "--column", "VARIABLE=COLUMN")
        if name not in model.variables:
            raise InputError(
                f"This model has no variable {quoted(name)}. {suggestion(name, model.variables)}"
            )
        columns[name] = found.find(heading)
    if not columns:
        raise InputError("No column is named after a variable. Use --column VARIABLE=COLUMN.")
    try:
        time = (
            found.find(options.time) if options.time else guess_time(found, set(columns.values()))
        )
    except InputError as error:
        raise InputError(f"--time: {error}") from None
    free = tuple(name.strip() for text in options.free for name in text.split(",") if name.strip())
    result = fitting.fit(
        fitting.FitProblem(scenario, observe(found, time, columns), free, options.scale)
    )
    errors = {n: None if np.isinf(error) else error for n, error in result.standard_errors.items()}
    data = {
        "estimates": result.estimates,
        "standard_errors": errors,
        "sum_of_squares": result.sum_of_squares,
        "warnings": result.warnings,
    }
    rows = [
        [n, x, "not determined" if errors[n] is None else rounded(result.standard_errors[n], 3)]
        for n, x in result.estimates.items()
    ]
    lines = [
        table(["name", "estimate", "standard error"], rows),
        f"Sum of squares: {rounded(result.sum_of_squares, DIGITS)}",
    ]
    return Report(data, "\n".join([*lines, *result.warnings]))


def claims(options: Namespace) -> Report:
    chosen = _papers(options)
    quantities = {
        n: q
        for p in chosen
        for v in p.about.variants
        for n, q in p.variant(v).model.quantities.items()
    }
    changes = {}
    for name, text in (_assignment(setting, "--set", "NAME=VALUE") for setting in options.set):
        if name not in quantities:
            raise InputError(f"No model here has {quoted(name)}. {suggestion(name, quantities)}")
        changes[name] = quantities[name].read(name, text)
    data, lines = [], []
    for paper in chosen:
        for claim in paper.claims:
            judged = judge(paper, claim, changes)
            values = {k: x if np.isfinite(x) else None for k, x in judged.computed.items()}
            text, note = claim.text.replace("$", ""), "" if changes else claim.note.replace("$", "")
            computed = next(iter(values.values()), None) if len(values) < 2 else values
            data.append(
                {
                    "paper": paper.id,
                    "text": text,
                    "stated": claim.stated,
                    "computed": computed,
                    "verdict": judged.verdict,
                    "note": note,
                }
            )
            shown = "; ".join(
                f"{k}: {'none' if x is None else rounded(x, DIGITS)}" for k, x in values.items()
            )
            lines += [
                f"{paper.id}: {text}",
                f"  stated    {claim.stated}",
                f"  computed  {shown or '-'}",
            ]
            lines += [f"  verdict   {judged.verdict}" + (f". {note}" if note else ""), ""]
    return Report({"claims": data}, "\n".join(lines).rstrip() or "No claims.")


def check(options: Namespace) -> Report:
    # This one needs the pages' own reading of links.
    from nullcline.components.links.checking import check_settings
    from nullcline.teaching.verdicts import lesson_faults

    faults = []
    for paper in _papers(options):
        check_settings(paper)
        faults += [f"{paper.id}: {fault}" for fault in lesson_faults(paper)]
    failure = f"{len(faults)} of the lessons' statements are not confirmed." if faults else ""
    return Report({"faults": faults}, "\n".join(faults) or "Everything checks out.", failure)


def _papers(options: Namespace) -> list[Paper]:
    return [find_paper(options.paper)] if options.paper else list(papers().values())


def read_scenario(options: Namespace) -> Scenario:
    model = load_model(options.model)
    values = {}
    for setting in options.set:
        name, text = _assignment(setting, "--set", "NAME=VALUE")
        values[name] = model.quantity(name).read(name, text)
    return model.defaults().with_values(values)


def table(head: Sequence[str], rows: Iterable[Sequence[Any]], empty: str = "") -> str:
    cells = [[c if isinstance(c, str) else rounded(c, DIGITS) for c in row] for row in rows]
    if not cells and empty:
        return empty
    widths = [max(map(len, column)) for column in zip(head, *cells, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in [head, *cells])
    return "\n".join(lines)


def _one_parameter(system: System, axis: Axis) -> tuple[list[Point], list[Json], list[str]]:
    model = system.model
    steady, cycles = equilibrium_diagram(system, axis), cycle_diagram(system, axis)
    branches: list[Json] = [
        {
            "kind": "equilibrium",
            "parameters": {axis.name: b.values.tolist()},
            "states": _named(model, b.states.T),
            "stable": _per_point(b.stability),
        }
        for b in steady.branches
    ]
    branches += [
        {
            "kind": "cycle",
            "parameters": {axis.name: b.values.tolist()},
            "min": _named(model, b.low.T),
            "max": _named(model, b.high.T),
            "period": b.periods.tolist(),
            "multipliers": [_pairs(multipliers) for multipliers in b.multipliers],
            "stable": _per_point(b.stability),
        }
        for b in cycles.branches
    ]
    points = sorted(steady.points + cycles.points, key=lambda point: point.values)
    return points, branches, [*steady.problems, *cycles.problems]


def _two_parameters(system: System, *pair: Axis) -> tuple[list[Point], list[Json], list[str]]:
    axes = (pair[0], pair[1])
    local, homoclinic = local_curves(system, axes), homoclinic_curves(system, axes)
    branches = [
        {
            "kind": curve.kind,
            "parameters": {a.name: v.tolist() for a, v in zip(axes, curve.values.T, strict=True)},
            "states": _named(system.model, curve.states.T),
        }
        for curve in local.curves + homoclinic.curves
    ]
    return list(local.points), branches, [*local.problems, *homoclinic.problems]


def _per_point(stability: np.ndarray) -> list[bool]:
    """Each point takes the stability of the step that leaves it."""
    return [bool(value < 0) for value in (*stability, stability[-1])]


def _system(options: Namespace) -> System:
    return read_scenario(options).frozen_at(read_number(options.at))


def _frozen(system: System) -> str:
    return f"Frozen at t = {rounded(system.time)}.\n" if system.model.depends_on_time else ""


def _assignment(text: str, option: str, form: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{option} takes {form}, not {quoted(text)}.")
    return name.strip(), value


def _axis(model: Model, text: str) -> Axis:
    name, interval = _assignment(text, "--vary", "NAME=LO:HI")
    if interval.count(":") != 1:
        raise InputError(f"--vary takes NAME=LO:HI, not {quoted(text)}.")
    low, high = map(read_number, interval.split(":"))
    return Axis.checked(model, name, low, high)


def _named(model: Model, values: Floats) -> Json:
    return dict(zip(model.variables, values.tolist(), strict=True))


def _pairs(values: Complexes) -> list[list[float]]:
    return [[float(value.real), float(value.imag)] for value in values]


def _complex(value: complex) -> str:
    sign = "+" if value.imag > 0 else "-"
    return rounded(value.real) + (f"{sign}{rounded(abs(value.imag))}i" if value.imag else "")


def _limit_set(model: Model, limit_set: LimitSet) -> Json:
    if limit_set.kind == "equilibrium":
        return {"kind": limit_set.kind, "state": _named(model, limit_set.state)}
    described = {
        "kind": limit_set.kind,
        "min": _named(model, limit_set.low),
        "max": _named(model, limit_set.high),
    }
    if isinstance(limit_set, long_run.Cycle):
        return described | {
            "period": limit_set.period,
            "multipliers": _pairs(limit_set.multipliers),
        }
    return described

"""Reading XPPAUT's .ode files of ordinary differential equations. The rest is refused by name.

What the reader of the file should know of how it was read becomes the model's summary.
"""

import re
from typing import Any

from nullcline.models.errors import InputError, quoted
from nullcline.models.expressions.symbolic import FUNCTIONS
from nullcline.models.expressions.syntax import Name
from nullcline.models.formats.xpp_events import events_of
from nullcline.models.formats.xpp_formulas import Formulas
from nullcline.models.formats.xpp_statements import Statements, statements_of
from nullcline.models.schema import (
    FORMAT_VERSION,
    MAX_DEFINITIONS,
    MAX_LABEL,
    MAX_NAME,
    MAX_PARAMETERS,
    MAX_PRESETS,
    MAX_READOUTS,
    MAX_SPAN,
    MAX_VARIABLES,
    MIN_SPAN,
    with_disturbances,
)

DEFAULT_TOTAL = 20.0
NOTES_SHOWN = 6
# XPPAUT knows an option by how its name begins. A digit after it names a further plot.
_OPTION = re.compile(r"total|meth|t0|fold|dt(?!min|max)|[xy](?:p|lo|hi)(?![2-8])")
_BUILT_IN = {*FUNCTIONS, "flr", "t", "pi"}

Interval = tuple[float, float]


def xpp_table(text: str, title: str) -> dict[str, Any]:
    """The file as the table of a model file."""
    try:
        table = _table(statements_of(text, hiding=True))
    except InputError:
        if "\\" not in text:
            raise
        # XPPAUT could not run it so, and the line after the comment is meant to count.
        table = _table(statements_of(text, hiding=False))
    return table | {"title": title[:MAX_LABEL]}


def _table(file: Statements) -> dict[str, Any]:
    options = _known(file.options)
    if refused := _refusal(options):
        raise InputError(f"{refused} are not supported.")
    _check_counts(file)
    formulas = Formulas(file, file.number("t0", options.get("t0", "0")))
    spelled, text = formulas.spelled, formulas.text
    trees = {name: formulas.tree(formula) for name, formula in file.equations.items()}
    events, more = events_of(formulas)
    for name in sorted(
        formulas.needed([*trees.values(), *more]) - file.spelling.keys() - _BUILT_IN
    ):
        # The likeliest cause is among the notes.
        raise InputError(f"{quoted(name)} is not defined. {_summary(file.notes)}".strip())
    unusable = formulas.users_of(formulas.faults)
    definitions = {
        spelled(name) + f"({', '.join(d.arguments)})" * bool(d.arguments): text(d.body, d.arguments)
        for name, d in formulas.definitions.items()
        if name not in unusable
    }
    plotted = _plotted(file, options)
    display: dict[str, Any] = {"readouts": _readouts(formulas, definitions)}
    if len(plotted) == 2 and plotted.keys() <= file.equations.keys():
        display["plane"] = [spelled(name) for name in plotted]
        display |= {"window": list(plotted.values())} if all(plotted.values()) else {}
    variables: dict[str, Any] = {}
    for name, start in formulas.starts.items():
        variables[spelled(name)] = {"value": start}
        if interval := plotted.get(name):
            variables[spelled(name)]["range"] = min(interval[0], start), max(interval[1], start)
    # An event that takes more of a population than there is would leave 0, unlike XPPAUT's.
    for name, formula in (change for event in events for change in event.changes):
        if name in variables and "-" in formula:
            variables[name]["domain"] = "real"
    table = {
        "format": FORMAT_VERSION,
        "equations": {spelled(name): text(tree) for name, tree in trees.items()},
        "definitions": definitions,
        "variables": variables,
        "parameters": {spelled(name): {"value": x} for name, x in file.parameters.items()},
        "time": {"value": _span(file, options)},
        "display": display,
        "presets": _presets(file),
        "summary": _summary(file.notes),
    }
    noise = {"wiener": [spelled(name) for name in file.wiener]}
    return with_disturbances(table, [str(event) for event in events], noise)


def _known(options: dict[str, str]) -> dict[str, str]:
    return {match[0]: value for name, value in options.items() if (match := _OPTION.match(name))}


def _refusal(options: dict[str, str]) -> str:
    if options.get("meth", "").lower().startswith("d"):
        return "maps (meth=discrete)"
    if any(options.get(key, "").startswith("-") for key in ("dt", "total")):
        return "runs backwards in time (a negative dt or total)"
    return "phases on a torus (fold=…)" if "fold" in options else ""


def _check_counts(file: Statements) -> None:
    if not file.equations:
        raise InputError(f"there is no differential equation in it. {_summary(file.notes)}".strip())
    for what, count, limit in (
        ("variables", len(file.equations), MAX_VARIABLES),
        ("parameters", len(file.parameters), MAX_PARAMETERS),
        ("definitions", len(file.definitions), MAX_DEFINITIONS),
    ):
        if count > limit:
            raise InputError(f"it has {count} {what}, and the limit is {limit}.")
    for name, start in file.starts.items():
        cause = f"{start.line.number} gives a start for {quoted(name)}, which has no equation"
        if name not in file.spelling and name not in map(str.lower, file.outputs):
            raise InputError(f"line {cause}.")
        if name not in file.equations:
            file.notes.append(f"Line {cause}.")


def _span(file: Statements, options: dict[str, str]) -> float:
    total = file.number("total", options["total"]) if "total" in options else DEFAULT_TOTAL
    span = min(total, MAX_SPAN) if total >= MIN_SPAN else DEFAULT_TOTAL
    if span != total:
        file.notes.append(f"The time span is {span:g}, since {total:g} cannot be used.")
    return span


def _readouts(formulas: Formulas, definitions: dict[str, str]) -> dict[str, Any]:
    """The outputs, whose formulas are added to `definitions`. They change no run, so one that
    cannot be used is left out."""
    file, readouts = formulas.file, dict[str, Any]()
    for label, formula in file.outputs.items():
        if len(readouts) == MAX_READOUTS or len(definitions) >= MAX_DEFINITIONS:
            file.notes.append(
                f"The outputs from {quoted(label)} on are too many, and are left out."
            )
            break
        try:
            tree = formulas.tree(formula)
            for name in sorted(formulas.needed([tree]) - file.spelling.keys() - _BUILT_IN):
                raise InputError(f"{quoted(name)} is not defined.")
        except InputError as error:
            cause = re.sub(r"^line [0-9]+: ", "", str(error))
            file.notes.append(f"The output {quoted(label)} is left out: {cause}")
            continue
        name = re.sub(r"\W", "_", label, flags=re.ASCII).lstrip("0123456789_") or "aux"
        name = name[: MAX_NAME // 2]
        if tree == Name(name.lower()) and name.lower() in formulas.definitions:
            name = formulas.spelled(name.lower())
        else:
            while name.lower() in {*file.spelling, *_BUILT_IN} or name in definitions:
                name += "_aux"
            definitions[name] = formulas.text(tree)
        readouts[name] = {}
    return readouts


def _plotted(file: Statements, options: dict[str, str]) -> dict[str, Interval | None]:
    """The names on XPPAUT's two axes, with their ranges."""
    plotted: dict[str, Interval | None] = {}
    for letter, default in (("x", "t"), ("y", next(iter(file.equations)))):
        keys = [letter + end for end in ("lo", "hi") if letter + end in options]
        ends = [file.number(key, options[key]) for key in keys]
        is_range = len(ends) == 2 and ends[0] < ends[1]
        plotted[options.get(f"{letter}p", default).lower()] = (
            (ends[0], ends[1]) if is_range else None
        )
    return plotted


def _presets(file: Statements) -> dict[str, dict[str, float]]:
    keys = {name: file.spelling[name] for name in (*file.equations, *file.parameters)}
    presets: dict[str, dict[str, float]] = {}
    for title, values in file.sets.items():
        options = _known({name: text for name, text in values.items() if name not in keys})
        if refused := _refusal(options):
            file.notes.append(f"The set {quoted(title)} is left out: {refused} are not supported.")
        elif len(presets) == MAX_PRESETS:
            file.notes.append(f"The sets from {quoted(title)} on are too many, and are left out.")
            break
        else:
            settings = {keys[n]: file.number(n, text) for n, text in values.items() if n in keys}
            settings |= {"time.span": _span(file, options)} if "total" in options else {}
            presets |= {title[:MAX_LABEL]: settings} if settings else {}
    return presets


def _summary(notes: list[str]) -> str:
    # Stray lines come last, since they seldom matter and there may be many.
    notes = sorted(dict.fromkeys(notes), key=lambda note: note.startswith("Line"))
    more = len(notes) - NOTES_SHOWN
    return " ".join(notes[:NOTES_SHOWN] + [f"There are {more} more such notes."] * (more > 0))

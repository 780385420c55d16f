"""Models typed as plain lines, such as `dx/dt = r*x`. docs/own-models.md has the rules."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from nullcline.models.errors import InputError, PlacedError, quoted, suggestion
from nullcline.models.expressions.printing import unparse
from nullcline.models.expressions.reading import LOOSE_NAME, ascii_name, plain_letters, read_loosely
from nullcline.models.expressions.symbolic import CONSTANTS, FUNCTIONS, Definition, Translator
from nullcline.models.expressions.syntax import Call, Name, Node, Operation, rewrite, walk
from nullcline.models.formats.validation import model_from
from nullcline.models.model import Model, head_of
from nullcline.models.numbers import read_number
from nullcline.models.schema import FORMAT_VERSION, MAX_PARAMETERS, MAX_VARIABLES, Quantity

MAX_TEXT = 20_000
MAX_NAME = 40

_N = f"({LOOSE_NAME})"
_EQUATION = re.compile(rf"\s*(?:[d∂]\s*{_N}\s*/\s*[d∂]\s*t|{_N}\s*['′’](?:\s*\(t\))?)\s*$")
_START = re.compile(rf"\s*{_N}\s*\(\s*0\s*\)\s*$")
_DEFINITION = re.compile(rf"\s*{_N}\s*(?:\(([^()]*)\)\s*)?$")
_KEYWORD = re.compile(r"\s*(title|populations?|real)\s*:(.*)", re.IGNORECASE)


@dataclass
class _Line:
    number: int
    text: str
    offset: int
    arguments: tuple[str, ...] = ()


@dataclass
class _Sheet:
    """The lines of a text, sorted by what they say."""

    equations: dict[str, _Line] = field(default_factory=dict)
    definitions: dict[str, _Line] = field(default_factory=dict)
    starts: dict[str, _Line] = field(default_factory=dict)
    values: dict[str, _Line] = field(default_factory=dict)
    populations: dict[str, _Line] = field(default_factory=dict)
    reals: dict[str, _Line] = field(default_factory=dict)
    title: str = ""
    comments: list[str] = field(default_factory=list)


def model_as_text(model: Model) -> str:
    """What the editor shows. Values are left to the sliders."""
    lines = [f"title: {' '.join(model.title.split())}"] if model.title else []
    lines += [f"d{name}/dt = {unparse(tree)}" for name, tree in model.equations.items()]
    lines += [f"{head_of(d)} = {unparse(d.body)}" for d in model.shown_definitions.values()]
    if populations := [name for name, v in model.variables.items() if v.is_population]:
        lines.append(f"populations: {', '.join(populations)}")
    if reals := [n for n, v in model.variables.items() if v.is_declared and not v.is_population]:
        lines.append(f"real: {', '.join(reals)}")
    return "\n".join(lines) + "\n"


def model_from_text(text: str, base: Model | None = None) -> Model:
    """Names that the `base` model has keep their labels, ranges and values."""
    if len(text) > MAX_TEXT:
        raise InputError(f"The text is longer than {MAX_TEXT} characters.")
    sheet = _sort_lines(text)
    if not sheet.equations:
        raise InputError("Write at least one equation, such as dx/dt = r*x*(1 - x/K).")
    for name, line in (sheet.starts | sheet.populations | sheet.reals).items():
        if name not in sheet.equations:
            raise PlacedError(f"{quoted(name)} has no equation", 1, line.number)
    if base and not _descends_from(sheet, base):
        base = None
    # What was a definition, such as a constant of an XPPAUT file, stays one.
    for name in sheet.values.keys() & (base.shown_definitions if base else {}).keys():
        sheet.definitions[name] = sheet.values.pop(name)

    declared = {*sheet.equations, *sheet.values, *(base.parameters if base else ())}
    declared -= sheet.definitions.keys()
    plain = declared | {name for name, line in sheet.definitions.items() if not line.arguments}
    lines = sheet.equations | sheet.definitions
    trees = {}
    for name, line in lines.items():
        with _on(line):
            # x(t) is x; with spaces in its place, columns stay right.
            pattern = rf"(?<!\w)({'|'.join(sheet.equations)})\(t\)"
            body = re.sub(pattern, r"\1   ", line.text)
            trees[name] = read_loosely(
                body, (plain - FUNCTIONS.keys()) | {*line.arguments}, line.offset
            )
    if "e" not in plain:
        trees = _with_exponentials(trees)
    parameters = _parameters(sheet, trees, declared)
    definitions = {
        n: Definition(n, line.arguments, trees[n]) for n, line in sheet.definitions.items()
    }
    translator = Translator([*sheet.equations, *parameters], definitions)
    for name, line in lines.items():
        with _on(line):
            translator.translate(trees[name], line.arguments)
    return model_from(_table(sheet, trees, definitions, parameters, base), "The model")


def _descends_from(sheet: _Sheet, base: Model) -> bool:
    """A text that keeps neither title nor equation is a new model, whose `h` is not the old."""
    kept = [
        "".join(line.text.split()) == unparse(base.equations[name]).replace(" ", "")
        for name, line in sheet.equations.items()
        if name in base.equations
    ]
    return any(kept) or (bool(kept) and sheet.title == " ".join(base.title.split()))


@contextmanager
def _on(line: _Line) -> Iterator[None]:
    try:
        yield
    except PlacedError as error:
        raise PlacedError(error.cause, error.column, line.number) from None
    except InputError as error:
        column = line.offset + 1 + len(line.text) - len(line.text.lstrip())
        raise PlacedError(str(error), column, line.number) from None


def _sort_lines(text: str) -> _Sheet:
    sheet = _Sheet()
    for number, raw in enumerate(text.lstrip("\ufeff").splitlines(), start=1):
        keyword = _KEYWORD.match(raw)
        if keyword and keyword[1].lower() == "title":
            sheet.title = keyword[2].strip()
            continue
        content, _, comment = raw.partition("#")
        if comment.strip():
            sheet.comments.append(comment.strip())
        if not (content := plain_letters(content).rstrip().removesuffix(";")):
            continue
        left, equals, right = content.partition("=")
        line = _Line(number, right, len(left) + 1)
        if keyword:
            names = re.findall(r"[^\s,]+", content.partition(":")[2])
            listed = sheet.reals if keyword[1].lower() == "real" else sheet.populations
            listed |= {ascii_name(name): line for name in names}
        elif not equals:
            raise PlacedError("a line needs an = sign, as in dx/dt = r*x", len(content) + 1, number)
        else:
            _file(sheet, left, line)
    return sheet


def _file(sheet: _Sheet, left: str, line: _Line) -> None:
    if match := _EQUATION.match(left):
        table = sheet.equations
    elif match := _START.match(left):
        table = sheet.starts
    elif match := _DEFINITION.match(left):
        arguments = [argument.strip() for argument in match[2].split(",")] if match[2] else []
        if len(set(arguments)) < len(arguments) or not all(re.fullmatch(_N, a) for a in arguments):
            raise PlacedError("a function's arguments must be different names", 1, line.number)
        line.arguments = tuple(map(ascii_name, arguments))
        numeric = re.fullmatch(r"\s*[-+−]?[0-9.,]+([eE][-+]?[0-9]+)?\s*", line.text)
        table = sheet.values if numeric and not arguments else sheet.definitions
    else:
        hint = (
            "write a second derivative as two equations" if re.search("''|²|″|\\^2", left) else ""
        )
        cause = (
            hint or "before the = sign write dx/dt, x', x(0), a name, or a function such as f(x)"
        )
        raise PlacedError(cause, 1, line.number)
    name = ascii_name(match[1] or match[2])
    rivals = (
        sheet.starts
        if table is sheet.starts
        else sheet.equations | sheet.definitions | sheet.values
    )
    if name in ("t", "if"):
        raise PlacedError(f"the name {name} is built in; choose another", 1, line.number)
    if name in rivals:
        hint = f"; for its start, write {name}(0) = …" if name in sheet.equations else ""
        cause = f"{quoted(name)} is already given on line {rivals[name].number}{hint}"
        raise PlacedError(cause, 1, line.number)
    if table is sheet.equations and len(table) == MAX_VARIABLES:
        raise PlacedError(f"a model can have at most {MAX_VARIABLES} variables", 1, line.number)
    table[name] = line


def _with_exponentials(trees: dict[str, Node]) -> dict[str, Node]:
    """e^x is the exponential, unless `e` also stands anywhere else."""

    def exponential(node: Node) -> Node:
        if isinstance(node, Operation) and node.operator == "^" and node.left == Name("e"):
            return Call("exp", (node.right,))
        return node

    changed = {name: rewrite(tree, exponential) for name, tree in trees.items()}
    elsewhere = any(node == Name("e") for tree in changed.values() for node in walk(tree))
    return trees if elsewhere else changed


def _parameters(sheet: _Sheet, trees: dict[str, Node], declared: set[str]) -> list[str]:
    """The unknown names in order of appearance, after asking about those that look like slips."""
    found: dict[str, tuple[_Line, int]] = {}
    for name, tree in trees.items():
        line = (sheet.equations | sheet.definitions)[name]
        for node in walk(tree):
            if not isinstance(node, Name | Call) or node.name in (*line.arguments, *trees):
                continue
            if isinstance(node, Call) and node.name not in FUNCTIONS:
                near = suggestion(node.name, FUNCTIONS)
                hint = (
                    near
                    if len(node.name) > 2 and "?" in near
                    else f"To multiply, write {node.name}*(…)"
                )
                raise PlacedError(
                    f"{quoted(node.name)} is not a function. {hint}", node.column, line.number
                )
            if isinstance(node, Name) and node.name in FUNCTIONS and node.name not in declared:
                raise PlacedError(f"write {node.name}(…), with brackets", node.column, line.number)
            if isinstance(node, Name) and (node.name in declared or node.name not in CONSTANTS):
                found.setdefault(node.name, (line, node.column))
    for count, (name, (line, column)) in enumerate(found.items()):
        if len(name) > MAX_NAME or count == MAX_PARAMETERS:
            cause = f"a model can have {MAX_PARAMETERS} parameters, of up to {MAX_NAME} letters"
            raise PlacedError(cause, column, line.number)
        others = {*found, *trees, *sheet.values, *line.arguments} - {name}
        states = {*sheet.equations, *line.arguments}
        if name not in declared and (factors := _as_product(name, others, states)):
            cause = (
                f"do you mean {'*'.join(factors)}? If {name} is one name, add the line {name} = 1"
            )
            raise PlacedError(cause, column, line.number)
    return list(found)


def _as_product(name: str, known: Collection[str], states: Collection[str]) -> list[str]:
    """Known names run together, with a variable among them; or one letter and then variables."""
    splits: dict[int, list[str]] = {len(name): []}
    for start in reversed(range(len(name))):
        for end in range(start + 1, len(name) + 1):
            if end in splits and name[start:end] in known:
                splits[start] = [name[start:end], *splits[end]]
    if any(factor in states for factor in splits.get(0, ())):
        return splits[0]
    tail = splits.get(1, [])
    return [name[0], *tail] if tail and all(factor in states for factor in tail) else []


def _quantity(old: Quantity | None, line: _Line | None, **changes: Any) -> dict[str, Any]:
    entry: dict[str, Any] = (
        old.model_dump(exclude_defaults=True) if old else {"value": 1.0}
    ) | changes
    if line:
        with _on(line):
            entry["value"] = read_number(line.text)
            limits = Quantity(value=1.0, domain=entry.get("domain", "real"))
            limits.check("This value", entry["value"])
    low, high = entry.get("range", (entry["value"],) * 2)
    if not low <= entry["value"] <= high or (low < 0 and entry.get("domain") == "non-negative"):
        entry = {key: value for key, value in entry.items() if key not in ("range", "log")}
    if entry.get("domain") == "non-negative":
        entry["value"] = abs(entry["value"])
    return entry


def _variable(old: Quantity | None, sheet: _Sheet, name: str) -> dict[str, Any]:
    domain = "non-negative" if name in sheet.populations else "real"
    entry = _quantity(old, sheet.starts.get(name), domain=domain)
    if name not in sheet.populations | sheet.reals:
        del entry["domain"]
    return entry


def _table(
    sheet: _Sheet,
    trees: dict[str, Node],
    definitions: dict[str, Definition],
    parameters: list[str],
    base: Model | None,
) -> dict[str, Any]:
    old_variables, old_parameters = (base.variables, base.parameters) if base else ({}, {})
    kept = [name for name in old_parameters if name in parameters]
    table: dict[str, Any] = {
        "format": FORMAT_VERSION,
        "title": sheet.title,
        "summary": " ".join(sheet.comments),
        "equations": {name: unparse(trees[name]) for name in sheet.equations},
        "definitions": {head_of(d): unparse(d.body) for d in definitions.values()},
        "variables": {
            name: _variable(old_variables.get(name), sheet, name) for name in sheet.equations
        },
        "parameters": {
            name: _quantity(old_parameters.get(name), sheet.values.get(name))
            for name in dict.fromkeys(kept + parameters)
        },
    }
    if base:
        known = {*sheet.equations, *parameters, *definitions}
        table["time"] = base.time.model_dump(exclude_defaults=True)
        table["display"] = _display(base, known, set(sheet.equations), parameters)
        table["presets"] = {
            title: {key: value for key, value in settings.items() if key in known or "." in key}
            for title, settings in base.source.presets.items()
        }
    return table


def _display(
    base: Model, known: set[str], variables: set[str], parameters: list[str]
) -> dict[str, Any]:
    """The base's choices, as far as their names remain. New parameters come first."""
    old, display = base.display, base.display.model_dump(exclude_defaults=True)
    needs = {
        "plane": set(old.plane or ()) <= variables,
        "window": set(old.plane or base.variables) <= variables,
        "show": old.show in variables,
        "vary": old.vary in parameters,
        "range": old.vary in parameters,
        "map": set(old.map or ()) <= set(parameters),
        "web": variables == set(base.variables),
    }
    display = {key: value for key, value in display.items() if needs.get(key, True)}
    if old.main:
        fresh = [name for name in parameters if name not in base.parameters]
        display["main"] = fresh + [name for name in old.main if name in {*variables, *parameters}]
    display["readouts"] = {n: r for n, r in display.get("readouts", {}).items() if n in known}
    return display

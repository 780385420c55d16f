"""The values, starts and time span in a program's lists and in its call of a solver."""

import re

from nullcline.models.errors import quoted, suggestion
from nullcline.models.expressions.reading.tokens import Token, spelt
from nullcline.models.formats.typed.programs.program import STARTS, Program
from nullcline.models.formats.typed.programs.vectors import Item, ends_of_grid, items_in
from nullcline.models.formats.typed.sheet import SPAN

_SPANS = re.compile(r"t_?(?:span|range)|times?|t", re.IGNORECASE)


def find_settings(program: Program) -> None:
    _take_call(program)
    _take_vectors(program)
    _take_span(program)


def _listed(program: Program, tokens: list[Token]) -> list[Item]:
    if spelt(tokens) in program.vectors:
        return program.vectors.pop(spelt(tokens))[1]
    return items_in(tokens, True) or [Item(None, tokens)]


def _take_call(program: Program) -> None:
    """Starts, span and values from the call of a solver, and from the function's defaults."""
    solver = program.script.solver
    if start := solver.get("y0") or solver.get("y"):
        _starts(program, _listed(program, start))
    times = solver.get("t_span") or solver.get("times") or solver.get("t") or []
    if grid := ends_of_grid(times):
        program.script.grids.append(grid)
    elif len(ends := _listed(program, times) if times else []) > 1:
        program.script.grids.insert(0, (ends[0].tokens, ends[-1].tokens))
    rest = program.script.head.arguments[2:] if program.script.head else []
    given = _listed(program, solver["args"]) if solver.get("args") else []
    if (parms := solver.get("parms")) and spelt(parms) != "NULL":
        given = [Item(None, parms)]
    for argument, item in zip(rest, given, strict=False):
        if spelt(item.tokens) in program.vectors or items_in(item.tokens, True):
            program.vectors[argument[0].text] = argument[0], _listed(program, item.tokens)
        elif spelt(item.tokens) != argument[0].text:
            program.add(argument[:1], item.tokens)
    for argument in rest[len(given) :]:
        signs = [k for k, token in enumerate(argument) if token.text == "="]
        if signs and argument[0].text not in program.assigned():
            program.add(argument[:1], argument[signs[0] + 1 :])


def _starts(program: Program, items: list[Item]) -> None:
    if not all(item.label for item in items) and len(items) != len(program.variables):
        cause = (
            f"there are {len(items)} starts here for {len(program.variables)} variables in order"
        )
        raise program.source.error(f"{cause}. Write each like x(0) = 1", items[0].tokens[0].start)
    for position, (label, tokens) in enumerate(items):
        place = label or tokens[0]
        program.add([label or place.to("name", program.variables[position].text)], tokens, True)


def _take_vectors(program: Program) -> None:
    for name, (token, items) in program.vectors.items():
        elements = program.elements(name)
        if items and all(item.label for item in items):
            _starts(program, items)
        elif elements and name != program.state:
            for position, element in elements.items():
                if position >= len(items):
                    raise program.source.error(
                        f"{name} has only {len(items)} values", element.start
                    )
                program.add([element], items[position].tokens)
        elif len(items) > 1 and _SPANS.fullmatch(name):
            program.script.grids.insert(0, (items[0].tokens, items[-1].tokens))
        elif items and (STARTS.fullmatch(name) or name.rstrip("_0") == program.state):
            _starts(program, items)
        else:
            near = suggestion(name, [*program.script.aliases, *program.arguments])
            cause = f"nothing uses the list {quoted(name)}. {near if '?' in near else ''}"
            raise program.source.error(cause.strip(), token.start)


def _take_span(program: Program) -> None:
    for first, last in program.script.grids[:1]:
        if not re.fullmatch(r"0\.?0*|t_?0", spelt(first)):
            raise program.source.error("a run always begins at time 0", first[0].start)
        if spelt(last) != SPAN:
            program.add([last[0].to("name", SPAN)], last)

"""Which of a program's formulas is the rate of which variable.

As in the program, rates are matched to variables by position. Names such as dN and dNdt decide
only where no order is given. Where names and order disagree, that is reported.
"""

import re

from nullcline.models.expressions.reading.tokens import Token, names_in, spelt
from nullcline.models.formats.typed.programs.program import STARTS, Program
from nullcline.models.formats.typed.programs.scripts import TIME_NAMES
from nullcline.models.formats.typed.programs.vectors import Item

_RATE = re.compile(r"d_?([A-Za-z][\w.]*?)[_.]?dt|([A-Za-z]\w*?)_?(?:dot|prime)")
_SHORT_RATE = re.compile(r"d[_.]?([A-Za-z][\w.]*)")
_SYMBOL = re.compile(r"[A-Z].*|[a-su-z](?:_?[0-9]+)?")


def find_rates(program: Program) -> None:
    if rates := _rates(program):
        _match(program, rates)
    else:
        _match_by_name(program)


def _variable_behind(name: str, short: bool = True) -> str:
    """The N of dNdt or Ndot, and of dN if `short`. Otherwise nothing."""
    match = _RATE.fullmatch(name) or (_SHORT_RATE.fullmatch(name) if short else None)
    return match[match.lastindex or 1] if match else ""


def _rates(program: Program) -> list[Item]:
    """What is returned, or else assigned to a vector with a name such as dydt."""
    result, head = program.script.result, program.script.head
    if len(result) > 1 or (result and len(result[0].tokens) > 1):
        return result
    named = [*program.vectors, *(vector for vector, _ in program.text.elements.values())]
    token = result[0].tokens[0] if result else head and head.result
    name = token.text if token else next(filter(_variable_behind, named), "")
    program.state = _variable_behind(name)
    if name in program.vectors:
        return program.vectors.pop(name)[1]
    if elements := program.elements(name):
        if missing := set(range(max(elements))) - elements.keys():
            cause = f"element {min(missing) + program.text.counts_from} of {name} is never set"
            raise program.source.error(cause, elements[max(elements)].start)
        return [Item(None, [elements[k]]) for k in sorted(elements)]
    return [Item(None, [token])] if token else []


def _state_vector(program: Program) -> str:
    if given := [name for name in program.arguments[:2] if name not in TIME_NAMES]:
        return given[0]
    used = [*program.script.aliases, *(vector for vector, _ in program.text.elements.values())]
    likely = [name for name in used if name.lower() in ("y", "x", "z", "u", "state")]
    fitting = [name for name in used if not _variable_behind(name) and name[0] != "p"]
    return program.state if program.state in used else next(iter(likely + fitting), program.state)


def _match(program: Program, rates: list[Item]) -> None:
    # After its rates, a function for deSolve may return other quantities by name.
    while len(rates) > 1 and (extra := rates[-1]).label and not rates[0].label:
        if spelt(rates.pop().tokens) != extra.label.text:
            program.add([extra.label], extra.tokens)
    program.state = _state_vector(program)
    order = program.elements(program.state) or _named_starts(program, rates)
    if order and max(order) >= len(rates):
        cause = f"there are rates for {len(rates)} variables, and this is one more"
        raise program.source.error(cause, order[max(order)].start)
    assigned, names = program.assigned(), {token.text for token in order.values()}
    used = program.used() | {name for item in rates for name in names_in(item.tokens)}
    for position, (label, tokens) in enumerate(rates):
        first, word = tokens[0], spelt(tokens)
        is_own = word in assigned and word not in program.renamed
        behind = _variable_behind(word) if is_own and word not in program.text.elements else ""
        if position in order:
            name = order[position].text
        elif len(rates) == 1 and not order and program.state in used:
            name = program.state
        elif behind:
            name = behind
        elif label and not order:
            name = _variable_behind(label.text) or label.text
        elif order:
            name = f"{program.state}_{position + program.text.counts_from}"
        else:
            cause = "this rate has no variable. Name them in order, as in x, y = state"
            raise program.source.error(cause, first.start)
        if behind != name and behind in names:
            cause = f"{word} stands where the rate of {name} belongs"
            raise program.source.error(f"{cause}. Put the two lists in one order", first.start)
        program.variables.append(first.to("name", name))
        if is_own and (behind or word in program.text.elements):
            program.renamed[word] = f"{name}'"
        elif word != f"{name}'":
            program.add([first.to("rate", f"{name}'")], tokens)


def _named_starts(program: Program, rates: list[Item]) -> dict[int, Token]:
    """R's state <- c(N = 10, P = 2) gives the order."""
    behind = {_variable_behind(spelt(item.tokens)) for item in rates}
    for name, (_, items) in program.vectors.items():
        labels = [item.label for item in items if item.label]
        is_state = name == program.state or STARTS.fullmatch(name)
        if len(labels) == len(rates) and (is_state or {t.text for t in labels} == behind):
            return dict(enumerate(labels))
    return {}


def _match_by_name(program: Program) -> None:
    """dNdt is a rate wherever N has no other. dN is one only in a text with no other rates."""
    sides = (side for statement in program.statements for side in statement[:2])
    rated = {token.text.rstrip("'") for side in sides for token in side if token.kind == "rate"}
    assigned, used = program.assigned(), program.used()
    numbers = {name for name, statement in assigned.items() if not names_in(statement.right)}
    found = {
        name: variable
        for name in assigned
        if (variable := _variable_behind(name, short=False))
        and variable not in rated
        and not (rated and (name in used or name in numbers))
    }
    if not found and not rated:
        # A number that the equations use, such as a death rate dN, is a slider.
        candidates = (name for name in assigned if name not in numbers & used)
        found = {name: _variable_behind(name) for name in candidates if _is_short_rate(name, used)}
    for name, variable in found.items():
        if spelt(assigned[name].right[-1:]) == "dt" and "dt" not in assigned:
            cause = f"write d{variable}/dt = …, with no dt on the right"
            raise program.source.error(cause, assigned[name].right[-1].start)
    program.renamed |= {name: f"{variable}'" for name, variable in found.items()}
    for vector, aliases in program.script.aliases.items():
        if any(token.text in found.values() for token in aliases.values()):
            program.state, program.variables = vector, [aliases[k] for k in sorted(aliases)]
            break


def _is_short_rate(name: str, used: set[str]) -> bool:
    """dR is one even if nothing depends on R, but `death` is not the rate of `eath`."""
    variable = _variable_behind(name)
    is_mentioned = any(variable in word for word in used - {name})
    is_symbol = bool(_SYMBOL.fullmatch(variable))
    return variable in used or (is_symbol and (is_mentioned or name not in used))

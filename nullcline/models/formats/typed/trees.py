"""The formulas of a sheet, as trees."""

from dataclasses import dataclass, replace

from nullcline.models.expressions.reading.evidence import Formula
from nullcline.models.expressions.reading.formulas import read_formula
from nullcline.models.expressions.reading.scope import Scope
from nullcline.models.expressions.reading.tokens import Token, Tokens, at, names_in, spelt
from nullcline.models.expressions.reading.words import part_products
from nullcline.models.expressions.syntax import Node
from nullcline.models.formats.typed.derivatives import order_of, variable_of
from nullcline.models.formats.typed.exponentials import exponential_reader
from nullcline.models.formats.typed.sheet import Entry, Sheet, started_by, state_name
from nullcline.models.formats.typed.solving import first_order
from nullcline.models.formats.typed.spellings import ask_about_slips, unify
from nullcline.models.formats.typed.suspicions import ask_about_formulas
from nullcline.models.formats.typed.unsupported import check_formula


@dataclass
class Trees:
    rates: dict[str, Node]
    named: dict[str, Node]
    starts: dict[str, Node]


def read_trees(sheet: Sheet, sliders: set[str]) -> Trees:
    """`sliders` are those of the model that is being edited."""
    scope = _settle_names(sheet, sliders)

    def read(tokens: Tokens, entry: Entry) -> Node:
        local = replace(scope, arguments=entry.arguments)
        return read_formula(tokens, sheet.source, local, entry.end)

    sides = {n: (read(e.left, e), read(e.right, e)) for n, e in sheet.equations.items()}
    named = {name: read(entry.right, entry) for name, entry in sheet.named.items()}
    starts = {name: read(entry.right, entry) for name, entry in sheet.starts.items()}
    rates, written_out = first_order(sides, sheet)
    named = {name: written_out(tree, sheet.named[name].place) for name, tree in named.items()}
    settled = exponential_reader(sheet, named.get("e"), scope.declares("e"))
    return Trees(
        *({n: settled(tree) for n, tree in part.items()} for part in (rates, named, starts))
    )


def _settle_names(sheet: Sheet, sliders: set[str]) -> Scope:
    """Afterwards every name among the tokens is one name, spelt as it is declared."""
    source, equations = sheet.source, list(sheet.equations.values())
    scope = Scope(
        variables=set(sheet.variables),
        values=(sliders - {*sheet.named, *sheet.variables}),
        functions={name: e.arguments for name, e in sheet.named.items() if e.arguments},
        formulas={name: set() for name, e in sheet.named.items() if not e.arguments},
    )
    declared = {*scope.variables, *scope.values, *sheet.named}
    for entry in sheet.entries:
        check_formula(entry.right + entry.left, declared | {*entry.arguments}, source)
    for entry in (*sheet.starts.values(), *sheet.named.values()):
        if entry.head.text in sheet.variables or started_by(entry.head.text, sheet.variables):
            entry.right[:] = _without_zeros(entry.right, sheet)

    def has_stars(entry: Entry) -> bool:
        return any(t.text == "*" and "*" in source.text[t.start : t.end] for t in entry.right)

    starred = any(map(has_stars, equations))
    formulas = [Formula(e.left, (), False) for e in equations]
    formulas += [Formula(e.right, e.arguments, starred or has_stars(e)) for e in sheet.entries]
    # In dy/dx = axy the x is time, and is recognised as a variable would be.
    moving = scope.variables | ({sheet.time} - {"t"})
    part_products(formulas, replace(scope, variables=moving), source, sheet.is_latex)
    for formula in formulas:
        formula.tokens[:] = sheet.in_time(formula.tokens)
    unify(sheet, scope)
    ask_about_slips(sheet, scope)
    ask_about_formulas(sheet, scope)
    _find_dependence(sheet, scope)
    return scope


def _without_zeros(tokens: Tokens, sheet: Sheet) -> list[Token]:
    """In a start, I(0) is I."""
    done: list[Token] = []
    for token in tokens:
        done.append(token)
        if (
            spelt(done[-3:]) == "( 0 )"
            and variable_of(at(done, len(done) - 4).text) in sheet.equations
        ):
            name = done[-4].text
            done[-4:] = [
                done[-4].through(token).to("name", state_name(variable_of(name), order_of(name)))
            ]
    return done


def _find_dependence(sheet: Sheet, scope: Scope) -> None:
    needs = {name: set(names_in(e.right)) - {*e.arguments} for name, e in sheet.named.items()}
    moving = {*sheet.variables, "t"}
    found = {name: names & moving for name, names in needs.items()}
    waiting = list(needs)
    while waiting:
        changed = waiting.pop()
        for name, names in needs.items():
            if changed in names and not found[changed] <= found[name]:
                found[name] |= found[changed]
                waiting.append(name)
    # Whatever depends on a variable depends on time, so N(t) is N where N = S + I.
    scope.formulas = {n: found[n] | {"t"} if found[n] else set() for n in scope.formulas}

"""One name typed in two ways: N_1 and N1 are the same, and x beside dX/dt is asked about."""

from difflib import SequenceMatcher

from nullcline.models.expressions.reading.letters import without_underscores
from nullcline.models.expressions.reading.scope import Scope, is_function
from nullcline.models.expressions.reading.source import Reading
from nullcline.models.expressions.reading.tokens import Token, Tokens, at, names_in
from nullcline.models.expressions.syntax import Name
from nullcline.models.formats.typed.sheet import Sheet

# Shorter names differ by one letter on purpose.
_SHORTEST_WORD = 4
_LEAST_LIKENESS = 0.8


def unify(sheet: Sheet, scope: Scope) -> None:
    """A declared name that is never used stands for its other spelling."""
    used = {name for entry in sheet.entries for name in names_in(entry.right)}
    idle = {without_underscores(n): n for n in (*sheet.named, *sheet.variables) if n not in used}
    for entry in sheet.entries:
        for side in (entry.left, entry.right):
            side[:] = [
                token.to("name", idle[without_underscores(token.text)])
                if token.kind == "name"
                and without_underscores(token.text) in idle
                and not scope.declares(token.text)
                and token.text not in entry.arguments
                else token
                for token in side
            ]


def ask_about_slips(sheet: Sheet, scope: Scope) -> None:
    """Before a name that is nearly a variable's becomes a slider."""
    source = sheet.source
    uses: dict[str, list[tuple[Tokens, int]]] = {}
    for entry in sheet.entries:
        for side in (entry.left, entry.right):
            for index, token in enumerate(side):
                name = token.text
                is_free = not (scope.declares(name) or is_function(name) or name in entry.arguments)
                if token.kind == "name" and is_free and name != "t":
                    uses.setdefault(name, []).append((side, index))
    for name, found in uses.items():
        tokens = [side[index] for side, index in found]
        for variable in sheet.equations:
            if _is_slip(name, variable, found, sheet):
                edits = [(t.start, t.end, _spaced(variable, t, source.text)) for t in tokens]
                meant = Reading((Name(variable),), "the variable", source.edited(*edits))
                raise source.slider_or(meant, name, tokens[0].start)


def _is_slip(name: str, variable: str, uses: list[tuple[Tokens, int]], sheet: Sheet) -> bool:
    if len(variable) > 1:
        typed, meant = without_underscores(name), without_underscores(variable)
        if typed.lower() == meant.lower() and (typed == meant or len(meant) >= _SHORTEST_WORD):
            return True
        if len(meant) >= _SHORTEST_WORD:
            return _is_misspelt(typed, meant)
    is_other_case = without_underscores(name).swapcase() == without_underscores(variable)
    return is_other_case and _stands_for(variable, uses, sheet)


def _stands_for(variable: str, uses: list[tuple[Tokens, int]], sheet: Sheet) -> bool:
    """The r of dR/dt = r*R or dR/dt = r*I is a rate, as small letters often are."""

    def beside(*steps: int) -> list[tuple[str, ...]]:
        return [tuple(at(side, k + step).text for step in steps) for side, k in uses]

    equation = sheet.equations[variable]
    is_coefficient = {*beside(-1)} <= {("",), ("+",), ("-",), ("(",)} and all(
        _term_varies(side[k:], sheet) for side, k in uses
    )
    replaces = variable not in names_in(equation.left + equation.right) and any(
        side is equation.right for side, _ in uses
    )
    # These letters are seldom parameters, though a yield or a capacity may be called so.
    if variable[0] in "xyzXYZ":
        return replaces or not (is_coefficient or ("/",) in beside(-1))
    is_used = any(variable in names_in(entry.right) for entry in sheet.named.values())
    is_missed = replaces and not is_used and len(equation.right) > 1
    return (is_missed and not is_coefficient) or ("1", "-", "/") in beside(-2, -1, 1)


def _term_varies(rest: Tokens, sheet: Sheet) -> bool:
    depth = 0
    for token in rest:
        depth += (token.text == "(") - (token.text == ")")
        if depth < 0 or (not depth and token.text in ("+", "-")):
            break
        if token.text in (*sheet.equations, "t") or token.text in sheet.named:
            return True
    return False


def _is_misspelt(typed: str, meant: str) -> bool:
    """Predators or Preditor for Predator, but not Predator0, PredatorK or rPredator."""
    if meant in typed:
        return typed in (f"{meant}s", f"{meant}es", meant + meant[-1])
    is_numbered = typed.rstrip("0123456789") == meant.rstrip("0123456789")
    likeness = SequenceMatcher(None, typed.lower(), meant.lower()).ratio()
    is_swapped = sorted(typed) == sorted(meant) and typed[0] == meant[0]
    is_near = likeness >= _LEAST_LIKENESS and abs(len(typed) - len(meant)) < 2
    return not is_numbered and (is_near or is_swapped)


def _spaced(name: str, token: Token, text: str) -> str:
    """So that it does not run into its neighbours."""
    before, after = text[token.start - 1 : token.start], text[token.end : token.end + 1]
    return " " * before.isalpha() + name + " " * after.isalnum()

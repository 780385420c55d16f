"""Our functions as books write them: sin x, sin²(x), tan^-1(x) and √x."""

from collections.abc import Callable
from itertools import pairwise

from nullcline.models.expressions.reading.cursor import Cursor, times
from nullcline.models.expressions.reading.scope import applied, is_function, takes_several
from nullcline.models.expressions.reading.tokens import (
    OPENERS,
    Token,
    is_list,
    spelt,
)
from nullcline.models.expressions.symbolic import FUNCTIONS
from nullcline.models.expressions.syntax import Call, Name, Negation, Node, Number, Operation, walk

# The longest name, such as sech, that is written with a power before its bracket.
_LONGEST_RAISED = 4


def is_built_in(reader: Cursor, name: str, has_bracket: bool) -> bool:
    """A chemostat's `Sin` and a slider called `power` are no functions."""
    if name in FUNCTIONS:
        return name not in reader.scope.arguments and (
            has_bracket or not reader.scope.declares(name)
        )
    is_bare = name == "√" or name.startswith(("arc", "log_"))
    is_raised = reader.next.text == "^" and name.islower() and len(name) <= _LONGEST_RAISED
    is_called = is_raised or reader.next.text in OPENERS
    return is_function(name) and not reader.scope.declares(name) and (is_called or is_bare)


def read_built_in(reader: Cursor, token: Token) -> Node:
    name, exponent = token.text, None
    if reader.next.text == "^":
        reader.take()
        is_negative = reader.next.text == "-" and bool(reader.take())
        if reader.next.text in OPENERS:
            exponent = reader.bracketed(as_list=False)[0]
        elif reader.next.kind == "number":
            exponent = reader.number(in_list=True)
        else:
            reader.fail("a number")
        exponent = Negation(exponent) if is_negative else exponent
    if exponent == Negation(Number(1.0)) and name in ("sin", "cos", "tan"):
        name, exponent = f"a{name}", None

    def value(*arguments: Node) -> Node:
        call = applied(name, arguments, token.start + 1)
        return Operation("^", call, exponent) if exponent else call

    if reader.next.text not in OPENERS:
        return _without_brackets(reader, token, value)
    inside = reader.enclosed()
    if token.text in ("asin", "acos", "atan") and "*" not in reader.source.text:
        _ask_about_amplitude(reader, token)
    separates = is_list(inside)
    if name == "log" and not separates and "," in spelt(inside[-2:-1]) and len(inside) > 3:
        raise reader.source.error("write log(a, b) with a space, or a decimal point", token.start)
    return value(*reader.bracketed(separates or takes_several(name)))


def _ask_about_amplitude(reader: Cursor, token: Token) -> None:
    """Among products without signs, acos may be a times cos."""
    touching = (a.kind == b.kind == "name" and not b.gap for a, b in pairwise(reader.tokens))
    if reader.scope.declares("a") or any(touching) or "t" in spelt(reader.enclosed()).split():
        wave, dots, after = token.text[1:], (Name("…"),), token.start + 1
        raise reader.source.either(
            token.start,
            reader.reading(times(Name("a"), Call(wave, dots)), (after, after, " ")),
            reader.reading(Call(f"arc{wave}", dots), (after, after, "rc")),
        )


def _without_brackets(reader: Cursor, token: Token, value: Callable[[Node], Node]) -> Node:
    """sin 2ωt takes all its factors, up to a bracket or the next function."""
    if reader.next.kind not in ("name", "number") and reader.next.text not in ("|", "√"):
        raise reader.source.error(f"write {token.text}(…), with brackets", token.start)
    first, factors = reader.position, [reader.power()]
    # A root sign covers one factor as often as all, and sin x y is whole after the x.
    is_whole = token.text == "√" or _varies(reader, factors[0])
    stop = reader.position
    while reader.next.kind == "name" and reader.factor_follows():
        if is_function(reader.next.text):
            break
        factors.append(reader.power())
    sign, rest = "*", factors[1:]
    if not (is_whole and rest):
        factors, stop, rest = [times(*factors)], reader.position, []
        may_run_on = reader.next.text == "/" and token.text != "√"
        if not (may_run_on or (reader.next.text == "*" and not _varies(reader, factors[0]))):
            return value(factors[0])
        sign = reader.take().text
        rest = [reader.power()]
    raise reader.source.either(
        token.start,
        reader.reading(
            value(Operation(sign, factors[0], times(*rest))),
            *reader.bracketing(first, reader.position),
        ),
        reader.reading(
            Operation(sign, value(factors[0]), times(*rest)), *reader.bracketing(first, stop)
        ),
    )


def _varies(reader: Cursor, node: Node) -> bool:
    names = (part.name for part in walk(node) if isinstance(part, Name))
    return any(name == "t" or reader.scope.varies(name) for name in names)

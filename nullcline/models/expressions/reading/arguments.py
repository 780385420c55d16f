"""What a bracket after a name means: x(t), f(x), k(T - a) and N(t - 1) all differ."""

import re

from nullcline.models.errors import quoted, suggestion
from nullcline.models.expressions.greek import GREEK
from nullcline.models.expressions.printing import unparse
from nullcline.models.expressions.reading.cursor import Cursor, times
from nullcline.models.expressions.reading.source import Reading
from nullcline.models.expressions.reading.tokens import (
    Token,
    Tokens,
    is_list,
    spelt,
)
from nullcline.models.expressions.symbolic import FUNCTIONS
from nullcline.models.expressions.syntax import Call, Name

DELAYS = "delays are not supported"
# A longer word before a bracket is more likely a function that we lack than a factor.
_LONGEST_SYMBOL = 2
_MOMENT = re.compile("tau|t_?[0-9]")


def pass_arguments(reader: Cursor, token: Token) -> None:
    """Skip the bracket of x(t), or of f(x) where f is a formula in x. Leave a factor alone."""
    name, scope, inside = token.text, reader.scope, reader.enclosed()
    if spelt(inside[1:]) == "( t )":
        inside = inside[:1]
    if name in scope.arguments or not inside:
        return
    listed = spelt(inside).split(" , ")
    is_state = name in scope.variables or token.kind == "rate"
    depends_on = {"t"} if is_state else scope.formulas.get(name, set())
    if set(listed) <= depends_on:
        reader.position = reader.pairs[reader.position] + 1
    elif is_state:
        _check_other_time(reader, token, inside)
    elif depends_on - {"t"}:
        _check_other_time(reader, token, inside)
        _check_other_arguments(reader, token, inside)
    elif listed == ["t"]:
        _ask_about_time(reader, token)
    elif depends_on:
        _check_other_time(reader, token, inside)
    elif not scope.declares(name) and name not in ("t", "pi"):
        _ask_about_step(reader, token, inside)
        _check_unknown(reader, token, inside, all(map(scope.varies, listed)))


def _check_other_arguments(reader: Cursor, token: Token, inside: Tokens) -> None:
    """f(2x), where f is a formula in x. A factor with no sum in it would need no bracket."""
    is_factor = reader.next.gap or any(part.text in ("+", "-", "/") for part in inside)
    if not is_factor and any(reader.scope.varies(part.text) for part in inside):
        name, typed = token.text, "".join(part.text for part in inside)
        cause = f"{name} is no function of {typed}. Define it as one, or to multiply write"
        raise reader.source.error(f"{cause} {name}*(…)", token.start)


def _check_other_time(reader: Cursor, token: Token, inside: Tokens) -> None:
    name, closer = token.text, reader.tokens[reader.pairs[reader.position]]
    typed = quoted(reader.source.text[token.start : closer.end])
    if inside[0].text == "t" or spelt(inside[1:]) in ("t", "* t"):
        cause = f"{typed} is {name} at another time, and {DELAYS}. To multiply, write {name}*(…)"
        raise reader.source.error(cause, token.start)
    if spelt(inside) == "0" and token.kind == "name":
        slider = f"{name}_0" if "_" not in name else f"{name}0"
        raise reader.source.question(
            f"a start such as {typed} cannot stand in an equation. Write a slider, such as "
            f"{slider}, and add the line {name}(0) = {slider}",
            token.start,
            Reading(
                (Name(slider),),
                "a slider",
                reader.source.edited((token.start, closer.end, slider)),
            ),
        )
    if len(inside) == 1 and (inside[0].kind == "number" or _MOMENT.fullmatch(inside[0].text)):
        cause = f"{typed} is {name} at a fixed time, which cannot stand in an equation"
        raise reader.source.error(
            f"{cause}. To multiply, write {name}*{inside[0].text}", token.start
        )


def _ask_about_time(reader: Cursor, token: Token) -> None:
    name, end = token.text, reader.tokens[reader.pairs[reader.position]].end
    constant = Name(name)
    product = times(constant, Name("t"))
    advice = "" if reader.scope.declares(name) else f" For a function, add a line {name}(t) = …"
    raise reader.source.question(
        f"{name} does not depend on t. Do you mean {name} or {unparse(product)}?{advice}",
        token.start,
        Reading((constant,), "a constant", reader.source.edited((token.end, end, " "))),
        reader.reading(product, (token.end, end, " t ")),
    )


def _ask_about_step(reader: Cursor, token: Token, inside: Tokens) -> None:
    """Books write a step as H(x - a), Θ(x - a) or u(t - a), and a kick as δ(t - a)."""
    name, first = token.text, inside[0].text
    if name == "delta" and first == "t":
        raise reader.source.error("write kicks as events, like at 1: x = x + 1", token.start)
    if (name in ("H", "Theta") and reader.scope.varies(first)) or (
        name in ("H", "Theta", "theta", "u") and first == "t"
    ):
        dots = Name("…")
        raise reader.source.either(
            token.start,
            reader.reading(Call("heav", (dots,)), (token.start, token.end, " heav")),
            reader.reading(times(Name(name), Name("(…)")), (token.end, token.end, "·")),
        )


def _check_unknown(reader: Cursor, token: Token, inside: Tokens, has_variables: bool) -> None:
    name, stem = token.text, token.text.partition("_")[0].rstrip("0123456789")
    has_commas = is_list(inside)
    is_symbol = len(stem) <= _LONGEST_SYMBOL or stem in GREEK or stem.endswith("max")
    if is_symbol and not has_variables and not has_commas:
        return
    near = suggestion(name, [*FUNCTIONS, *reader.scope.functions])
    if len(name) > _LONGEST_SYMBOL and "?" in near:
        raise reader.source.error(f"{quoted(name)} is not a function. {near}", token.start)
    head = f"{name}({''.join(t.text for t in inside) if has_variables else '…'})"
    cause = f"{quoted(name)} is not a function. Define it on a line {head} = …"
    if has_commas:
        raise reader.source.error(cause, token.start)
    raise reader.source.question(
        f"{cause}, or to multiply write {name}*(…)",
        token.start,
        Reading((), f"Multiply by {name}", reader.source.edited((token.end, token.end, "·"))),
    )

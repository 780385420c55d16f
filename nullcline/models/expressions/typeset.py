"""Names and equations as MathML, in the order they were written. Browsers typeset it themselves."""

from collections.abc import Sequence
from typing import NamedTuple

from nullcline.models.expressions.greek import GREEK
from nullcline.models.expressions.printing import ATOM, precedence_of
from nullcline.models.expressions.syntax import (
    PRECEDENCE,
    Call,
    Name,
    Negation,
    Node,
    Number,
    Operation,
)
from nullcline.models.model import Model
from nullcline.models.numbers import write_number

_SIGNS = {"-": "−", "<=": "≤", ">=": "≥", "==": "=", "!=": "≠"}


class Math(NamedTuple):
    """A MathML element."""

    tag: str
    content: "str | tuple[Math, ...]"


_THIN_SPACE = Math("mtext", "\u2009")


def symbol_parts(name: str) -> tuple[str, str]:
    """A name's base and subscript in Unicode: `lambda_T` gives ("λ", "T")."""
    base, _, subscript = name.partition("_")
    return GREEK.get(base, base), GREEK.get(subscript, subscript)


def plain_symbol(name: str) -> str:
    """For places without subscripts, such as a menu: y₁, λ_T."""
    base, subscript = symbol_parts(name)
    if subscript.isdigit():
        return base + subscript.translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))
    return f"{base}_{subscript}" if subscript else base


def equations(model: Model) -> list[tuple[Math, Math]]:
    """The left and right sides."""
    d = Math("mi", "d")
    return [
        (Math("mfrac", (_row(d, _name(name)), _row(d, _name("t")))), typeset(tree))
        for name, tree in model.equations.items()
    ]


def definitions(model: Model) -> list[tuple[Math, Math]]:
    sides = []
    for name, definition in model.shown_definitions.items():
        arguments = tuple(Name(argument) for argument in definition.arguments)
        head = Call(name, arguments) if arguments else Name(name)
        sides.append((typeset(head), typeset(definition.body)))
    return sides


def typeset_sides(sides: Sequence[Node]) -> Math:
    """A formula, or an equation, that stands by itself."""
    parts = [part for side in sides for part in (_sign("="), typeset(side))]
    return Math("math", tuple(parts[1:]))


def typeset(node: Node) -> Math:
    match node:
        case Number(value):
            digits, _, exponent = write_number(value).partition("e")
            if not exponent:
                return Math("mn", digits)
            power = Math("msup", (Math("mn", "10"), Math("mn", exponent.replace("-", "−"))))
            return _row(Math("mn", digits), _sign("×"), power)
        case Name(name):
            return _name(name)
        case Negation(operand):
            return _row(_sign("-"), _operand(operand, PRECEDENCE["*"], leading=False))
        case Call(name, arguments):
            return _call(name, [typeset(argument) for argument in arguments])
        case Operation(operator, left, right):
            return _operation(operator, left, right)


def _row(*parts: Math) -> Math:
    return Math("mrow", parts)


def _sign(text: str) -> Math:
    return Math("mo", _SIGNS.get(text, text))


def _bracketed(*parts: Math) -> Math:
    return _row(_sign("("), *parts, _sign(")"))


def _name(name: str) -> Math:
    base, subscript = symbol_parts(name)
    if not subscript:
        return Math("mi", base)
    return Math("msub", (Math("mi", base), Math("mn" if subscript.isdigit() else "mi", subscript)))


def _call(name: str, parts: list[Math]) -> Math:
    if name == "if" and len(parts) == 3:
        test, chosen, otherwise = parts
        cases = [
            (chosen, _row(Math("mtext", "if\u00a0"), test)),
            (otherwise, Math("mtext", "otherwise")),
        ]
        rows = tuple(Math("mtr", tuple(Math("mtd", (cell,)) for cell in case)) for case in cases)
        return _row(_sign("{"), Math("mtable", rows))
    if name == "sqrt" and len(parts) == 1:
        return Math("msqrt", (parts[0],))
    if name == "abs" and len(parts) == 1:
        return _row(_sign("|"), parts[0], _sign("|"))
    listed = [item for part in parts for item in (_sign(","), part)][1:]
    return _row(_name(name), _bracketed(*listed))


def _operation(operator: str, left: Node, right: Node) -> Math:
    if operator == "/":
        return Math("mfrac", (typeset(left), typeset(right)))
    if operator == "^":
        return Math("msup", (_operand(left, ATOM), typeset(right)))
    level = PRECEDENCE[operator]
    first = _operand(left, level)
    second = _operand(right, level if operator in "+*" else level + 1, leading=False)
    if operator == "*":
        # Side by side, 2 and 1/3 would read as a mixed number, and x and 2 as one name.
        return _row(first, _sign("·") if _first_leaf(second).tag == "mn" else _THIN_SPACE, second)
    return _row(first, _sign(operator), second)


def _first_leaf(element: Math) -> Math:
    return element if isinstance(element.content, str) else _first_leaf(element.content[0])


def _operand(node: Node, weakest: int, leading: bool = True) -> Math:
    element = typeset(node)
    level = (
        PRECEDENCE["*"]
        if element.tag == "mrow" and isinstance(node, Number)
        else precedence_of(node)
    )
    negative = _first_leaf(element) == _sign("-")
    return _bracketed(element) if level < weakest or (negative and not leading) else element

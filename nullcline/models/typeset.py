"""LaTeX and Unicode forms of names and equations, in the order they were written."""

import re

from nullcline.models.model import Model
from nullcline.models.numbers import write_number
from nullcline.models.syntax import (
    NEGATION_PRECEDENCE,
    PRECEDENCE,
    Call,
    Name,
    Negation,
    Node,
    Number,
    Operation,
)

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
GREEK = dict(zip(_GREEK_NAMES.split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", strict=True))

_RELATIONS = {"<=": r"\le", ">=": r"\ge", "==": "=", "!=": r"\ne"}
_ATOM = max(PRECEDENCE.values()) + 1


def symbol_parts(name: str) -> tuple[str, str]:
    """A name's base and subscript in Unicode: `lambda_T` gives ("λ", "T")."""
    base, _, subscript = name.partition("_")
    return GREEK.get(base, base), GREEK.get(subscript, subscript)


def equations_latex(model: Model) -> list[str]:
    return [
        rf"\frac{{d{name_latex(name)}}}{{dt}} &= {latex(tree)}"
        for name, tree in model.equations.items()
    ]


def definitions_latex(model: Model) -> list[str]:
    lines = []
    for name, definition in model.definitions.items():
        arguments = tuple(Name(argument) for argument in definition.arguments)
        head = Call(name, arguments) if arguments else Name(name)
        lines.append(f"{latex(head)} &= {latex(definition.body)}")
    return lines


def name_latex(name: str) -> str:
    base, _, subscript = name.partition("_")
    return f"{_word(base)}_{{{_word(subscript)}}}" if subscript else _word(base)


def latex(node: Node) -> str:
    match node:
        case Number(value):
            return re.sub(r"e(.+)", r" \\times 10^{\1}", write_number(value))
        case Name(name):
            return name_latex(name)
        case Negation(operand):
            return f"-{_operand(operand, PRECEDENCE['*'], leading=False)}"
        case Call(name, arguments):
            return _call(name, arguments)
        case Operation(operator, left, right):
            return _operation(operator, left, right)


def _word(word: str) -> str:
    if word in GREEK:
        return f"{{\\{word}}}"
    escaped = word.replace("_", r"\_")
    return word if len(word) == 1 else rf"\mathrm{{{escaped}}}"


def _call(name: str, arguments: tuple[Node, ...]) -> str:
    parts = [latex(argument) for argument in arguments]
    if name == "if":
        test, chosen, otherwise = parts
        rows = rf"{chosen} & \text{{if }} {test} \\ \displaystyle {otherwise} & \text{{otherwise}}"
        return rf"\begin{{cases}} \displaystyle {rows} \end{{cases}}"
    if name == "sqrt":
        return rf"\sqrt{{{parts[0]}}}"
    if name == "abs":
        return rf"\left|{parts[0]}\right|"
    return rf"{name_latex(name)}{{\left({', '.join(parts)}\right)}}"


def _operation(operator: str, left: Node, right: Node) -> str:
    if operator == "/":
        return rf"\frac{{{latex(left)}}}{{{latex(right)}}}"
    if operator == "^":
        return f"{{{_operand(left, _ATOM)}}}^{{{latex(right)}}}"
    level = PRECEDENCE[operator]
    first = _operand(left, level)
    second = _operand(right, level if operator in "+*" else level + 1, leading=False)
    if operator == "*":
        # Side by side, 2 and 1/3 would read as a mixed number, and x and 2 as one name.
        numeric = re.match(r"(\\frac)?\{*[0-9]", second)
        return rf"{first} \cdot {second}" if numeric else rf"{first}\,{second}"
    return f"{first} {_RELATIONS.get(operator, operator)} {second}"


def _operand(node: Node, weakest: int, leading: bool = True) -> str:
    text = latex(node)
    match node:
        case Operation(operator, _, _):
            level = PRECEDENCE[operator]
        case Negation():
            level = NEGATION_PRECEDENCE
        case Number() if "times" in text:
            level = PRECEDENCE["*"]
        case _:
            level = _ATOM
    bracket = level < weakest or (not leading and text.startswith("-"))
    return rf"\left({text}\right)" if bracket else text

"""Trees back to text that the parser reads as the same tree."""

from nullcline.models.expressions.syntax import (
    NEGATION_PRECEDENCE,
    PRECEDENCE,
    Call,
    Name,
    Negation,
    Node,
    Number,
    Operation,
)
from nullcline.models.numbers import write_number

ATOM = max(PRECEDENCE.values()) + 1


def precedence_of(node: Node) -> int:
    if isinstance(node, Operation):
        return PRECEDENCE[node.operator]
    return NEGATION_PRECEDENCE if isinstance(node, Negation) else ATOM


def unparse(node: Node, power: str = "^") -> str:
    """A minus that follows an operator is bracketed, as readers and XPPAUT both need."""

    def side(child: Node, weakest: int, leading: bool) -> str:
        text = unparse(child, power)
        bracket = precedence_of(child) < weakest or (text[0] == "-" and not leading)
        return f"({text})" if bracket else text

    match node:
        case Number(value):
            return write_number(value)
        case Name(name):
            return name
        case Call(name, arguments):
            return f"{name}({', '.join([unparse(argument, power) for argument in arguments])})"
        case Negation(operand):
            return f"-{side(operand, NEGATION_PRECEDENCE, False)}"
        case Operation("^", left, right):
            return f"{side(left, ATOM, True)}{power}{side(right, ATOM, False)}"
        case Operation(operator, left, right):
            level = PRECEDENCE[operator]
            sign = operator if operator in "*/" else f" {operator} "
            return f"{side(left, level, True)}{sign}{side(right, level + 1, False)}"

"""Equations in any arrangement, as one first derivative for each variable.

The highest derivative is isolated by undoing, on both sides, what has been done to it. That keeps
the author's terms in their order, but needs the derivative to stand in its equation only once.
"""

from collections.abc import Callable
from functools import cache

from nullcline.models.expressions.reading.formulas import within_size
from nullcline.models.expressions.syntax import (
    Name,
    Negation,
    Node,
    Number,
    Operation,
    rewrite,
    walk,
)
from nullcline.models.formats.typed.derivatives import order_of, variable_of
from nullcline.models.formats.typed.sheet import Sheet, state_name

_ZERO, _ONE = Number(0.0), Number(1.0)


def first_order(
    sides: dict[str, tuple[Node, Node]], sheet: Sheet
) -> tuple[dict[str, Node], Callable[[Node, int], Node]]:
    """The rates, and a function that writes out the derivatives in any other formula."""
    source, waiting = sheet.source, set[str]()

    @cache
    def highest(name: str) -> Node:
        head = sheet.equations[name].head
        if name in waiting:
            cause = (
                f"the rate of {name} depends on itself through another. Solve for each rate first"
            )
            raise source.error(cause, head.start)
        waiting.add(name)
        if (alone := _isolated(Name(head.text), *sides[name])) is None:
            cause = (
                f"rearrange this so that {head.text} stands once, and outside any function or power"
            )
            raise source.error(cause, head.start)
        return written_out(alone, head.start)

    def substitute(node: Node) -> Node:
        if not (isinstance(node, Name) and (order := order_of(node.name))):
            return node
        if (name := variable_of(node.name)) not in sheet.equations:
            raise source.error(f"{name} has no equation, so its rate is not known", node.column - 1)
        if order > (top := order_of(sheet.equations[name].head.text)):
            raise source.error(
                f"the equation for {name} does not give {node.name}", node.column - 1
            )
        return highest(name) if order == top else Name(state_name(name, order), node.column)

    def written_out(tree: Node, place: int) -> Node:
        return within_size(rewrite(tree, substitute), source, place)

    rates: dict[str, Node] = {}
    for name, entry in sheet.equations.items():
        *lower, last = (state_name(name, k) for k in range(order_of(entry.head.text)))
        rates |= {state: Name(state_name(name, k + 1)) for k, state in enumerate(lower)}
        rates[last] = highest(name)
    return rates, written_out


def _isolated(rate: Name, left: Node, right: Node) -> Node | None:
    if sum(node == rate for side in (left, right) for node in walk(side)) != 1:
        return None
    if rate not in walk(left):
        left, right = right, left
    while left != rate:
        match left:
            case Negation(inner):
                left, right = inner, _negated(right)
            case Operation("+" | "*" as sign, a, b):
                left, other = (a, b) if rate in walk(a) else (b, a)
                right = _minus(right, other) if sign == "+" else _over(right, other)
            case Operation("-", a, b) if rate in walk(a):
                left, right = a, b if right == _ZERO else Operation("+", right, b)
            case Operation("-", a, b):
                left, right = b, _minus(a, right)
            case Operation("/", a, b) if rate in walk(a):
                left, right = a, Operation("*", right, b)
            case _:
                return None
    return right


def _negated(node: Node) -> Node:
    match node:
        case Negation(operand):
            return operand
        case Operation("*" | "/" as sign, left, right):
            return Operation(sign, _negated(left), right)
    return Negation(node)


def _minus(a: Node, b: Node) -> Node:
    return a if b == _ZERO else _negated(b) if a == _ZERO else Operation("-", a, b)


def _over(a: Node, b: Node) -> Node:
    """Dividing by 1/N would leave a rate with no value at N = 0."""
    if isinstance(b, Operation) and b.operator == "/":
        return _over(Operation("*", a, b.right), b.left)
    return a if b == _ONE else Operation("/", a, b)

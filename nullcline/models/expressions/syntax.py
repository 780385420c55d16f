"""An allow-list parser from the text of an expression to a tree.

The tree keeps the author's order of terms, so that equations are typeset as they were written.
Nothing here evaluates text.
"""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn

from nullcline.models.errors import PlacedError, quoted

MAX_LENGTH = 2000
MAX_NESTING = 40
MAX_TOKENS = 400

NAME = r"[A-Za-z][A-Za-z0-9_]*"
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
PRECEDENCE = dict.fromkeys(COMPARISONS, 1) | {"+": 2, "-": 2, "*": 3, "/": 3, "^": 5}
NEGATION_PRECEDENCE = 4

_TOKEN = re.compile(
    rf"(?P<number>{NUMBER})|(?P<name>{NAME})|(?P<symbol>\*\*|[<>=!]=|[-+*/^(),<>])|(?P<other>\S)"
)


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    name: str
    column: int = field(default=0, compare=False, repr=False)


@dataclass(frozen=True)
class Call:
    name: str
    arguments: tuple["Node", ...]
    column: int = field(default=0, compare=False, repr=False)


@dataclass(frozen=True)
class Negation:
    operand: "Node"


@dataclass(frozen=True)
class Operation:
    operator: str
    left: "Node"
    right: "Node"


Node = Number | Name | Call | Negation | Operation


class Token(NamedTuple):
    kind: str
    text: str
    column: int


def tokenize(text: str) -> list[Token]:
    if len(text) > MAX_LENGTH:
        raise PlacedError(f"the expression is longer than {MAX_LENGTH} characters", MAX_LENGTH)
    return [
        Token(str(m.lastgroup), "^" if m[0] == "**" else m[0], m.start() + 1)
        for m in _TOKEN.finditer(text)
    ]


def parse(text: str) -> Node:
    """Parse one expression. A `PlacedError` gives the column and the cause."""
    return Parser(tokenize(text), len(text) + 1).whole()


def children(node: Node) -> tuple[Node, ...]:
    match node:
        case Call(_, arguments):
            return arguments
        case Negation(operand):
            return (operand,)
        case Operation(_, left, right):
            return left, right
    return ()


def walk(node: Node) -> Iterator[Node]:
    """Every node of a tree, left to right."""
    waiting = [node]
    while waiting:
        yield (current := waiting.pop())
        waiting.extend(reversed(children(current)))


def rewrite(node: Node, change: Callable[[Node], Node]) -> Node:
    """The tree with `change` applied to every node, from the leaves up."""
    match node:
        case Call(name, arguments, column):
            node = Call(name, tuple([rewrite(argument, change) for argument in arguments]), column)
        case Negation(operand):
            node = Negation(rewrite(operand, change))
        case Operation(operator, left, right):
            node = Operation(operator, rewrite(left, change), rewrite(right, change))
    return change(node)


class Parser:
    """Precedence climbing: `^` binds to the right and tighter than a leading minus."""

    precedence: Mapping[str, int] = PRECEDENCE
    # How tightly the right side of `^` binds.
    exponent = NEGATION_PRECEDENCE

    def __init__(self, tokens: list[Token], end: int) -> None:
        if len(tokens) > MAX_TOKENS:
            cause = f"the expression has more than {MAX_TOKENS} parts"
            raise PlacedError(cause, tokens[MAX_TOKENS].column)
        self.tokens = [*tokens, Token("end", "", end)]
        self.position = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def fail(self, expected: str) -> NoReturn:
        token = self.next
        if token.kind == "other":
            cause = f"{quoted(token.text)} cannot be used in an equation"
        elif token.kind == "end":
            cause = f"the text ends where {expected} should follow"
        else:
            cause = f"expected {expected}, but found {quoted(token.text)}"
        raise PlacedError(cause, token.column)

    def whole(self) -> Node:
        node = self.expression(0, depth=0)
        if self.next.kind != "end":
            self.fail("an operator such as * or +")
        return node

    def expression(self, weakest: int, depth: int) -> Node:
        if depth > MAX_NESTING:
            raise PlacedError(f"this is nested more than {MAX_NESTING} deep", self.next.column)
        node = self.operand(depth + 1)
        while self.precedence.get(self.next.text, -1) >= weakest:
            operator = self.take().text
            binding = self.exponent if operator == "^" else self.precedence[operator] + 1
            node = Operation(operator, node, self.expression(binding, depth + 1))
        return node

    def operand(self, depth: int) -> Node:
        if self.next.text in ("+", "-"):
            sign = self.take().text
            operand = self.expression(NEGATION_PRECEDENCE, depth)
            return Negation(operand) if sign == "-" else operand
        if self.next.kind == "number":
            token = self.take()
            if not math.isfinite(value := float(token.text)):
                raise PlacedError(f"{quoted(token.text)} is too large", token.column)
            return Number(value)
        if self.next.kind == "name":
            _, name, column = self.take()
            if self.next.text == "(":
                return Call(name, self.bracketed(depth, ","), column)
            return Name(name, column)
        return self.bracketed(depth, None)[0]

    def bracketed(self, depth: int, separator: str | None) -> tuple[Node, ...]:
        if self.next.text != "(":
            self.fail("a number, a name or a bracket")
        self.take()
        items = [self.expression(0, depth)]
        while self.next.text == separator:
            self.take()
            items.append(self.expression(0, depth))
        if self.next.text != ")":
            self.fail("an operator or a closing bracket")
        self.take()
        return tuple(items)

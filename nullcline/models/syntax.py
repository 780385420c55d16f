"""An allow-list parser from the text of an expression to a tree.

The tree keeps the author's order of terms, so that equations are typeset as they were written.
Nothing here evaluates text.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, NoReturn

from nullcline.models.errors import InputError, quoted

MAX_LENGTH = 2000
MAX_NESTING = 40
MAX_TOKENS = 400

NAME = r"[A-Za-z][A-Za-z0-9_]*"
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
PRECEDENCE = dict.fromkeys(COMPARISONS, 1) | {"+": 2, "-": 2, "*": 3, "/": 3, "^": 5}
NEGATION_PRECEDENCE = 4

_TOKEN = re.compile(
    rf"(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?)|(?P<name>{NAME})"
    r"|(?P<symbol>\*\*|[<>=!]=|[-+*/^(),<>])|(?P<other>\S)"
)


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Call:
    name: str
    arguments: tuple["Node", ...]


@dataclass(frozen=True)
class Negation:
    operand: "Node"


@dataclass(frozen=True)
class Operation:
    operator: str
    left: "Node"
    right: "Node"


Node = Number | Name | Call | Negation | Operation


class _Token(NamedTuple):
    kind: str
    text: str
    column: int


def parse(text: str) -> Node:
    """Parse one expression. An `InputError` gives the column and the cause."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"The expression is longer than {MAX_LENGTH} characters.")
    return _Parser(text).whole()


def walk(node: Node) -> Iterator[Node]:
    """Every node of a tree, left to right."""
    waiting = [node]
    while waiting:
        yield (current := waiting.pop())
        match current:
            case Call(_, arguments):
                waiting.extend(reversed(arguments))
            case Negation(operand):
                waiting.append(operand)
            case Operation(_, left, right):
                waiting += [right, left]


class _Parser:
    """Precedence climbing: `^` binds to the right and tighter than a leading minus."""

    def __init__(self, text: str) -> None:
        self.tokens = [
            _Token(str(m.lastgroup), "^" if m[0] == "**" else m[0], m.start() + 1)
            for m in _TOKEN.finditer(text)
        ]
        if len(self.tokens) > MAX_TOKENS:
            raise InputError(f"The expression has more than {MAX_TOKENS} parts.")
        self.tokens.append(_Token("end", "", len(text) + 1))
        self.position = 0

    @property
    def next(self) -> _Token:
        return self.tokens[self.position]

    def take(self) -> _Token:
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
        raise InputError(f"Column {token.column}: {cause}.")

    def whole(self) -> Node:
        node = self.expression(0, depth=0)
        if self.next.kind != "end":
            self.fail("an operator such as * or +")
        return node

    def expression(self, weakest: int, depth: int) -> Node:
        if depth > MAX_NESTING:
            raise InputError(f"Column {self.next.column}: nested more than {MAX_NESTING} deep.")
        node = self.operand(depth + 1)
        while PRECEDENCE.get(self.next.text, -1) >= weakest:
            operator = self.take().text
            binding = NEGATION_PRECEDENCE if operator == "^" else PRECEDENCE[operator] + 1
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
                raise InputError(f"Column {token.column}: {quoted(token.text)} is too large.")
            return Number(value)
        if self.next.kind == "name":
            name = self.take().text
            return Call(name, self.bracketed(depth, ",")) if self.next.text == "(" else Name(name)
        if self.next.text != "(":
            self.fail("a number, a name or a bracket")
        return self.bracketed(depth, None)[0]

    def bracketed(self, depth: int, separator: str | None) -> tuple[Node, ...]:
        self.take()
        items = [self.expression(0, depth)]
        while self.next.text == separator:
            self.take()
            items.append(self.expression(0, depth))
        if self.next.text != ")":
            self.fail("an operator or a closing bracket")
        self.take()
        return tuple(items)

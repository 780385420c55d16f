"""A place among a formula's tokens, with the parts of reading that need no grammar."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial, reduce
from typing import NoReturn

from nullcline.models.errors import InputError, quoted
from nullcline.models.expressions.reading.scope import Scope
from nullcline.models.expressions.reading.source import Edit, Reading, Source, described
from nullcline.models.expressions.reading.tokens import Token, Tokens, at, is_in_number, partners
from nullcline.models.expressions.syntax import NUMBER, Node, Number, Operation
from nullcline.models.numbers import AmbiguousNumber, read_number


def times(*factors: Node) -> Node:
    return reduce(partial(Operation, "*"), factors)


class Cursor(ABC):
    def __init__(self, tokens: Tokens, source: Source, scope: Scope, end: int) -> None:
        self.tokens = [*tokens, Token("break", "", end, end)]
        self.source, self.scope = source, scope
        self.pairs = partners(tokens)
        self.position = 0

    @abstractmethod
    def power(self) -> Node:
        """Read one factor, with its exponent."""

    @abstractmethod
    def bracketed(self, as_list: bool) -> tuple[Node, ...]:
        """Read a bracket. Unless it is a list, a comma between digits is a decimal mark."""

    @abstractmethod
    def factor_follows(self) -> bool:
        """Whether the next token begins a factor with no sign before it."""

    def run_of(self, read: Callable[[], Node]) -> list[Node]:
        factors = []
        while self.factor_follows():
            factors.append(read())
        return factors

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    @property
    def last(self) -> Token:
        return at(self.tokens, self.position - 1)

    def ahead(self, steps: int) -> Token:
        return at(self.tokens, self.position + steps)

    def take(self) -> Token:
        self.position += 1
        return self.last

    def enclosed(self) -> list[Token]:
        """What stands in the bracket that comes next."""
        return self.tokens[self.position + 1 : self.pairs.get(self.position, -1)]

    def fail(self, expected: str) -> NoReturn:
        token = self.next
        if token.kind in ("other", "string", "command") or token.text in ("@", "$"):
            cause = f"{described(token.text)} cannot be used in an equation"
        elif token.kind == "break":
            cause = f"the text ends where {expected} should follow"
        else:
            cause = f"expected {expected}, but found {quoted(token.text)}"
        raise self.source.error(cause, token.start)

    def number(self, in_list: bool) -> Number:
        first = self.take()
        text = first.text
        while not in_list and is_in_number(self.tokens, self.position):
            text += self.take().text + self.take().text
        # A model file's formulas may hold larger numbers than its sliders.
        if re.fullmatch(NUMBER, text) and math.isfinite(value := float(text)):
            return Number(value)
        try:
            return Number(read_number(text))
        except AmbiguousNumber as doubt:
            small, large = (
                self.reading(Number(float(plain)), (first.start, self.last.end, plain))
                for plain in doubt.readings
            )
            raise self.source.either(first.start, small, large) from None
        except InputError as error:
            raise self.source.error(str(error), first.start) from None

    def reading(self, meaning: Node, *edits: Edit) -> Reading:
        return Reading((meaning,), "", self.source.edited(*edits))

    def bracketing(self, first: int, stop: int) -> tuple[Edit, Edit]:
        """The edits that put these tokens in brackets."""
        start, end = self.tokens[first].start, self.tokens[stop - 1].end
        return (start, start, "("), (end, end, ")")

"""The tokens of typed text, and ways to find one's way among their brackets."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

# A `rate` is a derivative, spelt x' or x''. A `group` is a bracket that only LaTeX needs, so it
# never holds a function's or a variable's argument by accident.
Kind = Literal[
    "number", "name", "rate", "sign", "group", "break", "command", "subscript", "string", "other"
]

OPENERS, CLOSERS = ("(", "[", "{"), (")", "]", "}")


class Token(NamedTuple):
    kind: Kind
    text: str
    start: int
    end: int
    # How many spaces stand before it.
    gap: int = 0
    # Where a name may prove to be two: an index into `text`, and that place in the source.
    seams: tuple[tuple[int, int], ...] = ()

    def to(self, kind: Kind, text: str) -> "Token":
        """Another token in the same place."""
        return Token(kind, text, self.start, self.end, self.gap)

    def through(self, last: "Token") -> "Token":
        return self._replace(end=last.end)


Tokens = Sequence[Token]

NOTHING = Token("other", "", 0, 0)


def at(tokens: Tokens, index: int) -> Token:
    return tokens[index] if 0 <= index < len(tokens) else NOTHING


def spelt(tokens: Tokens) -> str:
    """With one space between tokens, for patterns to match."""
    return " ".join(token.text for token in tokens)


def names_in(tokens: Tokens) -> list[str]:
    return [token.text for token in tokens if token.kind == "name"]


def ends_operand(token: Token) -> bool:
    return token.kind in ("number", "name", "rate") or token.text in (*CLOSERS, "|")


def partners(tokens: Tokens) -> dict[int, int]:
    """For each bracket that has one, the index of its other half."""
    found: dict[int, int] = {}
    waiting: list[int] = []
    for index, token in enumerate(tokens):
        if token.text in OPENERS:
            waiting.append(index)
        elif token.text in CLOSERS and waiting:
            found[index] = waiting.pop()
            found[found[index]] = index
    return found


def outermost(tokens: Tokens) -> Iterator[int]:
    """The indices of the tokens that no pair of brackets encloses."""
    pairs, index = partners(tokens), 0
    while index < len(tokens):
        yield index
        index = max(index + 1, pairs.get(index, 0))


def is_enclosed(tokens: Tokens) -> bool:
    return partners(tokens).get(0) == len(tokens) - 1


def parted(tokens: Tokens, *signs: str) -> list[list[Token]]:
    """The stretches between outermost signs, without the empty ones."""
    cuts = [-1, *(k for k in outermost(tokens) if tokens[k].text in signs), len(tokens)]
    return [list(tokens[a + 1 : b]) for a, b in pairwise(cuts) if b > a + 1]


def is_in_number(tokens: Tokens, index: int) -> bool:
    """Whether this is a comma such as that of 0,5. In a list it still separates."""
    before, comma, after = (at(tokens, index + k) for k in (-1, 0, 1))
    touching = before.end == comma.start and comma.end == after.start
    return comma.text == "," and touching and before.kind == after.kind == "number"


def is_list(tokens: Tokens) -> bool:
    return any(tokens[k].text == "," and not is_in_number(tokens, k) for k in outermost(tokens))

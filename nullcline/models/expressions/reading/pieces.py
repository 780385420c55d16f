"""The likeliest way to part a run of letters into names: r1N1 into r1 and N1.

It is a shortest path through the places where the run may be cut. A variable costs least, then a
name that the text has elsewhere, then a Greek letter spelt out, and a new letter most.
"""

import re
from collections.abc import Collection
from typing import Literal, NamedTuple

from nullcline.models.expressions.greek import GREEK
from nullcline.models.expressions.reading.letters import without_underscores

Role = Literal["variable", "known", "function", "greek", "letter", "number"]

_COSTS: dict[Role, int] = {
    "variable": 2,
    "known": 3,
    "function": 3,
    "number": 3,
    "greek": 4,
    "letter": 5,
}
# Written after a letter, these are subscripts: Vmax is not V times m, a and x.
_QUALIFIERS = (
    "max|min|inf|opt|tot|half|sat|crit|eff|ext|env|app|rest|init|ref|syn|leak|cat|out|off|star"
)
_GREEK = "|".join(sorted(GREEK, key=len, reverse=True))
_SUBSCRIPT = rf"(?:[0-9]+|{_QUALIFIERS})?(?:_(?:[0-9]+|{_QUALIFIERS}|{_GREEK}|[A-Za-z][0-9]*))*"
_SHAPES: dict[Role, re.Pattern[str]] = {
    "function": re.compile("sinh?|cosh?|tanh?|exp|ln|log|sqrt"),
    "greek": re.compile(rf"(?:{_GREEK}){_SUBSCRIPT}"),
    "letter": re.compile(rf"[A-Za-z]{_SUBSCRIPT}"),
}
# What follows the last cut is one name, as K_{NP} is, whatever its subscript.
_SEALED = re.compile(rf"(?:{_GREEK}|[A-Za-z])[0-9]*_.*")


class Piece(NamedTuple):
    text: str
    role: Role


def is_qualified(word: str) -> bool:
    """Like Vmax, Sin or maxN."""
    one = rf"(?:{_GREEK}|[A-Za-z])"
    return bool(re.fullmatch(rf"{one}_?(?:{_QUALIFIERS}|in|th|on)|(?:{_QUALIFIERS})_?{one}", word))


def pieces_of(
    word: str, cuts: Collection[int], variables: Collection[str], known: Collection[str]
) -> list[Piece]:
    """`variables` are without their underscores. A word that cannot be parted gives no pieces."""
    ends = sorted({*cuts, len(word)})
    best: dict[int, tuple[int, list[Piece]]] = {0: (0, [])}
    for start in (0, *ends[:-1]):
        if start not in best:
            continue
        cost, before = best[start]
        for end in (end for end in ends if end > start):
            text, whole = word[start:end], end - start == len(word)
            if text.isdigit():
                role: Role | None = "number" if before[-1].role == "function" else None
            elif without_underscores(text) in variables and "_" not in (text[0], text[-1]):
                role = "variable"
            elif text in known and not whole:
                role = "known"
            else:
                role = next((r for r, shape in _SHAPES.items() if shape.fullmatch(text)), None)
                is_last = end == len(word) and all(cut <= start for cut in cuts)
                role = role or ("letter" if is_last and _SEALED.fullmatch(text) else None)
            if role and (end not in best or cost + _COSTS[role] < best[end][0]):
                best[end] = cost + _COSTS[role], [*before, Piece(text, role)]
    return best.get(len(word), (0, []))[1]

"""Where one statement ends and the next begins, whatever the line breaks."""

import re
from itertools import pairwise
from typing import NamedTuple

from nullcline.models.expressions.reading.source import Source, described
from nullcline.models.expressions.reading.tokens import (
    Token,
    Tokens,
    at,
    ends_operand,
    is_enclosed,
    is_in_number,
    names_in,
    outermost,
    parted,
    partners,
    spelt,
)

_OPERATORS = ("+", "-", "*", "/", "^")
# The words of a sentence around an equation.
_CONNECTIVES = ("and", "where", "with", "let", "par", "param", "parameter", "parameters", "const")
_START_WORDS = re.compile("init|start|state", re.IGNORECASE)
_HEAD = re.compile(r"[\w.]+'*(?: [(\[] [\w., ]+ [)\]])?")
_EQUATION_NUMBER = re.compile(r"\( [0-9.]+(?: [a-z])? \)")


class Statement(NamedTuple):
    left: list[Token]
    right: list[Token]
    # Where the right side stops.
    end: int
    # Whether `x = 1` gives a start if x is a variable, as it does after `init`.
    may_start: bool = False


def logical_lines(tokens: Tokens) -> list[list[Token]]:
    """A line goes on within brackets, and across an operator unless both parts have an = sign."""
    lines: list[list[Token]] = []
    cuts = [k for k in outermost(tokens) if tokens[k].text in ("\n", ";")]
    for before, after in pairwise([-1, *cuts, len(tokens)]):
        if not (line := list(tokens[before + 1 : after])):
            continue
        is_open = lines and ";" not in (at(tokens, before).text, at(tokens, before - 1).text)
        if is_open and _goes_on(lines[-1], line):
            lines[-1] += line[lines[-1][-1].text == line[0].text == "+" :]
        else:
            lines.append(line)
    return lines


def _goes_on(line: Tokens, following: Tokens) -> bool:
    if following[0].text == "=":
        return True
    touches = line[-1].text in (*_OPERATORS, "=") or following[0].text in _OPERATORS
    return touches and line[0].text != "from" and not equals_in(following)


def equals_in(line: Tokens) -> list[int]:
    return [k for k in outermost(line) if line[k].text == "="]


def without_label(line: Tokens) -> tuple[str, list[Token]]:
    """`Prey: x' = …` as its words and its statement."""
    colon = next((k for k, token in enumerate(line) if token.kind != "name"), 0)
    if colon and line[colon].text == ":":
        return spelt(line[:colon]), list(line[colon + 1 :])
    return "", list(line)


def statements_in(line: Tokens, label: str, source: Source) -> list[Statement]:
    may_start = bool(_START_WORDS.search(label))
    line = _trimmed([token for token in line if token.kind != "break"])
    if len(line) > 2 and line[0].text in ("init", "initial") and line[1].kind == "name":
        line, may_start = line[1:], True
    if not line or _EQUATION_NUMBER.fullmatch(spelt(line)) or spelt(line) in _CONNECTIVES:
        return []
    # Mathematica's ==.
    signs = equals_in(line) or [k for k in outermost(line) if line[k].text == "=="][:1]
    if not signs and (odd := next((t for t in line if t.kind == "other"), None)):
        raise source.error(f"{described(odd.text)} cannot be used in an equation", odd.start)
    if not signs:
        raise source.error("a line needs an = sign, as in dx/dt = r*x", line[-1].end)
    parts = [line[a + 1 : b] for a, b in pairwise([-1, *signs, len(line)])]
    if not parts[0]:
        raise source.error("before the = sign write dx/dt, x(0) or a name", line[0].start)
    found: list[Statement] = []
    heads = [parts[0]]
    for sign, part in zip(signs, parts[1:], strict=True):
        is_last = sign == signs[-1]
        if not is_last and _HEAD.fullmatch(spelt(part)):
            heads.append(part)
            continue
        right, following = (part, []) if is_last else _before_next(part, line[sign], source)
        right = _trimmed(right)
        end = right[-1].end if right else line[sign].end
        # In a = b = 1 both are sliders. In x(0) = x0 = 1 each stands for the next.
        is_chain = names_in(right) or len({len(head) for head in heads}) > 1
        rights = [*heads[1:], right] if is_chain else [right] * len(heads)
        for head, side in zip(heads, rights, strict=True):
            found += [
                Statement(a, list(b), b[-1].end if b else end, may_start)
                for a, b in _unpacked(head, side)
            ]
        heads = [following]
    return found


def _trimmed(tokens: list[Token]) -> list[Token]:
    """Without a sentence's punctuation and connectives, or the equation's number."""
    while tokens and (
        tokens[0].text in (",", ".")
        or (
            tokens[0].text.lower() in _CONNECTIVES
            and at(tokens, 1).kind in ("name", "rate")
            and equals_in(tokens)
        )
    ):
        tokens = tokens[1:]
    opener = partners(tokens).get(len(tokens) - 1, 0)
    is_apart = opener and (tokens[opener].gap > 1 or tokens[opener - 1].text in (",", "."))
    if (
        is_apart
        and tokens[opener - 1].text not in (*_OPERATORS, "=")
        and _EQUATION_NUMBER.fullmatch(spelt(tokens[opener:]))
    ):
        tokens = tokens[:opener]
    while tokens and tokens[-1].text in (",", "."):
        tokens = tokens[:-1]
    return tokens


def _before_next(part: list[Token], sign: Token, source: Source) -> tuple[list[Token], list[Token]]:
    """What stands between two = signs, as one right side and the next left side."""
    outer = list(outermost(part))
    marks = [
        k
        for k in outer
        if part[k].text in (",", "and", "where", "with") and not is_in_number(part, k)
    ]
    if marks:
        # In `a = 1, b, c = 2, 3` the first comma is the one.
        after = next((k for k in range(marks[0], len(part)) if k not in marks), len(part))
        if marks[0] and after < len(part):
            return part[: marks[0]], part[after:]
    gaps = [k for k in outer if k and part[k].gap and ends_operand(part[k - 1])]
    wide = [k for k in gaps if part[k].gap > 1 and part[k].text not in _OPERATORS]
    for cut in wide[-1:] or [k for k in gaps if _HEAD.fullmatch(spelt(part[k:]))][:1]:
        return part[:cut], part[cut:]
    place = part[-1].end if part else sign.end
    raise source.error("a second = sign needs a comma or a new line before its left side", place)


def _unpacked(left: list[Token], right: list[Token]) -> list[tuple[list[Token], list[Token]]]:
    """a, b = 1, 2."""
    sides = [parted(s[1:-1] if is_enclosed(s) else s, ",") for s in (left, right)]
    if len(sides[0]) > 1 and len(sides[0]) == len(sides[1]):
        return list(zip(*sides, strict=True))
    return [(left, right)]

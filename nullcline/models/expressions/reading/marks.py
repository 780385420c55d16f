"""Subscripts, primes and stars, joined to their names. Braces may have stood between them."""

import re

from nullcline.models.expressions.reading.scope import is_function
from nullcline.models.expressions.reading.source import Source
from nullcline.models.expressions.reading.tokens import (
    Token,
    Tokens,
    at,
    partners,
)

# What follows the star of N*, and could not follow a times sign.
_STAR = re.compile(r" *[)/^=]| +[-+−] ")


def with_marks(tokens: Tokens, source: Source) -> list[Token]:
    """With subscripts, primes and stars as parts of their names, and [S] as S."""
    done: list[Token] = []
    pairs = partners(tokens)
    for index, token in enumerate(tokens):
        if token.kind == "break" and at(done, len(done) - 1).kind == "break":
            continue
        if pairs.get(index) == index - 2 and _is_dressing(tokens[index - 2 : index], done):
            inner, opener = done.pop(), done.pop()
            token = opener.through(token).to(inner.kind, inner.text)
        if token.text in ("'", "*") and at(done, len(done) - 1).text == "^":
            done.pop()
            token = token.to("subscript", "star") if token.text == "*" else token
        last = at(done, len(done) - 1)
        if (
            last.kind == "name"
            and source.text[last.end : token.end] == "*"
            and _STAR.match(source.text, token.end)
        ):
            token = token.to("subscript", "star")
        if token.kind == "subscript" and last.kind in ("name", "rate"):
            done[-1] = _with_subscript(last, token, source)
        elif token.kind == "subscript":
            raise source.error("a subscript must follow a name", token.start)
        elif token.kind == "sign" and token.text[0] == "'" and last.kind in ("name", "rate"):
            done[-1] = last.through(token)._replace(kind="rate", text=last.text + token.text)
        else:
            done.append(token)
    return done


def _is_dressing(opened: Tokens, done: list[Token]) -> bool:
    """The brackets of a concentration, as in k[ES], but not those of exp[S]."""
    opener, inner = opened
    is_species = opener.text == "[" and inner.kind == "name" and inner.text[0].isupper()
    return is_species and not is_function(at(done, len(done) - 3).text)


def _with_subscript(name: Token, subscript: Token, source: Source) -> Token:
    """Kₘ is Km, and K₁ is K_1."""
    joint = "" if source.text[subscript.start : subscript.end].isalpha() else "_"
    base = name.text.rstrip("'")
    text = f"{base}{joint}{subscript.text}{name.text[len(base) :]}"
    return name.through(subscript)._replace(text=text)

"""Expressions as people write them: Greek letters, a pasted minus, `2x`, `x(1 - x)`."""

import re
import unicodedata
from collections.abc import Collection

from nullcline.models.errors import PlacedError
from nullcline.models.expressions.syntax import MAX_LENGTH, NUMBER, Node, Parser, Token, tokenize
from nullcline.models.expressions.typeset import GREEK

_LETTERS = {letter: name for name, letter in GREEK.items()} | {"ς": "sigma"}
_GREEK = "".join(_LETTERS)
_SUBSCRIPTS, _SUPERSCRIPTS = "₀₁₂₃₄₅₆₇₈₉", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_SIGNS = {"**": "^", "≤": "<=", "≥": ">=", "≠": "!=", "[": "(", "]": ")"}
_SIGNS |= dict.fromkeys("−–—‐‑", "-") | dict.fromkeys("×·⋅∗∙", "*") | dict.fromkeys("÷∕⁄", "/")

# A Greek letter is a name by itself, so βSI is β times SI.
LOOSE_NAME = (
    rf"(?:[{_GREEK}][0-9]*|[A-Za-z][A-Za-z0-9]*)(?:_[A-Za-z0-9_{_GREEK}]*|[{_SUBSCRIPTS}]+)?"
)
_TOKEN = re.compile(
    rf"(?P<number>{NUMBER})|(?P<name>{LOOSE_NAME})|(?P<power>[{_SUPERSCRIPTS}]+)"
    r"|(?P<symbol>\*\*|[<>=!]=|[-+*/^(),<>])|(?P<other>\S)"
)


def plain_letters(text: str) -> str:
    """Mathematical italics and the micro sign as ordinary letters. Columns stay where they are."""

    def plain(character: str) -> str:
        normal = unicodedata.normalize("NFKC", character)
        return normal if character.isalpha() and len(normal) == 1 else character

    return "".join(map(plain, text))


def ascii_name(text: str) -> str:
    """λ₁ as lambda_1."""
    text = re.sub(f"(?<![{_SUBSCRIPTS}])(?=[{_SUBSCRIPTS}])", "_", text)
    return "".join(_LETTERS.get(c, c) for c in unicodedata.normalize("NFKC", text))


def read_loosely(text: str, values: Collection[str], offset: int = 0) -> Node:
    """`values` are names known not to be functions. `offset` is added to every column."""
    if len(text) > MAX_LENGTH:
        tokenize(text)
    tokens: list[Token] = []
    for match in _TOKEN.finditer(text):
        kind, word, column = str(match.lastgroup), match[0], match.start() + 1 + offset
        if kind == "power":
            digits = word.translate(str.maketrans(_SUPERSCRIPTS, "0123456789-"))
            tokens += [token._replace(column=column) for token in tokenize(f"^({digits})")]
            continue
        if word in _SIGNS:
            kind, word = "symbol", _SIGNS[word]
        token = Token(kind, ascii_name(word) if kind == "name" else word, column)
        if tokens and _multiplies(tokens[-1], token, values):
            _check_not_after_division(tokens, token)
            tokens.append(Token("symbol", "*", column))
        tokens.append(token)
    return Parser(tokens, len(text) + 1 + offset).whole()


def _multiplies(before: Token, token: Token, values: Collection[str]) -> bool:
    if token.text == "(":
        return before.kind == "number" or before.text == ")" or before.text in values
    return token.kind == "name" and (before.kind in ("number", "name") or before.text == ")")


def _check_not_after_division(tokens: list[Token], token: Token) -> None:
    if len(tokens) > 1 and tokens[-2].text == "/":
        b, c = tokens[-1].text, "(…)" if token.text == "(" else token.text
        raise PlacedError(f"do you mean …/({b}*{c}) or …/{b}*{c}? Write one of those", token.column)

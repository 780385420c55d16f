"""XPPAUT's expressions, with its own precedence.

There a comparison binds as tightly as a power, & as a product, | as a sum and `not` as a leading
minus, and powers group to the left: `a+1<b` is `a+(1<b)`, and `not(1)<2` is `not(1<2)`.
"""

import re
from itertools import pairwise

from nullcline.models.errors import InputError
from nullcline.models.expressions.syntax import (
    COMPARISONS,
    NEGATION_PRECEDENCE,
    Call,
    Node,
    Number,
    Operation,
    Parser,
    rewrite,
    tokenize,
)

UNSUPPORTED = {
    **dict.fromkeys(("delay", "del_shft"), "delays"),
    **dict.fromkeys(("ran", "normal", "poisson"), "random numbers"),
    **dict.fromkeys(("besselj", "bessely", "besseli", "lgamma"), "Bessel and gamma functions"),
    "ishift": "indexes of variables",
    "set": "assignments within a formula",
    "hom_bcs": "boundary-value problems",
}
# Stands for i', the index of a sum. Names that are read have no capitals.
SUM_INDEX = "I"


class Unsupported(InputError):
    """XPPAUT has it, and we do not."""


class _XppParser(Parser):
    precedence = (
        dict.fromkeys((*COMPARISONS, "^"), 5) | dict.fromkeys("*/&", 3) | dict.fromkeys("+-|", 2)
    )
    exponent = 6

    def operand(self, depth: int) -> Node:
        word = self.next.text
        if word == "not":
            self.take()
            return Operation("==", self.expression(NEGATION_PRECEDENCE, depth), Number(0.0))
        if word == "if":
            return Call("if", sum((self.part(w, depth) for w in ("if", "then", "else")), ()))
        if word == "sum" and self.tokens[self.position + 1].text == "(":
            return Call("sum", self.part("sum", depth, ",") + self.part("of", depth))
        return super().operand(depth)

    def part(self, word: str, depth: int, separator: str | None = None) -> tuple[Node, ...]:
        if self.next.text != word:
            self.fail(f"'{word}'")
        self.take()
        return self.bracketed(depth, separator)


def parse_xpp(text: str) -> Node:
    """Names come out in lower case. `flr`, `mod`, `sum` and `shift` are still XPPAUT's own."""
    if re.search(r"\bint\s*[\[{]", text, re.IGNORECASE):
        raise Unsupported("integral equations are not supported")
    text = re.sub(r"\bi'", SUM_INDEX, text.lower())
    # XPPAUT takes no notice of spaces, even within a sign or a number.
    text = re.sub(r"(?<=[<>=!]) (?==)|(?<=\*) (?=\*)|(?<=[0-9.]e) (?=[-+])", "", text)
    tokens = tokenize(text)
    for token, following in pairwise(tokens):
        if token.text in UNSUPPORTED and following.text == "(":
            raise Unsupported(f"{UNSUPPORTED[token.text]} ({token.text}) are not supported")
    return rewrite(_XppParser(tokens, len(text) + 1).whole(), _in_our_terms)


def _is_true(node: Node) -> Node:
    already = isinstance(node, Operation) and node.operator in COMPARISONS
    return node if already else Operation("!=", node, Number(0.0))


def _in_our_terms(node: Node) -> Node:
    match node:
        case Operation("&", left, right):
            return Operation("*", _is_true(left), _is_true(right))
        case Operation("|", left, right):
            return Call("max", (_is_true(left), _is_true(right)))
    return node

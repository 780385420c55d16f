"""XPPAUT's expressions, with its own precedence.

There a comparison binds as tightly as a power, & as a product and | as a sum, and powers group
to the left: `a+1<b` is `a+(1<b)`.
"""

import re
from itertools import pairwise

from nullcline.models.errors import InputError
from nullcline.models.expressions.syntax import (
    COMPARISONS,
    Call,
    Node,
    Number,
    Operation,
    Parser,
    rewrite,
    tokenize,
)

RENAMED = {"flr": "floor"}
UNSUPPORTED = {
    **dict.fromkeys(("delay", "del_shft"), "delays"),
    **dict.fromkeys(("ran", "normal", "poisson"), "noise terms"),
    **dict.fromkeys(("sum", "shift", "ishift"), "sums and shifts over arrays"),
    **dict.fromkeys(("besselj", "bessely", "besseli", "lgamma"), "Bessel and gamma functions"),
    "hom_bcs": "boundary-value problems",
}


class _XppParser(Parser):
    precedence = (
        dict.fromkeys((*COMPARISONS, "^"), 5) | dict.fromkeys("*/&", 3) | dict.fromkeys("+-|", 2)
    )
    exponent = 6

    def operand(self, depth: int) -> Node:
        if self.next.text != "if":
            return super().operand(depth)
        parts = []
        for word in ("if", "then", "else"):
            if self.next.text != word:
                self.fail(f"'{word}'")
            self.take()
            parts.append(self.bracketed(depth, None)[0])
        return Call("if", tuple(parts))


def parse_xpp(text: str) -> Node:
    """Names come out in lower case."""
    if re.search(r"\bint\s*[\[{]", text, re.IGNORECASE):
        raise InputError("integral equations are not supported")
    tokens = [token._replace(text=token.text.lower()) for token in tokenize(text)]
    for token, following in pairwise(tokens):
        if token.text in UNSUPPORTED and following.text == "(":
            raise InputError(f"{UNSUPPORTED[token.text]} ({token.text}) are not supported")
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
        case Call("not", (operand,)):
            return Operation("==", operand, Number(0.0))
        case Call(name, arguments) if name in RENAMED:
            return Call(RENAMED[name], arguments)
    return node

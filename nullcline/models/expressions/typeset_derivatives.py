"""Formulas that are only shown, and so may hold derivatives: f′(U), ∂K/∂y, dS/dt."""

import re

from nullcline.models.expressions.jacobian import PARTIAL, PRIME
from nullcline.models.expressions.syntax import NAME, Name, Node, parse
from nullcline.models.expressions.typeset import Math, typeset

# Stands for a prime while a formula is parsed.
_PRIMED = "PRIME0"


def typeset_with_derivatives(node: Node) -> Math:
    return _marked(typeset(node))


def typeset_formula(text: str) -> tuple[Math, Math]:
    """The two sides of `a = b`, where `a` may be `dS/dt` and a name may have a prime."""
    left, _, right = text.replace("'", _PRIMED).partition(" = ")
    if rate := re.fullmatch(rf"d({NAME})/dt", left):
        parts = (Math("mrow", (Math("mi", "d"), typeset(Name(name)))) for name in (rate[1], "t"))
        return Math("mfrac", tuple(parts)), typeset_with_derivatives(parse(right))
    return typeset_with_derivatives(parse(left)), typeset_with_derivatives(parse(right))


def _marked(element: Math) -> Math:
    """`typeset` has taken the marks for letters of a name, which is set again without them."""
    if isinstance(element.content, str):
        name = element.content if element.tag == "mi" else ""
    elif element.tag == "msub" and all(isinstance(part.content, str) for part in element.content):
        name = "_".join(str(part.content) for part in element.content)
    else:
        return Math(element.tag, tuple(map(_marked, element.content)))
    name = name.replace(_PRIMED, PRIME)
    if name.startswith(PARTIAL):
        return Math("mrow", (Math("mi", PARTIAL), typeset(Name(name.removeprefix(PARTIAL)))))
    if name.endswith(PRIME):
        return Math("mrow", (typeset(Name(name.removesuffix(PRIME))), Math("mi", PRIME)))
    return element

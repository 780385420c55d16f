"""e^x is the exponential. Where a model has its own `e`, such as an efficiency, that is asked."""

import math
from collections.abc import Callable
from functools import partial

from nullcline.models.expressions.printing import unparse
from nullcline.models.expressions.reading.scope import is_function
from nullcline.models.expressions.reading.source import Question, Reading, Source
from nullcline.models.expressions.reading.tokens import OPENERS, Tokens, at, partners
from nullcline.models.expressions.syntax import Call, Name, Node, Number, Operation, rewrite, walk
from nullcline.models.formats.typed.sheet import Sheet


def exponential_reader(
    sheet: Sheet, value: Node | None, is_declared: bool
) -> Callable[[Node], Node]:
    """`value` is what the text gives for e. In (e)^x it is always the model's own."""
    powers: dict[int, tuple[Tokens, int]] = {}
    is_own = is_declared
    for side in (side for entry in sheet.entries for side in (entry.left, entry.right)):
        for index, token in enumerate(side):
            if token.text == "e" and at(side, index + 1).text == "^":
                powers[token.start + 1] = side, index
            elif token.text == "e":
                is_own = True
    # After e = 2.718 the two readings agree.
    agrees = isinstance(value, Number) and math.isclose(value.value, math.e, rel_tol=0.01)

    def change(node: Node) -> Node:
        match node:
            case Operation("^", Name("e", column), exponent) if column in powers and not agrees:
                if not is_own:
                    return Call("exp", (exponent,), column)
                if not all(isinstance(part, Number) for part in walk(exponent)):
                    raise _question(exponent, *powers[column], sheet.source)
        return node

    return partial(rewrite, change=change)


def _question(exponent: Node, tokens: Tokens, index: int, source: Source) -> Question:
    e, inner = tokens[index], unparse(exponent)
    space = " " * source.text[: e.start][-1:].isalnum()
    call = f"{space}exp({inner if '*' in source.text else inner.replace('*', '·')})"
    end = tokens[_last_of_power(tokens, index)].end
    return source.question(
        f"e is also one of the model's names. Write exp({inner}) for the exponential, or "
        f"(e)^({inner}) for a power of that e",
        e.start,
        Reading(
            (Call("exp", (exponent,)),), "the exponential", source.edited((e.start, end, call))
        ),
        Reading(
            (Operation("^", Name("e"), exponent),),
            "a power of the model's e",
            source.edited((e.start, e.end, "(e)")),
        ),
    )


def _last_of_power(tokens: Tokens, index: int) -> int:
    pairs = partners(tokens)
    while at(tokens, index + 1).text == "^":
        index += 2
        while tokens[index].text in ("+", "-"):
            index += 1
        index += is_function(tokens[index].text) and at(tokens, index + 1).text in OPENERS
        index = pairs.get(index, index)
    return index

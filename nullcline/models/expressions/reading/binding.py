"""A product with no sign binds like `*`, but on paper it often binds more tightly.

Where that makes a difference, as in 1/2x and e^-2t, both readings are offered and neither is taken.
`first` is the index of the left operand's first token, and `start` that of the right one's.
"""

from nullcline.models.expressions.reading.cursor import Cursor, times
from nullcline.models.expressions.reading.tokens import CLOSERS
from nullcline.models.expressions.syntax import Name, Node, Number, Operation

_EULER = Name("e")


def ask_where_divisor_ends(
    reader: Cursor, above: Node, below: Node, first: int, start: int
) -> None:
    # Nobody divides by the derivative in 1/N dN/dt.
    if not reader.factor_follows() or reader.next.kind == "rate":
        return
    stop, rest = reader.position, reader.run_of(reader.power)
    inside = Operation("/", above, times(below, *rest))
    outside = times(Operation("/", above, below), *rest)
    raise reader.source.either(
        reader.tokens[stop].start,
        reader.reading(inside, *reader.bracketing(start, reader.position)),
        reader.reading(outside, *reader.bracketing(first, stop)),
    )


def ask_where_exponent_ends(reader: Cursor, base: Node, exponent: Node, start: int) -> None:
    if reader.last.text in CLOSERS:
        return
    stop, is_negative = reader.position, reader.tokens[start].text == "-"
    decays = is_negative and not isinstance(base, Number)
    if reader.next.text == "/" and (
        (base == _EULER and is_negative)
        or (exponent == Number(1.0) and reader.ahead(1).kind == "number")
    ):
        sign = reader.take().text
        rest = reader.power()
    elif reader.next.kind == "name" and reader.factor_follows():
        touches = not reader.next.gap and (base == _EULER or not isinstance(exponent, Number))
        runs_on = (touches and (decays or not is_negative)) or reader.next.text == "t"
        if not runs_on or (isinstance(exponent, Number) and base != _EULER):
            return
        sign, rest = "*", times(*reader.run_of(reader.power))
    else:
        return
    raise reader.source.either(
        reader.tokens[stop].start,
        reader.reading(
            Operation("^", base, Operation(sign, exponent, rest)),
            *reader.bracketing(start, reader.position),
        ),
        reader.reading(
            Operation(sign, Operation("^", base, exponent), rest), *reader.bracketing(start, stop)
        ),
    )

"""The value of an expression tree, in plain floating point, for the few that a reader needs."""

import math
import operator
from collections.abc import Callable, Mapping

from nullcline.models.errors import InputError, quoted
from nullcline.models.expressions.symbolic import MAX_PARTS, Definition
from nullcline.models.expressions.syntax import Call, Name, Negation, Node, Number, Operation

_PLAIN = "exp log log10 sqrt sin cos tan asin acos atan atan2 sinh cosh tanh erf erfc floor ceil"
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in _PLAIN.split()},
    **{"ln": math.log, "abs": abs, "min": min, "max": max, "mod": operator.mod},
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv},
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    **{"==": operator.eq, "!=": operator.ne, "^": math.pow},
    "heav": lambda a: a >= 0,
    "sign": lambda a: (a > 0) - (a < 0),
}


def value_of(
    tree: Node, values: Mapping[str, float], definitions: Mapping[str, Definition]
) -> float:
    """Raises `InputError` if a name has no value, or the result is not a finite number."""
    steps = iter(range(MAX_PARTS))

    def visit(node: Node, local: Mapping[str, float]) -> float:
        if next(steps, None) is None:
            raise RecursionError
        match node:
            case Number(value):
                return value
            case Name(name) if name in local:
                return local[name]
            case Name(name) if name in values:
                return values[name]
            case Name(name) if name in definitions:
                return visit(definitions[name].body, {})
            case Name("pi"):
                return math.pi
            case Negation(operand):
                return -visit(operand, local)
            case Operation(sign, left, right):
                return float(_FUNCTIONS[sign](visit(left, local), visit(right, local)))
            case Call("if", (test, chosen, otherwise)):
                return visit(chosen if visit(test, local) else otherwise, local)
            case Call(name, arguments) if name in definitions and definitions[name].arguments:
                numbers = [visit(argument, local) for argument in arguments]
                own = definitions[name]
                return visit(own.body, dict(zip(own.arguments, numbers, strict=True)))
            case Call(name, arguments) if name in _FUNCTIONS:
                return float(_FUNCTIONS[name](*[visit(argument, local) for argument in arguments]))
        raise InputError(f"{quoted(getattr(node, 'name', ''))} has no fixed value")

    try:
        result = visit(tree, {})
    except InputError:
        raise
    except RecursionError:
        raise InputError("its formula is circular, or too long when written out") from None
    except (ArithmeticError, TypeError, ValueError):
        result = math.nan
    if not math.isfinite(result):
        raise InputError("its formula has no finite value")
    return result


def as_tree(value: float) -> Node:
    """As the parser would read it: a number has no sign of its own."""
    return Negation(Number(-value)) if value < 0 else Number(value + 0.0)

"""Interval arithmetic: bounds that an expression cannot leave (Moore, Interval Analysis, 1966).

Bounds are safe but not tight, and where nothing is known they are infinite. Rounding is ignored,
since only signs are asked for.
"""

import math
from collections.abc import Callable, Mapping
from functools import reduce

import sympy

from nullcline.models.expressions.symbolic import Equal, Floor, Less, Where

Interval = tuple[float, float]

ANY: Interval = (-math.inf, math.inf)
_LARGEST_LOG = 700.0
_INCREASING: dict[type, Callable[[float], float]] = {
    sympy.exp: lambda x: math.exp(x) if x < _LARGEST_LOG else math.inf,
    sympy.log: lambda x: math.log(x) if x > 0 else -math.inf,
    sympy.sinh: lambda x: math.sinh(x) if abs(x) < _LARGEST_LOG else math.copysign(math.inf, x),
    sympy.tanh: math.tanh,
    sympy.atan: math.atan,
    sympy.erf: math.erf,
    Floor: lambda x: math.floor(x) if math.isfinite(x) else x,
}
_RANGES: dict[type, Interval] = {
    sympy.sin: (-1.0, 1.0),
    sympy.cos: (-1.0, 1.0),
    sympy.cosh: (1.0, math.inf),
    sympy.erfc: (0.0, 2.0),
    Equal: (0.0, 1.0),
}


def bounds(expression: sympy.Expr, known: Mapping[sympy.Symbol, Interval]) -> Interval:
    if expression.is_Number or expression.is_NumberSymbol:
        return float(expression), float(expression)
    if expression.is_Symbol:
        return known.get(expression, ANY)
    parts = [bounds(part, known) for part in expression.args]
    if expression.is_Add:
        low, high = (sum(ends) for ends in zip(*parts, strict=True))
        return ANY if math.isnan(low) or math.isnan(high) else (low, high)
    if expression.is_Mul:
        return reduce(_product, parts)
    if expression.is_Pow:
        return _power(*parts)
    if isinstance(expression, Less):
        return float(parts[0][1] < parts[1][0]), float(parts[0][0] < parts[1][1])
    if isinstance(expression, Where):
        return _either(expression, *parts)
    if function := _INCREASING.get(type(expression)):
        return function(parts[0][0]), function(parts[0][1])
    if type(expression) is sympy.sin and parts[0] == (0, 0):
        return 0.0, 0.0
    return _RANGES.get(type(expression), ANY)


def _product(one: Interval, other: Interval) -> Interval:
    """Zero times anything is zero: an infinite end is never reached."""
    corners = [a * b if a and b else 0.0 for a in one for b in other]
    return min(corners), max(corners)


def _power(base: Interval, exponent: Interval) -> Interval:
    whole = exponent[0] == exponent[1] and exponent[0].is_integer()
    if base[0] < 0 and whole and exponent[0] % 2:
        if base[1] > 0:
            return ANY
        low, high = _power((-base[1], -base[0]), exponent)
        return -high, -low
    if base[0] < 0 and whole:
        base = (max(-base[1], 0.0), max(-base[0], base[1]))
    # A fractional power of a negative number has no value, so no run goes on there.
    logs = (_INCREASING[sympy.log](base[0]), _INCREASING[sympy.log](base[1]))
    low, high = map(_INCREASING[sympy.exp], _product(logs, exponent))
    return low, high


def _either(where: Where, test: Interval, chosen: Interval, otherwise: Interval) -> Interval:
    if test == (0, 0):
        return otherwise
    if test[0] > 0 or test[1] < 0:
        return chosen
    hull = min(chosen[0], otherwise[0]), max(chosen[1], otherwise[1])
    condition, first, second = where.args
    if isinstance(condition, Less) and condition.args == (second, first):  # the greater of two
        return max(chosen[0], otherwise[0]), hull[1]
    if isinstance(condition, Less) and condition.args == (second, 0) and first == -second:  # abs
        return 0.0, hull[1]
    return hull

"""Writing x' = f as x' = x g, where the equations allow it.

With the per-capita rate g, a variable can be integrated as its logarithm, so it keeps its
sign and can return from any depth, and the boundary x = 0 is separate from the nullcline g = 0.
"""

from collections.abc import Callable
from itertools import permutations

import sympy

from nullcline.models.expressions.symbolic import Less, Where

# Below this |z| the series that follow are exact to rounding, and f(z)/z would not be.
_SMALL = 1e-3

# The series of f(z)/z, for functions that vanish at 0.
_SERIES: dict[type, Callable[[sympy.Expr], sympy.Expr]] = {
    sympy.tanh: lambda z: 1 - z**2 / 3 + 2 * z**4 / 15,
    sympy.sin: lambda z: 1 - z**2 / 6 + z**4 / 120,
    sympy.sinh: lambda z: 1 + z**2 / 6 + z**4 / 120,
    sympy.atan: lambda z: 1 - z**2 / 3 + z**4 / 5,
}


def per_capita_rate(rate: sympy.Expr, x: sympy.Symbol, population: bool) -> sympy.Expr | None:
    """g, if x keeps its sign. With a pole of g at 0, as in x/abs(x), only a population does."""
    quotient = divide_out(rate, x)
    if quotient is None or population:
        return quotient
    # The branches of a series are chosen so that they never divide by zero.
    guarded = quotient.replace(
        lambda e: isinstance(e, Where) and e.args[0].has(_SMALL**2), lambda e: sympy.S.One
    )
    divisors = [p.base for p in guarded.atoms(sympy.Pow) if p.exp.is_negative and p.base.has(x)]
    return None if any(_vanishes(divisor, x) for divisor in divisors) else quotient


def _vanishes(expression: sympy.Expr, x: sympy.Symbol) -> bool:
    at_zero = expression.xreplace({x: sympy.S.Zero})
    return bool(at_zero.replace(Where, lambda test, a, b: a if a == b else Where(test, a, b)) == 0)


def divide_out(rate: sympy.Expr, x: sympy.Symbol) -> sympy.Expr | None:
    """`rate / x` in a form that holds at x = 0 too, or None if `x` is not a factor."""
    if rate == x:
        return sympy.S.One
    if rate == 0:
        return rate
    if not rate.has(x):
        return None
    if rate.is_Add:
        quotients = {term: divide_out(term, x) for term in rate.args}
        rest = [term for term, quotient in quotients.items() if quotient is None]
        last = _divide_saturation(rest, x) if rest else sympy.S.Zero
        return (
            None
            if last is None
            else sympy.Add(last, *(q for q in quotients.values() if q is not None))
        )
    if rate.is_Mul:
        for factor in sorted(rate.args, key=lambda factor: factor != x):
            if (quotient := divide_out(factor, x)) is not None:
                return sympy.Mul(quotient, *(other for other in rate.args if other is not factor))
    if rate.is_Pow and rate.exp.is_Number and rate.exp >= 1:
        quotient = divide_out(rate.base, x)
        return None if quotient is None else quotient * rate.base ** (rate.exp - 1)
    if isinstance(rate, Where):
        branches = [divide_out(branch, x) for branch in rate.args[1:]]
        return None if None in branches else Where(rate.args[0], *branches)
    if type(rate) in _SERIES:
        return _divide_function(rate, rate.args[0], _SERIES[type(rate)](rate.args[0]), x)
    return None


def _divide_saturation(terms: list[sympy.Expr], x: sympy.Symbol) -> sympy.Expr | None:
    """Ivlev's a - a exp(z)."""
    for a, other in permutations(terms) if len(terms) == 2 else ():
        if isinstance(power := -other / a, sympy.exp):
            z = power.args[0]
            quotient = _divide_function(1 - power, z, -(1 + z / 2 + z**2 / 6 + z**3 / 24), x)
            return None if quotient is None else a * quotient
    return None


def _divide_function(
    value: sympy.Expr, z: sympy.Expr, series: sympy.Expr, x: sympy.Symbol
) -> sympy.Expr | None:
    inner = divide_out(z, x)
    return None if inner is None else inner * Where(Less(z**2, _SMALL**2), series, value / z)

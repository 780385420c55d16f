"""Writing x' = f as x' = x g, where the equations allow it.

With the per-capita rate g, a variable can be integrated as its logarithm, so it keeps its
sign and can return from any depth, and the boundary x = 0 is separate from the nullcline g = 0
(a Kolmogorov system: Hofbauer and Sigmund, Evolutionary Games and Population Dynamics, 1998).

The division is symbolic, and never subtracts nearly equal numbers: a function such as tanh(z) or
1 - exp(z) becomes its series near 0. What cannot be shown for every allowed value of the
parameters, as for x^n, is not assumed, and the variable is then integrated as it is.
"""

import math
from collections.abc import Callable, Mapping
from itertools import islice

import sympy

from nullcline.models.expressions.symbolic import Equal, Less, Where
from nullcline.solver.checkpoints import checkpoint

# Below this |z| the series that follow are exact to rounding, and f(z)/z would not be.
_SMALL = 1e-3
# A sum is multiplied out, to see if its terms cancel, up to so many operations, this power and
# so many terms.
_LONGEST_SUM, _HIGHEST_POWER, _MOST_TERMS = 40, 4, 200

Series = Callable[[sympy.Expr], sympy.Expr]
# For symbols whose sign is known, stand-ins that carry it as SymPy's assumptions.
Signs = Mapping[sympy.Symbol, sympy.Expr]

# The series of f(z)/z, for functions that vanish at 0.
_SERIES: dict[type, Series] = {
    sympy.tanh: lambda z: 1 - z**2 / 3 + 2 * z**4 / 15,
    sympy.tan: lambda z: 1 + z**2 / 3 + 2 * z**4 / 15,
    sympy.sin: lambda z: 1 - z**2 / 6 + z**4 / 120,
    sympy.sinh: lambda z: 1 + z**2 / 6 + z**4 / 120,
    sympy.asin: lambda z: 1 + z**2 / 6 + 3 * z**4 / 40,
    sympy.atan: lambda z: 1 - z**2 / 3 + z**4 / 5,
    sympy.erf: lambda z: (1 - z**2 / 3 + z**4 / 10) * float(2 / sympy.sqrt(sympy.pi)),
}


def per_capita_rate(
    rate: sympy.Expr, x: sympy.Symbol, population: bool, signs: Signs | None = None
) -> sympy.Expr | None:
    """g, if x keeps its sign. With a pole of g at 0, as in x/abs(x), only a population does."""
    checkpoint()
    quotient = divide_out(rate, x, signs)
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


def divide_out(rate: sympy.Expr, x: sympy.Symbol, signs: Signs | None = None) -> sympy.Expr | None:
    """`rate / x` in a form that holds at x = 0 too, or None if `x` is not a factor."""
    if rate == x:
        return sympy.S.One
    if rate == 0:
        return rate
    if not rate.has(x):
        return None
    if rate.is_Add:
        quotients = {term: divide_out(term, x, signs) for term in rate.args}
        rest = sympy.Add(*(term for term, quotient in quotients.items() if quotient is None))
        if (last := _divide_cancelling(rest, x, signs)) is None:
            return None
        return sympy.Add(last, *(q for q in quotients.values() if q is not None))
    if rate.is_Mul:
        for factor in sorted(rate.args, key=lambda factor: factor != x):
            if (quotient := divide_out(factor, x, signs)) is not None:
                return sympy.Mul(quotient, *(other for other in rate.args if other is not factor))
    if rate.is_Pow and (rate.exp - 1).xreplace(signs or {}).is_nonnegative:
        quotient = divide_out(rate.base, x, signs)
        return None if quotient is None else quotient * rate.base ** (rate.exp - 1)
    if isinstance(rate, Where):
        return _divide_choice(rate, x, signs)
    if isinstance(rate, sympy.log):
        z = rate.args[0] - 1
        return _divide_function(rate, z, 1 - z / 2 + z**2 / 3 - z**3 / 4 + z**4 / 5, x, signs)
    if type(rate) in _SERIES:
        return _divide_function(rate, rate.args[0], _SERIES[type(rate)](rate.args[0]), x, signs)
    return None


def _divide_choice(rate: sympy.Expr, x: sympy.Symbol, signs: Signs | None) -> sympy.Expr | None:
    """Only a branch that can be taken at x = 0 must vanish there, as x does in min(x, 1)."""
    test, *branches = rate.args
    quotients = [divide_out(branch, x, signs) for branch in branches]
    if None in quotients and isinstance(test, Less):
        gap = (test.args[1] - test.args[0]).xreplace({**(signs or {}), x: sympy.S.Zero})
        # Where the two sides of a min or a max are equal, either will do.
        is_extremum = set(test.args) == set(branches)
        holds = gap.is_positive or (is_extremum and gap.is_nonnegative)
        if holds or gap.is_negative or (is_extremum and gap.is_nonpositive):
            other = 1 if holds else 0
            quotients[other] = branches[other] / Where(Equal(x, 0), 1, x)
    return None if None in quotients else Where(test, *quotients)


def _divide_cancelling(rest: sympy.Expr, x: sympy.Symbol, signs: Signs | None) -> sympy.Expr | None:
    """Terms that vanish only together, as in Ivlev's a - a exp(-x), or in 1 - K/(K + x)."""
    if rest == 0:
        return rest
    if not rest.is_Add or _is_large(rest) or sympy.count_ops(rest) > _LONGEST_SUM:
        return None
    # Each part that is 1 at x = 0 is written as 1 + x q.
    parts = rest.atoms(sympy.exp, sympy.cos, sympy.cosh, sympy.Pow)
    slopes = {
        p: q for p in sorted(parts, key=str) if (q := _divide_excess(p, x, signs)) is not None
    }
    names = {part: sympy.Dummy() for part in slopes}
    plain = rest.xreplace({part: 1 + x * name for part, name in names.items()})
    above, below = plain.as_numer_denom()
    powers = [p.exp for p in above.atoms(sympy.Pow) if p.base.is_Add and p.exp.is_Number]
    if max(powers, default=0) > _HIGHEST_POWER or _terms_in(above) > _MOST_TERMS:
        return None
    if _vanishes(below, x):
        return None
    terms = sympy.Add.make_args(above.expand(power_exp=False, power_base=False, log=False))
    quotients = [divide_out(term, x, signs) for term in terms]
    if None in quotients:
        return None
    # A divisor keeps the form that it had.
    divisor = below.xreplace({name: (part - 1) / x for part, name in names.items()})
    return sympy.Add(*quotients).xreplace({names[p]: q for p, q in slopes.items()}) / divisor


def _is_large(part: sympy.Expr) -> bool:
    """A quick look, which spares counting all the operations of a large expression."""
    return next(islice(sympy.preorder_traversal(part), 10 * _LONGEST_SUM, None), None) is not None


def _terms_in(part: sympy.Expr) -> float:
    """At most how many terms multiplying out gives, here or inside a function."""
    inner = [_terms_in(argument) for argument in part.args]
    if part.is_Add or part.is_Mul:
        return sum(inner) if part.is_Add else math.prod(inner)
    if part.is_Pow and part.exp.is_Rational and 1 < inner[0] < math.inf:
        power = math.ceil(abs(part.exp))
        return math.inf if power > _LONGEST_SUM else math.comb(int(inner[0]) + power - 1, power)
    return math.inf if max(inner, default=1) > _MOST_TERMS else 1


def _divide_excess(part: sympy.Expr, x: sympy.Symbol, signs: Signs | None) -> sympy.Expr | None:
    """`(part - 1) / x`."""
    z = part.args[0]
    if isinstance(part, sympy.exp):
        return _divide_function(part - 1, z, 1 + z / 2 + z**2 / 6 + z**3 / 24, x, signs)
    if isinstance(part, sympy.cos):
        return divide_out(-2 * sympy.sin(z / 2) ** 2, x, signs)
    if isinstance(part, sympy.cosh):
        return divide_out(2 * sympy.sinh(z / 2) ** 2, x, signs)
    z, p = part.base - 1, part.exp
    if p.has(x) or (p.is_Integer and abs(p) <= _HIGHEST_POWER):
        return None
    series = p * (1 + (p - 1) * z / 2 * (1 + (p - 2) * z / 3 * (1 + (p - 3) * z / 4)))
    return _divide_function(part - 1, z, series, x, signs, 1 + p**2)


def _divide_function(
    value: sympy.Expr,
    z: sympy.Expr,
    series: sympy.Expr,
    x: sympy.Symbol,
    signs: Signs | None,
    squared_gain: sympy.Expr = sympy.S.One,
) -> sympy.Expr | None:
    """`series` is that of `value / z`, in powers of z times a gain."""
    if (inner := divide_out(z, x, signs)) is None:
        return None
    return inner * Where(Less(squared_gain * z**2, _SMALL**2), series, value / z)

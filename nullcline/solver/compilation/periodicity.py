"""Angles and periodic forcing: the variables, or time, in which the equations repeat.

A symbol qualifies if it stands only inside sin, cos, tan or mod, each with an argument that is
linear in it. The period is the least common multiple of theirs. Incommensurate ones have none.
"""

import math
from collections.abc import Collection, Sequence
from fractions import Fraction

import sympy

from nullcline.models.expressions.symbolic import Floor, distinct_parts
from nullcline.solver.compilation.derivatives import derivative

# Periods count as commensurate if their ratio is a fraction with a denominator up to this.
MAX_DENOMINATOR = 400
RATIO_TOLERANCE = 1e-9
# What is left of t in t - P*(t/P) when P is a float.
_ROUNDING = 1e-14
_PERIODS = {sympy.sin: math.tau, sympy.cos: math.tau, sympy.tan: math.pi, Floor: 1.0}


def frequencies(
    rates: Sequence[sympy.Expr], symbol: sympy.Symbol, changing: Collection[sympy.Symbol]
) -> list[sympy.Expr]:
    """Of each part that repeats in `symbol`, in turns per unit; none unless every rate repeats."""
    found: list[sympy.Expr] = []
    hidden: dict[sympy.Expr, sympy.Expr] = {}
    for atom in (p for p in distinct_parts(rates) if type(p) in _PERIODS and p.has(symbol)):
        (argument,) = atom.args
        slope = derivative(argument, symbol)
        if not slope.has(*changing) and not argument.has(Floor):
            found.append(slope / _PERIODS[type(atom)])
            # mod(a, b) is a - b*floor(a/b): the floor's trend must cancel.
            hidden[atom] = sympy.Dummy() + (argument if isinstance(atom, Floor) else 0)
    if not found or any(_cancelled(rate, hidden).has(symbol) for rate in rates):
        return []
    return sorted(found, key=str)


def common_period(turns: Sequence[float]) -> float:
    """0 if there is none."""
    turns = [abs(each) for each in turns if each]
    if not turns or not all(map(math.isfinite, turns)):
        return 0.0
    ratios = [each / min(turns) for each in turns]
    exact = [Fraction(ratio).limit_denominator(MAX_DENOMINATOR) for ratio in ratios]
    if any(abs(a - b) > RATIO_TOLERANCE * b for a, b in zip(exact, ratios, strict=True)):
        return 0.0
    return math.lcm(*(ratio.denominator for ratio in exact)) / min(turns)


def _cancelled(expression: sympy.Expr, hidden: dict[sympy.Expr, sympy.Expr]) -> sympy.Expr:
    if expression in hidden or not expression.args:
        return hidden.get(expression, expression)
    rebuilt = expression.func(*(_cancelled(part, hidden) for part in expression.args))
    if not (
        expression.is_Add
        and any(isinstance(f, Floor) for t in expression.args for f in sympy.Mul.make_args(t))
    ):
        return rebuilt
    terms = sympy.Add.make_args(sympy.expand_mul(rebuilt))
    return sympy.Add(*(term for term in terms if abs(term.as_coeff_Mul()[0]) > _ROUNDING))

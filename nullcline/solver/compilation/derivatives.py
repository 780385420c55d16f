"""Derivatives of expressions that share their parts, in time proportional to the distinct parts.

SymPy's `diff` walks a whole subexpression at every level, and again wherever it is used, which
takes minutes for a model of a few hundred definitions. Here each part is differentiated once for
each symbol that it holds (forward accumulation), by SymPy's own rules, so the results are the same.
A model for which even this would take long is refused when it is read.
"""

from collections.abc import Sequence

import sympy

from nullcline.models.expressions.symbolic import Stepwise, Where
from nullcline.solver.checkpoints import checkpoint


class Derivatives:
    """Remembers what it has worked out, so use one for all the rates of a model."""

    def __init__(self) -> None:
        self._known: dict[tuple[sympy.Expr, sympy.Symbol], sympy.Expr] = {}
        self._symbols: dict[sympy.Expr, frozenset[sympy.Symbol]] = {}
        self._slopes: dict[tuple[sympy.Expr, int], sympy.Expr] = {}

    def of(self, part: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
        if part == x:
            return sympy.S.One
        if x not in self._symbols_in(part):
            return sympy.S.Zero
        if (part, x) not in self._known:
            self._known[part, x] = self._derive(part, x)
        return self._known[part, x]

    def _symbols_in(self, part: sympy.Expr) -> frozenset[sympy.Symbol]:
        """Those in which it has a slope."""
        if (found := self._symbols.get(part)) is None:
            inner = () if isinstance(part, Stepwise) else map(self._symbols_in, part.args)
            found = self._symbols[part] = frozenset([part] * part.is_Symbol).union(*inner)
        return found

    def _derive(self, part: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
        args = part.args
        if isinstance(part, Where):
            first, second = self.of(args[1], x), self.of(args[2], x)
            return first if first == second else Where(args[0], first, second)
        slopes = {k: slope for k, arg in enumerate(args) if (slope := self.of(arg, x)) != 0}
        if part.is_Add:
            return sympy.Add(*slopes.values())
        if part.is_Mul:
            return sympy.Add(*(sympy.Mul(*args[:k], s, *args[k + 1 :]) for k, s in slopes.items()))
        if part.is_Pow:
            base, exponent = args
            inner = slopes.get(0, sympy.S.Zero) * exponent / base
            return part * (inner + slopes[1] * sympy.log(base) if 1 in slopes else inner)
        for k in slopes:
            if (part, k) not in self._slopes:
                self._slopes[part, k] = part.fdiff(k + 1)
        return sympy.Add(*(self._slopes[part, k] * slope for k, slope in slopes.items()))


def derivative(expression: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    return Derivatives().of(expression, x)


def jacobian(rates: Sequence[sympy.Expr], symbols: Sequence[sympy.Symbol]) -> list[sympy.Expr]:
    """Row by row."""
    derivatives, entries = Derivatives(), []
    for rate in rates:
        checkpoint()
        entries += [derivatives.of(rate, x) for x in symbols]
    return entries

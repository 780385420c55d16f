"""Expressions and their rates of change as a list of operations, for interval arithmetic.

The rates come from forward differentiation of the list (Griewank and Walther, Evaluating
Derivatives, 2008). Every function of the model language has an operation, or is written with those
that have, so this cannot fail.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce

import numpy as np
import sympy

from nullcline.models.expressions.symbolic import Angle, Equal, Floor, Less, Stepwise, Where
from nullcline.solver.compilation.codegen import Bindings, T, Y
from nullcline.solver.kernels import intervals
from nullcline.solver.kernels.intervals import Tape

_OPERATIONS = {
    sympy.Pow: intervals.POWER,
    sympy.exp: intervals.EXP,
    sympy.log: intervals.LOG,
    sympy.sin: intervals.SIN,
    sympy.cos: intervals.COS,
    sympy.atan: intervals.ATAN,
    sympy.tanh: intervals.TANH,
    sympy.erf: intervals.ERF,
    Less: intervals.LESS,
    Equal: intervals.EQUAL,
    Floor: intervals.FLOOR,
    Where: intervals.WHERE,
}
_REWRITTEN: dict[type, Callable[..., sympy.Expr]] = {
    sympy.tan: lambda z: sympy.sin(z) / sympy.cos(z),
    sympy.sinh: lambda z: (sympy.exp(z) - sympy.exp(-z)) / 2,
    sympy.cosh: lambda z: (sympy.exp(z) + sympy.exp(-z)) / 2,
    sympy.asin: lambda z: sympy.atan(z / sympy.sqrt(1 - z**2)),
    sympy.acos: lambda z: math.pi / 2 - sympy.asin(z),
    sympy.erfc: lambda z: 1 - sympy.erf(z),
    Angle: lambda y, x: sympy.atan(y / x) + math.pi * Less(x, 0) * (1 - 2 * Less(y, 0)),
}


def record(outputs: Sequence[sympy.Expr], bindings: Bindings) -> Tape:
    """`bindings` say what the symbols mean in `T`, `Y` and `ARGS`."""
    recorder = _Recorder(bindings)
    values = [recorder.value(output) for output in outputs]
    value_rows = len(recorder.rows)
    slopes = [recorder.slope(output) for output in outputs]
    return Tape(
        np.array(list(recorder.rows), np.int64),
        np.array(recorder.constants),
        np.array(values, np.int64),
        np.array(slopes, np.int64),
        value_rows,
    )


class _Recorder:
    """Its methods return the row that holds their result."""

    def __init__(self, bindings: Bindings) -> None:
        self.bindings = bindings
        self.rows: dict[tuple[int, ...], int] = {}
        self.constants: list[float] = []
        self.values: dict[sympy.Expr, int] = {}
        self.slopes: dict[sympy.Expr, int] = {}
        self.zero = self.value(sympy.S.Zero)

    def row(self, operation: int, a: int = 0, b: int = 0, c: int = 0) -> int:
        return self.rows.setdefault((operation, a, b, c), len(self.rows))

    def value(self, expression: sympy.Expr) -> int:
        if expression not in self.values:
            self.values[expression] = self._value(expression)
        return self.values[expression]

    def slope(self, expression: sympy.Expr) -> int:
        if expression not in self.slopes:
            self.slopes[expression] = self._slope(expression)
        return self.slopes[expression]

    def _meaning(self, expression: sympy.Expr) -> sympy.Expr | None:
        rewrite = _REWRITTEN.get(type(expression))
        return rewrite(*expression.args) if rewrite else self.bindings.get(expression)

    def _value(self, expression: sympy.Expr) -> int:
        if expression.is_Atom and expression.is_number:
            self.constants.append(float(expression) if expression.is_real else math.nan)
            return self.row(intervals.CONSTANT, len(self.constants) - 1)
        if expression == T:
            return self.row(intervals.TIME)
        if isinstance(expression, sympy.Indexed):
            source = intervals.STATE if expression.base == Y else intervals.ARGUMENT
            return self.row(source, int(expression.indices[0]))
        if (meaning := self._meaning(expression)) is not None:
            return self.value(meaning)
        operands = [self.value(argument) for argument in expression.args]
        if expression.is_Add or expression.is_Mul:
            operation = intervals.SUM if expression.is_Add else intervals.PRODUCT
            return reduce(partial(self.row, operation), operands)
        return self.row(_OPERATIONS[type(expression)], *operands)

    def _slope(self, expression: sympy.Expr) -> int:
        if expression == T:
            return self.value(sympy.S.One)
        if isinstance(expression, sympy.Indexed):
            moves = expression.base == Y
            return self.row(intervals.VELOCITY, int(expression.indices[0])) if moves else self.zero
        if (meaning := self._meaning(expression)) is not None:
            return self.slope(meaning)
        slopes = [self.slope(argument) for argument in expression.args]
        if isinstance(expression, Stepwise) or all(slope == self.zero for slope in slopes):
            return self.zero
        if isinstance(expression, Where):
            return self.row(intervals.WHERE, self.value(expression.args[0]), *slopes[1:])
        terms = [
            self.row(intervals.PRODUCT, self.value(_partial(expression, k)), slope)
            for k, slope in enumerate(slopes)
            if slope != self.zero
        ]
        return reduce(partial(self.row, intervals.SUM), terms)


def _partial(expression: sympy.Expr, k: int) -> sympy.Expr:
    """The derivative by the argument with this index."""
    if expression.is_Add:
        return sympy.S.One
    if expression.is_Mul:
        return sympy.Mul(*expression.args[:k], *expression.args[k + 1 :])
    if expression.is_Pow:
        base, exponent = expression.args
        return expression * sympy.log(base) if k else exponent * base ** (exponent - 1)
    return expression.fdiff()

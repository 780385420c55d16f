"""The functions and operators that equations may use, as SymPy has them or as we add them."""

import math
from collections.abc import Callable

import sympy

# Small whole numbers stay exact, so that x^2 differentiates to 2x.
LARGEST_EXACT = 64

TIME = sympy.Symbol("t")


class Stepwise(sympy.Function):
    """Constant between its jumps."""

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        return sympy.S.Zero


class Less(Stepwise):
    """1 where the first argument is below the second, else 0."""


class Equal(Stepwise):
    """1 where the arguments are equal, else 0."""


class Floor(Stepwise):
    """Rounds down."""


class Where(sympy.Function):
    """`Where(test, a, b)` is `a` unless `test` is 0. Unlike `Piecewise` it never simplifies."""

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        test, chosen, otherwise = self.args
        first, second = chosen.diff(symbol), otherwise.diff(symbol)
        return first if first == second else Where(test, first, second)


class Angle(sympy.Function):
    """atan2. SymPy's own rewrites itself in complex numbers when it cannot tell a sign."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        y, x = self.args
        return (x if argindex == 1 else -y) / (x**2 + y**2)


def _exp(z: sympy.Expr) -> sympy.Expr:
    """SymPy takes a float out of an exponent, and exp(5000 - 1000 t) would then overflow."""
    constant, rest = z.as_coeff_Add()
    is_large = rest != 0 and abs(constant) > LARGEST_EXACT
    return sympy.exp(sympy.Rational(constant) + rest if is_large else z)


_UNARY = ("log", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
FUNCTIONS: dict[str, tuple[int, Callable[..., sympy.Expr]]] = {
    **{name: (1, getattr(sympy, name)) for name in _UNARY},
    "exp": (1, _exp),
    "ln": (1, sympy.log),
    "abs": (1, lambda a: Where(Less(a, 0), -a, a)),
    "min": (2, lambda a, b: Where(Less(a, b), a, b)),
    "max": (2, lambda a, b: Where(Less(a, b), b, a)),
    "log10": (1, lambda a: sympy.log(a) / math.log(10)),
    "erf": (1, sympy.erf),
    "erfc": (1, sympy.erfc),
    "atan2": (2, Angle),
    "heav": (1, lambda a: 1 - Less(a, 0)),
    "sign": (1, lambda a: Less(0, a) - Less(a, 0)),
    "floor": (1, Floor),
    "ceil": (1, lambda a: -Floor(-a)),
    "mod": (2, lambda a, b: a - b * Floor(a / b)),
    "if": (3, Where),
}
CONSTANTS = {"t": TIME, "pi": sympy.Float(math.pi)}


def _power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    # SymPy would work out 9^9^9^9 digit by digit.
    if exponent.is_Rational and abs(exponent) > LARGEST_EXACT:
        exponent = sympy.Float(exponent)
    return base**exponent


OPERATORS: dict[str, Callable[[sympy.Expr, sympy.Expr], sympy.Expr]] = {
    "+": lambda a, b: a + b,
    "-": lambda a, b: a - b,
    "*": lambda a, b: a * b,
    "/": lambda a, b: a * b**-1,
    "^": _power,
    "<": Less,
    ">": lambda a, b: Less(b, a),
    "<=": lambda a, b: 1 - Less(b, a),
    ">=": lambda a, b: 1 - Less(a, b),
    "==": Equal,
    "!=": lambda a, b: 1 - Equal(a, b),
}

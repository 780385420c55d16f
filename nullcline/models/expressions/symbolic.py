"""From expression trees to SymPy, with a model's definitions written out."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import sympy

from nullcline.models.errors import InputError, quoted, suggestion
from nullcline.models.expressions.syntax import Call, Name, Negation, Node, Number, Operation

# Counted in tree nodes with every definition written out. The papers' largest is about 250.
MAX_EXPANDED_SIZE = 3000
MAX_EXPANDED_DEPTH = 120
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


_OPERATORS: dict[str, Callable[[sympy.Expr, sympy.Expr], sympy.Expr]] = {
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


@dataclass(frozen=True)
class Definition:
    """A named quantity such as `K`, or a function such as `h(x)`."""

    name: str
    arguments: tuple[str, ...]
    body: Node


@dataclass(frozen=True)
class _Sized:
    expression: sympy.Expr
    size: int


class Translator:
    """Translates trees over a fixed set of names. `used` collects the names that they need."""

    def __init__(self, names: list[str], definitions: Mapping[str, Definition]) -> None:
        constants = {name: value for name, value in CONSTANTS.items() if name not in definitions}
        self.symbols = constants | {name: sympy.Symbol(name) for name in names}
        self.definitions = definitions
        self.used: set[str] = set()
        self._open: list[str] = []
        self._visits = self._total = 0

    def translate(self, node: Node, arguments: tuple[str, ...] = ()) -> sympy.Expr:
        """`arguments` are further names, as in the body of a function."""
        self._open, self._visits = [], 0
        result = self._visit(node, {name: _Sized(sympy.Dummy(), 1) for name in arguments}, 0)
        self._total += result.size
        if self._total > 4 * MAX_EXPANDED_SIZE:
            raise InputError(f"Written out, the model has more than {4 * MAX_EXPANDED_SIZE} parts.")
        return result.expression

    def _visit(self, node: Node, local: Mapping[str, _Sized], depth: int) -> _Sized:
        self._visits += 1
        if depth > MAX_EXPANDED_DEPTH:
            raise InputError(f"Written out, this nests more than {MAX_EXPANDED_DEPTH} deep.")
        result = self._build(node, local, depth + 1)
        if max(result.size, self._visits) > MAX_EXPANDED_SIZE:
            raise InputError(f"Written out, this has more than {MAX_EXPANDED_SIZE} parts.")
        return result

    def _build(self, node: Node, local: Mapping[str, _Sized], depth: int) -> _Sized:
        match node:
            case Number(value):
                exact = value.is_integer() and value <= LARGEST_EXACT
                return _Sized(sympy.Integer(int(value)) if exact else sympy.Float(value), 1)
            case Name(name) if name in local:
                return local[name]
            case Name(name) if name in self.symbols:
                self.used.add(name)
                return _Sized(self.symbols[name], 1)
            case Name(name):
                return self._call(name, [], depth)
            case Call(name, arguments):
                return self._call(name, [self._visit(a, local, depth) for a in arguments], depth)
            case Negation(operand):
                return _apply(lambda a: -a, [self._visit(operand, local, depth)])
            case Operation(operator, left, right):
                sides = [self._visit(left, local, depth), self._visit(right, local, depth)]
                return _apply(_OPERATORS[operator], sides)

    def _call(self, name: str, arguments: list[_Sized], depth: int) -> _Sized:
        own = name in self.definitions and bool(self.definitions[name].arguments) == bool(arguments)
        if name in FUNCTIONS and not own:
            count, function = FUNCTIONS[name]
            _check_count(name, count, len(arguments))
            return _apply(function, arguments)
        if name in self.symbols:
            raise InputError(f"{quoted(name)} is not a function. To multiply, write {name}*(…).")
        if name not in self.definitions:
            known = [*(FUNCTIONS if arguments else self.symbols), *self.definitions]
            raise InputError(f"{quoted(name)} is not defined. {suggestion(name, known)}")
        if name in self._open:
            raise InputError(f"{quoted(name)} is defined in terms of itself.")
        definition = self.definitions[name]
        _check_count(name, len(definition.arguments), len(arguments))
        self.used.add(name)
        self._open.append(name)
        local = dict(zip(definition.arguments, arguments, strict=True))
        result = self._visit(definition.body, local, depth)
        self._open.pop()
        return result


def _check_count(name: str, expected: int, given: int) -> None:
    if expected != given:
        plural = "" if expected == 1 else "s"
        raise InputError(f"{quoted(name)} takes {expected} argument{plural}, not {given}.")


def _apply(function: Callable[..., sympy.Expr], operands: list[_Sized]) -> _Sized:
    try:
        result = function(*(operand.expression for operand in operands))
    except (ZeroDivisionError, OverflowError):
        result = sympy.zoo
    # Constants stay doubles, whose size is bounded, and only the newest of them can be bad.
    constants = [part for part in (result, *result.args) if not part.free_symbols]
    for constant in (part for part in constants if not part.has(Stepwise, Where, Angle)):
        if constant.has(sympy.zoo, sympy.nan, sympy.oo, sympy.AccumBounds):
            raise InputError("This divides by zero, or takes the logarithm of zero.")
        value = complex(constant)
        if value.imag or not math.isfinite(value.real):
            raise InputError("A constant here is too large, or is not a real number.")
        if not constant.is_Rational or max(abs(constant.p), constant.q) > LARGEST_EXACT**2:
            result = result.xreplace({constant: sympy.Float(value.real)})
    return _Sized(result, 1 + sum(operand.size for operand in operands))

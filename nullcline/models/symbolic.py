"""From expression trees to SymPy, with a model's definitions written out."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import sympy

from nullcline.models.errors import InputError, quoted, suggestion
from nullcline.models.syntax import Call, Name, Negation, Node, Number, Operation

# Counted in tree nodes with every definition written out. The papers' largest is about 250.
MAX_EXPANDED_SIZE = 5000
MAX_EXPANDED_DEPTH = 120
# Small whole numbers stay exact, so that x^2 differentiates to 2x.
LARGEST_EXACT = 64

TIME = sympy.Symbol("t")


class Less(sympy.Function):
    """1 where the first argument is below the second, else 0."""

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        return sympy.S.Zero


class Equal(sympy.Function):
    """1 where the arguments are equal, else 0."""

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        return sympy.S.Zero


class Where(sympy.Function):
    """`Where(test, a, b)` is `a` unless `test` is 0. Unlike `Piecewise` it never simplifies."""

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        test, chosen, otherwise = self.args
        first, second = chosen.diff(symbol), otherwise.diff(symbol)
        return first if first == second else Where(test, first, second)


_UNARY = ("exp", "log", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
FUNCTIONS: dict[str, tuple[int, Callable[..., sympy.Expr]]] = {
    **{name: (1, getattr(sympy, name)) for name in _UNARY},
    "ln": (1, sympy.log),
    "abs": (1, lambda a: Where(Less(a, 0), -a, a)),
    "min": (2, lambda a, b: Where(Less(a, b), a, b)),
    "max": (2, lambda a, b: Where(Less(a, b), b, a)),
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
        self.symbols = {name: sympy.Symbol(name) for name in names} | CONSTANTS
        self.definitions = definitions
        self.used: set[str] = set()
        self._open: list[str] = []
        self._visits = 0

    def translate(self, node: Node) -> sympy.Expr:
        self._open, self._visits = [], 0
        return self._visit(node, {}, 0).expression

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
        if name in FUNCTIONS:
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
    result = function(*(operand.expression for operand in operands))
    if result.has(sympy.zoo, sympy.nan):
        raise InputError("This divides by zero, or takes the logarithm of zero.")
    constant = result.as_coeff_Mul()[0] if result.free_symbols else result
    if not constant.has(Less, Equal, Where):
        value = complex(constant)
        if value.imag or not math.isfinite(value.real):
            raise InputError("A constant here is too large, or is not a real number.")
    return _Sized(result, 1 + sum(operand.size for operand in operands))

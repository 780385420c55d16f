"""From expression trees to SymPy, with a model's definitions written out."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import sympy

from nullcline.models.errors import InputError, quoted, suggestion
from nullcline.models.expressions.operations import (
    CONSTANTS,
    FUNCTIONS,
    LARGEST_EXACT,
    OPERATORS,
    TIME,
    Angle,
    Equal,
    Floor,
    Less,
    Stepwise,
    Where,
)
from nullcline.models.expressions.syntax import Call, Name, Negation, Node, Number, Operation, walk

__all__ = [
    "CONSTANTS",
    "FUNCTIONS",
    "TIME",
    "Angle",
    "Definition",
    "Equal",
    "Floor",
    "Less",
    "Stepwise",
    "Translator",
    "Where",
    "distinct_parts",
]

# In tree nodes. Reading and compiling take time by the parts that differ, so a definition counts
# once, and a function once for each call.
MAX_PARTS = 15_000
# SymPy's own searches meet a part as often as it is used. The papers' largest has about 250 so.
MAX_EXPANDED_SIZE = 40_000
# A long sum or product counts as one level.
MAX_EXPANDED_DEPTH = 120
# Sorting so many terms takes as long as reading one part.
_TERMS_PER_PART = 30


def distinct_parts(expressions: Iterable[sympy.Expr]) -> list[sympy.Expr]:
    """Each once, however often it is used. SymPy's `atoms` would visit every use."""
    found: dict[sympy.Expr, None] = {}
    waiting = list(expressions)
    while waiting:
        if (part := waiting.pop()) not in found:
            found[part] = None
            waiting += part.args
    return list(found)


@dataclass(frozen=True)
class Definition:
    """A named quantity such as `K`, or a function such as `h(x)`."""

    name: str
    arguments: tuple[str, ...]
    body: Node


class _BadConstant(InputError):
    """Part of an expression has no finite, real value whatever the names stand for."""


class _Shape(NamedTuple):
    has_symbol: bool
    size: int
    depth: int


class _Part(NamedTuple):
    expression: sympy.Expr
    depth: int = 0


class Translator:
    """Translates trees over a fixed set of names. `used` collects the names that they need, and
    `size` is that of the last tree, with its definitions written out."""

    def __init__(self, names: list[str], definitions: Mapping[str, Definition]) -> None:
        constants = {name: value for name, value in CONSTANTS.items() if name not in definitions}
        self.symbols = constants | {name: sympy.Symbol(name) for name in names}
        self.definitions = definitions
        self.used: set[str] = set()
        self.size = self._parts = 0
        self._open: list[str] = []
        self._quantities: dict[str, _Part] = {}
        self._shapes: dict[sympy.Basic, _Shape] = {}

    def translate(self, node: Node, arguments: tuple[str, ...] = ()) -> sympy.Expr:
        """`arguments` are further names, as in the body of a function."""
        self._open = []
        for name in self._innermost_first(node, arguments):
            self._call(name, [], 0)
        result = self._visit(node, {name: _Part(sympy.Dummy()) for name in arguments}, 0)
        self.size = self._shape(result.expression).size
        return result.expression

    def _innermost_first(self, node: Node, arguments: tuple[str, ...]) -> Iterator[str]:
        """The named quantities that a tree needs. In this order a long chain takes no recursion."""

        def uses(tree: Node, local: tuple[str, ...]) -> Iterator[str]:
            for part in walk(tree):
                if isinstance(part, Name | Call) and (own := self.definitions.get(part.name)):
                    is_call = isinstance(part, Call)
                    is_hidden = not is_call and (part.name in local or part.name in self.symbols)
                    if is_call == bool(own.arguments) and not is_hidden:
                        yield part.name

        seen, path = set(self.used), [("", uses(node, arguments))]
        while path:
            name = next((name for name in path[-1][1] if name not in seen), None)
            if name is not None:
                seen.add(name)
                own = self.definitions[name]
                path.append((name, uses(own.body, own.arguments)))
            elif (done := path.pop()[0]) and not self.definitions[done].arguments:
                yield done

    def _visit(self, node: Node, local: Mapping[str, _Part], depth: int) -> _Part:
        self._spend(1)
        _check_depth(depth)
        return self._build(node, local, depth + 1)

    def _spend(self, parts: int) -> None:
        self._parts += parts
        if self._parts > MAX_PARTS:
            raise InputError(f"The model has more than {MAX_PARTS} parts, which is the limit.")

    def _build(self, node: Node, local: Mapping[str, _Part], depth: int) -> _Part:
        match node:
            case Number(value):
                exact = value.is_integer() and value <= LARGEST_EXACT
                return _Part(sympy.Integer(int(value)) if exact else sympy.Float(value))
            case Name(name) if name in local:
                return local[name]
            case Name(name) if name in self.symbols:
                self.used.add(name)
                return _Part(self.symbols[name])
            case Name(name):
                return self._call(name, [], depth)
            case Call("if", (test, *branches)) if len(branches) == 2:
                return self._choice(self._visit(test, local, depth), branches, local, depth)
            case Call(name, arguments):
                return self._call(name, [self._visit(a, local, depth) for a in arguments], depth)
            case Negation(operand):
                return self._apply(lambda a: -a, [self._visit(operand, local, depth)])
        # Along the left side without recursion, since a sum of n terms is n deep.
        chain = []
        while isinstance(node, Operation):
            chain.append(node)
            node = node.left
        self._spend(len(chain) - 1)
        result = self._visit(node, local, depth)
        for link in reversed(chain):
            sides = [result, self._visit(link.right, local, depth)]
            result = self._apply(OPERATORS[link.operator], sides)
        return result

    def _choice(
        self, test: _Part, branches: list[Node], local: Mapping[str, _Part], depth: int
    ) -> _Part:
        """A branch that can never be taken may divide by zero, as in if(0 > 0, 1/0, 0)."""
        parts, opened = [test], len(self._open)
        for branch, is_first in zip(branches, (True, False), strict=True):
            try:
                parts.append(self._visit(branch, local, depth))
            except _BadConstant:
                truth = _settled(test.expression)
                if not truth.is_Number or bool(truth.is_zero) != is_first:
                    raise
                del self._open[opened:]
                parts.append(_Part(sympy.S.Zero))
        return self._apply(Where, parts)

    def _call(self, name: str, arguments: list[_Part], depth: int) -> _Part:
        own = name in self.definitions and bool(self.definitions[name].arguments) == bool(arguments)
        if name in FUNCTIONS and not own:
            count, function = FUNCTIONS[name]
            _check_count(name, count, len(arguments))
            return self._apply(function, arguments)
        if name in self.symbols:
            raise InputError(f"{quoted(name)} is not a function. To multiply, write {name}*(…).")
        if name not in self.definitions:
            known = [*(FUNCTIONS if arguments else self.symbols), *self.definitions]
            raise InputError(f"{quoted(name)} is not defined. {suggestion(name, known)}")
        if name in self._open:
            raise InputError(f"{quoted(name)} is defined in terms of itself.")
        definition = self.definitions[name]
        _check_count(name, len(definition.arguments), len(arguments))
        if name in self._quantities:
            return self._quantities[name]
        self.used.add(name)
        self._open.append(name)
        local = dict(zip(definition.arguments, arguments, strict=True))
        result = self._visit(definition.body, local, depth)
        self._open.pop()
        if not arguments:
            self._quantities[name] = result
        return result

    def _apply(self, function: Callable[..., sympy.Expr], operands: list[_Part]) -> _Part:
        try:
            result = function(*(operand.expression for operand in operands))
        except (ZeroDivisionError, OverflowError):
            result = sympy.zoo
        known = len(self._shapes)
        shape = self._shape(result)
        new_parts = len(self._shapes) - known
        if shape.size > MAX_EXPANDED_SIZE:
            raise InputError(
                f"Written out, this has more than {MAX_EXPANDED_SIZE} parts, which is the limit."
            )
        # SymPy sorts a sum anew with each term that is added, and multiplies one out by a number.
        self._spend(len(result.args) // _TERMS_PER_PART + max(new_parts - 2, 0))
        # Constants stay doubles, whose size is bounded, and only the newest of them can be bad.
        newest = (result, *result.args, *(part.exp for part in result.args if part.is_Pow))
        for part in [part for part in newest if not self._shape(part).has_symbol]:
            if not part.has(Stepwise, Where, Angle) and (plain := _as_double(part)) != part:
                result = result.xreplace({part: plain})
        depth = min(1 + max(operand.depth for operand in operands), shape.depth)
        _check_depth(depth)
        return _Part(result, depth)

    def _shape(self, part: sympy.Basic) -> _Shape:
        if (shape := self._shapes.get(part)) is None:
            inner = [self._shape(argument) for argument in part.args]
            shape = self._shapes[part] = _Shape(
                part.is_Symbol or any(each.has_symbol for each in inner),
                1 + sum(each.size for each in inner),
                1 + max((each.depth for each in inner), default=-1),
            )
        return shape


def _settled(constant: sympy.Expr) -> sympy.Expr:
    """With its comparisons made, as far as they compare plain numbers."""
    args = [_settled(argument) for argument in constant.args]
    if isinstance(constant, Less | Equal) and all(argument.is_Number for argument in args):
        gap = float(args[1] - args[0])
        return sympy.Integer(int(gap > 0 if isinstance(constant, Less) else gap == 0))
    return constant.func(*args) if args else constant


def _check_depth(depth: int) -> None:
    if depth > MAX_EXPANDED_DEPTH:
        raise InputError(f"Written out, this nests more than {MAX_EXPANDED_DEPTH} deep.")


def _check_count(name: str, expected: int, given: int) -> None:
    if expected != given:
        plural = "" if expected == 1 else "s"
        raise InputError(f"{quoted(name)} takes {expected} argument{plural}, not {given}.")


def _as_double(constant: sympy.Expr) -> sympy.Expr:
    """A small fraction stays exact."""
    if constant.is_Rational and max(abs(constant.p), constant.q) <= LARGEST_EXACT**2:
        return constant
    if constant.has(sympy.zoo, sympy.nan, sympy.oo, sympy.AccumBounds):
        raise _BadConstant("This divides by zero, or takes the logarithm of zero.")
    value = complex(constant)
    if value.imag or not math.isfinite(value.real):
        raise _BadConstant("Written out, a constant here is too large, or is not a real number.")
    return sympy.Float(value.real)

"""A model's Jacobian as trees to typeset, in the model's own words.

A definition such as f(U) stays as it is written, and its derivative becomes f′(U), explained once
below the matrix. SymPy differentiates, and nothing is simplified.
"""

from collections.abc import Mapping
from functools import lru_cache, reduce
from typing import NamedTuple

import sympy

from nullcline.models.expressions.printing import unparse
from nullcline.models.expressions.symbolic import Angle, Equal, Floor, Less, Translator, Where
from nullcline.models.expressions.syntax import Call, Name, Negation, Node, Number, Operation
from nullcline.models.model import Model

PRIME, PARTIAL = "′", "∂"
# A derivative of no more operations than this is written in place.
SHORT = 1
# Beyond these nobody would read it.
MAX_VARIABLES, MAX_OPERATIONS = 6, 1200
MODELS_KEPT = 16
_CALLS = {Where: "if", Floor: "floor", Angle: "atan2", sympy.log: "ln"}
_COMPARISONS = {Less: "<", Equal: "=="}


class Jacobian(NamedTuple):
    rows: list[list[Node]]
    # The derivatives that the rows name, each with what it stands for.
    where: list[tuple[Node, Node]]


def symbolic_jacobian(model: Model) -> Jacobian | None:
    """None if it is too large to show."""
    return _jacobian(model) if len(model.variables) <= MAX_VARIABLES else None


@lru_cache(MODELS_KEPT)
def _jacobian(model: Model) -> Jacobian | None:
    if sum(map(sympy.count_ops, model.rates)) * len(model.variables) > MAX_OPERATIONS:
        return None
    kept: dict[str, Node] = {}
    trees = [_with_stand_ins(tree, model, kept) for tree in model.equations.values()]
    translator = Translator([*model.quantities, *kept], model.wiener)
    rates = [translator.translate(tree) for tree in trees]
    variables, shown, where = [sympy.Symbol(name) for name in model.variables], dict(kept), []
    shown |= {name: Name(name) for name in model.variables}
    slopes: dict[sympy.Symbol, dict[sympy.Symbol, sympy.Expr]] = {x: {} for x in variables}
    for name, node in kept.items():
        whole = model.expression(unparse(node))
        own = [x for x in variables if whole.has(x)]
        for x in own:
            slope = whole.diff(x)
            if sympy.count_ops(slope) > SHORT:
                head = shown[f"{name}′{x}"] = _derivative_name(node, x.name, len(own) == 1)
                where.append((head, tree_of(slope, shown)))
                slope = sympy.Symbol(f"{name}′{x}")
            slopes[x][sympy.Symbol(name)] = slope

    def entry(rate: sympy.Expr, x: sympy.Symbol) -> Node:
        chain = [rate.diff(inner) * slope for inner, slope in slopes[x].items()]
        return tree_of(sympy.Add(rate.diff(x), *chain), shown)

    return Jacobian([[entry(rate, x) for x in variables] for rate in rates], where)


def _with_stand_ins(node: Node, model: Model, kept: dict[str, Node]) -> Node:
    """Each use of a definition becomes a name that no model can have, and is put in `kept`."""
    match node:
        case Name(name) | Call(name) if _is_defined(node, name, model):
            kept[f"[{unparse(node)}]"] = node
            return Name(f"[{unparse(node)}]")
        case Call(name, arguments):
            return Call(name, tuple(_with_stand_ins(a, model, kept) for a in arguments))
        case Negation(operand):
            return Negation(_with_stand_ins(operand, model, kept))
        case Operation(sign, left, right):
            return Operation(sign, *(_with_stand_ins(side, model, kept) for side in (left, right)))
    return node


def _is_defined(node: Node, name: str, model: Model) -> bool:
    definition = model.definitions.get(name)
    return definition is not None and bool(definition.arguments) == isinstance(node, Call)


def _derivative_name(node: Node, variable: str, only: bool) -> Node:
    if only and isinstance(node, Call) and node.arguments == (Name(variable),):
        return Call(node.name + PRIME, node.arguments)
    assert isinstance(node, Name | Call)
    above = PARTIAL + node.name
    top = Call(above, node.arguments) if isinstance(node, Call) else Name(above)
    return Operation("/", top, Name(PARTIAL + variable))


def tree_of(expression: sympy.Expr, shown: Mapping[str, Node]) -> Node:
    """`shown` gives the tree that a symbol stands for. Those that it lacks are parameters."""

    def tree(part: sympy.Expr) -> Node:
        return tree_of(part, shown)

    if expression.is_Symbol:
        return shown.get(expression.name, Name(expression.name))
    if expression.is_Add:
        first, *rest = sorted(expression.as_ordered_terms(), key=_is_negative)
        total = tree(first)
        for term in rest:
            sign = "-" if _is_negative(term) else "+"
            total = Operation(sign, total, tree(-term if sign == "-" else term))
        return total
    if _is_negative(expression):
        return Negation(tree(-expression))
    if expression.is_Integer or (expression.is_number and not expression.args):
        if expression.is_Rational and expression.q != 1:
            return Operation("/", Number(float(expression.p)), Number(float(expression.q)))
        return Number(float(f"{float(expression):.12g}"))
    if expression.is_Mul or (expression.is_Pow and _is_negative(expression.exp)):
        return _quotient(expression, shown)
    arguments = tuple(map(tree, expression.args))
    if expression.is_Pow:
        is_root = expression.exp == sympy.S.Half
        return Call("sqrt", arguments[:1]) if is_root else Operation("^", *arguments)
    if expression.func in _COMPARISONS:
        return Operation(_COMPARISONS[expression.func], *arguments)
    return Call(_CALLS.get(expression.func, expression.func.__name__), arguments)


def _is_negative(term: sympy.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)


def _quotient(product: sympy.Expr, shown: Mapping[str, Node]) -> Node:
    above: list[sympy.Expr] = []
    below: list[sympy.Expr] = []
    for factor in product.as_ordered_factors():
        if factor.is_Rational:
            above += [sympy.Integer(factor.p)] * (factor.p != 1)
            below += [sympy.Integer(factor.q)] * (factor.q != 1)
        elif factor.is_Pow and _is_negative(factor.exp):
            below.append(factor.base**-factor.exp)
        else:
            above.append(factor)

    def multiplied(factors: list[sympy.Expr]) -> Node:
        # Numbers and parameters, then variables, then the rest, as one writes 2 r x f(x).
        trees = sorted(
            (tree_of(factor, shown) for factor in factors or [sympy.S.One]),
            key=lambda node: (not isinstance(node, Number | Name), node in shown.values()),
        )
        return reduce(lambda left, right: Operation("*", left, right), trees)

    return Operation("/", multiplied(above), multiplied(below)) if below else multiplied(above)

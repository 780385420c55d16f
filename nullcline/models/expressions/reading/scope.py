"""What the names in a formula stand for, and the other spellings of our functions."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce

from nullcline.models.expressions.symbolic import FUNCTIONS
from nullcline.models.expressions.syntax import Call, Node, Number, Operation

# They join conditions, unless the model has taken them as names.
KEYWORDS = ("if", "else", "and", "or")

_SPELLINGS = (
    {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2")}
    | {"fabs": "abs", "absolute": "abs", "sgn": "sign", "ceiling": "ceil", "heaviside": "heav"}
    | {"pmax": "max", "maximum": "max", "pmin": "min", "minimum": "min", "log_10": "log10"}
    | {"ifelse": "if", "where": "if", "power": "pow", "log_e": "log", "√": "sqrt"}
)
_ONE = Number(1.0)
_DERIVED: dict[tuple[str, int], Callable[..., Node]] = {
    ("pow", 2): lambda a, b: Operation("^", a, b),
    ("square", 1): lambda a: Operation("^", a, Number(2.0)),
    ("log", 2): lambda a, b: Operation("/", Call("log", (a,)), Call("log", (b,))),
    ("log1p", 1): lambda a: Call("log", (Operation("+", _ONE, a),)),
    ("expm1", 1): lambda a: Operation("-", Call("exp", (a,)), _ONE),
    ("sec", 1): lambda a: Operation("/", _ONE, Call("cos", (a,))),
    ("csc", 1): lambda a: Operation("/", _ONE, Call("sin", (a,))),
    ("cot", 1): lambda a: Operation("/", _ONE, Call("tan", (a,))),
    ("sech", 1): lambda a: Operation("/", _ONE, Call("cosh", (a,))),
    ("coth", 1): lambda a: Operation("/", _ONE, Call("tanh", (a,))),
}
_KNOWN = {*FUNCTIONS, *_SPELLINGS, *(name for name, _ in _DERIVED)}
_LOGARITHM = re.compile("log_?([0-9]{1,3})")


@dataclass
class Scope:
    variables: set[str] = field(default_factory=set)
    # Sliders that have been given a value, here or in the model that is being edited.
    values: set[str] = field(default_factory=set)
    # Named formulas, each with the variables that it depends on. Time counts as one.
    formulas: dict[str, set[str]] = field(default_factory=dict)
    functions: dict[str, tuple[str, ...]] = field(default_factory=dict)
    # Those of the function that is being read.
    arguments: tuple[str, ...] = ()

    def declares(self, name: str) -> bool:
        return self.varies(name) or any(
            name in names for names in (self.values, self.formulas, self.functions)
        )

    def varies(self, name: str) -> bool:
        return name in self.variables or name in self.arguments


def is_function(name: str) -> bool:
    """Mathematica and Word begin them with a capital, but the A of Acos is an amplitude."""
    if name in ("Asin", "Acos", "Atan"):
        return False
    return name.lower() in _KNOWN or bool(_LOGARITHM.fullmatch(name))


def takes_several(name: str) -> bool:
    name = _SPELLINGS.get(name.lower(), name.lower())
    return name == "pow" or FUNCTIONS.get(name, (1,))[0] > 1


def applied(name: str, arguments: tuple[Node, ...], column: int) -> Node:
    """A function under any of its spellings, in terms of those that a model file knows."""
    name = _SPELLINGS.get(name.lower(), name.lower())
    if (base := _LOGARITHM.fullmatch(name)) and name not in FUNCTIONS:
        name, arguments = "log", (*arguments, Number(float(base[1])))
    if derived := _DERIVED.get((name, len(arguments))):
        return derived(*arguments)
    if name in ("min", "max") and len(arguments) > 2:
        return reduce(lambda a, b: Call(name, (a, b), column), arguments)
    return Call(name, arguments, column)

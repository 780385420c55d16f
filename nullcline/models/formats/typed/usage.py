"""Which names a formula needs, directly or through others, and what a constant one comes to."""

import math
from collections.abc import Iterable, Mapping

from nullcline.models.expressions.symbolic import (
    CONSTANTS,
    FUNCTIONS,
    Definition,
    Translator,
)
from nullcline.models.expressions.syntax import Call, Name, Node, walk
from nullcline.models.expressions.values import value_of
from nullcline.models.formats.typed.sheet import Sheet
from nullcline.models.formats.typed.trees import Trees
from nullcline.models.model import Model


class Usage:
    """`base` is the model that is being edited."""

    def __init__(self, sheet: Sheet, trees: Trees, base: Model | None) -> None:
        self.sheet, self.rates, self.base = sheet, trees.rates, base
        self.formulas = {
            name: Definition(name, entry.arguments, trees.named[name])
            for name, entry in sheet.named.items()
        }
        self.mentions = {n: self.names(f.body, f.arguments) for n, f in self.formulas.items()}

    def names(self, tree: Node, arguments: tuple[str, ...] = ()) -> dict[str, int]:
        """In order of appearance, with their places in the source."""
        found: dict[str, int] = {}
        for node in walk(tree):
            is_name = isinstance(node, Name) and node.name not in arguments
            if isinstance(node, Name | Call) and (is_name or self._is_own_function(node)):
                found.setdefault(node.name, max(node.column - 1, 0))
        return found

    def _is_own_function(self, node: Name | Call) -> bool:
        formula = self.formulas.get(node.name) if isinstance(node, Call) else None
        return formula is not None and (bool(formula.arguments) or node.name not in FUNCTIONS)

    def reached(self, trees: Iterable[Node]) -> dict[str, int]:
        found: dict[str, int] = {}
        waiting = [self.names(tree) for tree in trees]
        for names in waiting:
            waiting += [self.mentions[n] for n in names if n in self.mentions and n not in found]
            for name, place in names.items():
                found.setdefault(name, place)
        return found

    def moves(self, name: str) -> bool:
        return any(n == "t" or n in self.rates for n in self.reached([Name(name)]))

    def is_inherited(self, name: str) -> bool:
        return self.base is not None and name in self.base.parameters

    def is_free(self, name: str) -> bool:
        """Whether it is a slider for which the text has no line."""
        is_given = name in self.formulas or name in self.rates or name in self.sheet.wiener
        return not is_given and (self.is_inherited(name) or name not in CONSTANTS)

    def is_constant(self, name: str) -> bool:
        is_pi_own = "pi" in self.formulas or self.is_inherited("pi")
        allowed = set() if is_pi_own else {"pi"}
        return not self.formulas[name].arguments and self.mentions[name].keys() <= allowed


def typed_value(tree: Node, known: Mapping[str, Definition]) -> float:
    # Only for its messages, which are those that an equation gets.
    Translator([], known).translate(tree)
    value = value_of(tree, {}, known)
    # So that 3*10^-4 is 0.0003 and not its neighbour.
    short = float(f"{value:.12g}")
    return short if abs(short - value) <= 2 * math.ulp(value) else value

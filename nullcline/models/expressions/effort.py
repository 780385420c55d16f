"""Whether equations can be compiled in a few seconds, judged before any of that work is done."""

from collections.abc import Collection, Sequence

import sympy

from nullcline.models.errors import InputError
from nullcline.models.expressions.symbolic import Stepwise

# Operands in the Jacobian. A food web of 24 species with 270 saturating links has 53,000.
MAX_JACOBIAN_SIZE = 60_000
# Each switch in the state is looked for in all the equations, so this bounds switches times parts.
MAX_SWITCH_WORK = 1_000_000


def check_effort(rates: Sequence[sympy.Expr], variables: Collection[str], size: int) -> None:
    """`size` is that of the rates, with every definition written out."""
    held: dict[sympy.Expr, frozenset[str]] = {sympy.Symbol(x): frozenset([x]) for x in variables}
    operands = switches = 0

    def variables_in(part: sympy.Expr) -> frozenset[str]:
        nonlocal operands, switches
        if part not in held:
            inner = [variables_in(argument) for argument in part.args]
            held[part] = frozenset().union(*inner)
            # By the product rule each factor's derivative comes with all the other factors.
            operands += sum(map(len, inner)) * (1 if part.is_Add else len(inner))
            switches += isinstance(part, Stepwise) and bool(held[part])
        return held[part]

    for rate in rates:
        variables_in(rate)
    if operands > MAX_JACOBIAN_SIZE:
        raise InputError(
            "Too many parts of the model depend on too many variables: its derivatives would have "
            f"{operands} parts, and the limit is {MAX_JACOBIAN_SIZE}."
        )
    if switches * size > MAX_SWITCH_WORK:
        raise InputError(
            f"{switches} comparisons, floors and the like depend on the variables, and in a model "
            f"of this size the limit is {MAX_SWITCH_WORK // size}."
        )

"""What an analysis holds fixed, and which region it is about, in words."""

from collections.abc import Callable

import numpy as np

from nullcline.components.panels.words import species_of
from nullcline.components.phrasing import listed, number, sentence_case
from nullcline.models.expressions.typeset import plain_symbol
from nullcline.solver.structure.conservation import Total
from nullcline.solver.structure.restriction import Restriction


def held_totals(restriction: Restriction) -> str:
    """Such as: S + I + R held at 1000."""
    held = [
        f"{total_text(restriction, total)} held at {number(level_of(restriction, total), 6)}"
        for total in restriction.totals
    ]
    return listed(held)


def without_absent(restriction: Restriction) -> str:
    """Such as: with no fishes."""
    model, absent = restriction.model, restriction.absent
    if species_of(model).issuperset(absent) and not restriction.totals:
        return f"with no {listed([model.label(name) for name in absent], 'or')}"
    return f"with {' = '.join(map(plain_symbol, absent))} = 0"


def total_text(
    restriction: Restriction, total: Total, symbol: Callable[[str], str] = plain_symbol
) -> str:
    terms = []
    for j, (name, weight) in enumerate(
        zip(restriction.model.variables, total.weights, strict=True)
    ):
        powers = [
            (a.name, power[j]) for a, power in zip(restriction.axes, total.powers, strict=False)
        ]
        size = number(abs(weight), 6)
        above = [size] * (size != "1")
        above += [symbol(n) for n, k in powers for _ in range(k)]
        below = "".join(f"/{symbol(n)}" for n, k in powers for _ in range(-k))
        if weight:
            terms.append(f"{'+' if weight > 0 else '−'} {' '.join([*above, symbol(name)])}{below}")
    return " ".join(terms).removeprefix("+ ")


def level_of(restriction: Restriction, total: Total) -> float:
    """At the sliders' own values."""
    weights, values = np.array(total.weights), restriction.scenario.values
    for axis, powers in zip(restriction.axes, total.powers, strict=False):
        weights *= np.float64(values[axis.name]) ** np.array(powers)
    return float(weights @ restriction.scenario.start)


def restriction_notes(restriction: Restriction, with_negative: bool = False) -> list[str]:
    # A diagram of one parameter says for itself what it left out.
    notes = [restriction.left_out] if restriction.left_out and len(restriction.axes) != 1 else []
    if restriction.absent:
        notes.append(sentence_case(f"{without_absent(restriction)}, as in this run."))
    if any(any(map(any, total.powers)) for total in restriction.totals):
        sums = listed([total_text(restriction, total) for total in restriction.totals])
        notes.append(f"With {sums} held as at the start.")
    elif restriction.totals:
        notes.append(f"With {held_totals(restriction)}.")
    if restriction.inferred:
        region = f"{', '.join(map(plain_symbol, restriction.inferred))} ≥ 0"
        if with_negative:
            notes.append(f"This start keeps {region}, so it never meets the negative equilibria.")
        else:
            notes.append(f"Only where {region}, which this start never leaves.")
    return notes

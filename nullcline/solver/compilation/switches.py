"""The surfaces on which a model's equations switch, read from their syntax.

Each comparison or floor that depends on time or on the state has a *level*, z, and switches where z
passes 0, or for a floor any whole number. *Locking* puts a symbol, the *position*, in the place of
z: a whole number on the surface, and halfway between two elsewhere. Locked equations are smooth, so
an integrator can step across a surface and look for it afterwards ("discontinuity locking": Park
and Barton, ACM Transactions on Modeling and Computer Simulation 6, 1996).

A plain kink in the state, as in abs, min and max, is left to step control. A switch that cannot be
shown to be a kink counts as a jump, which costs time and no accuracy. The cut of atan2 is not
found. Smooth pulses of the common forms get surfaces too, which lock nothing but end a step.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import sympy

from nullcline.models.expressions.symbolic import TIME, Equal, Floor, Less, Stepwise, Where
from nullcline.solver.checkpoints import checkpoint
from nullcline.solver.compilation.derivatives import derivative

# exp(-z) and the distance of tanh(z) from 1 are below the tolerance of a run beyond this |z|.
FLANK = 20
# From this power on, sin(t)^n is a train of pulses with next to nothing between them.
PULSE_POWER = 16
_SATURATING = (sympy.exp, sympy.tanh, sympy.cosh, sympy.erf, sympy.erfc)


@dataclass(frozen=True)
class Surface:
    # With the switches inside it locked.
    level: sympy.Expr
    position: sympy.Dummy
    # A floor switches at every whole number, and a comparison at 0 alone.
    repeats: bool = False


@dataclass(frozen=True)
class Switches:
    """Inner surfaces come before those whose levels hold their positions."""

    surfaces: tuple[Surface, ...]
    locks: dict[sympy.Expr, sympy.Expr]
    # Whether a rate can be discontinuous in the state.
    jumps: bool
    # Whether some surfaces only mark the flanks of smooth pulses, and whether some depend on the
    # state, so that they are met even with the clock frozen.
    has_flanks: bool
    in_state: bool
    # The comparisons and floors whose values change at the jumps.
    jump_steps: tuple[sympy.Expr, ...] = ()

    def locked(self, rate: sympy.Expr) -> sympy.Expr:
        return _with_signs(rate).xreplace(self.locks)


def find_switches(rates: Sequence[sympy.Expr], variables: Collection[sympy.Symbol]) -> Switches:
    rates = [_with_signs(rate) for rate in rates]
    surfaces: list[Surface] = []
    locks: dict[sympy.Expr, sympy.Expr] = {}
    jumps: list[sympy.Expr] = []
    for (level, repeats), atoms in _by_level(rates).items():
        checkpoint()
        locked = level.xreplace(locks)
        if all(isinstance(atom, Equal) for atom in atoms) or not locked.has(TIME, *variables):
            continue
        is_jump = locked.has(*variables) and (repeats or not _is_kink(rates, level, atoms))
        # Some kinks bound a short pulse: max(0, sin(t) - 0.999), or max(0, w - abs(x - c)).
        if is_jump or locked.has(TIME) or any(map(_is_abs, locked.atoms(Where))):
            surfaces.append(Surface(locked, position := sympy.Dummy("position"), repeats))
            locks |= {atom: _with_level(atom, level, position) for atom in atoms}
            jumps += [atom for atom in atoms if is_jump and not isinstance(atom, Equal)]
    flanks = [
        Surface(level.xreplace(locks), sympy.Dummy("position"))
        for level in (*_pulse_levels(rates, variables), *_bell_levels(rates, variables))
    ]
    in_state = any(surface.level.has(*variables) for surface in (*surfaces, *flanks))
    return Switches((*surfaces, *flanks), locks, bool(jumps), bool(flanks), in_state, (*jumps,))


def _is_abs(part: sympy.Expr) -> bool:
    return isinstance(part, Where) and part.args[:2] == (Less(v := part.args[2], 0), -v)


def _with_signs(rate: sympy.Expr) -> sympy.Expr:
    """With v/abs(v) and abs(v)/v written as the jumps that they are."""

    def cancel(product: sympy.Expr) -> sympy.Expr:
        powers = dict(factor.as_base_exp() for factor in product.args)
        for base, power in powers.items():
            if _is_abs(base) and (power == -1 or (power, powers.get(base.args[2])) == (1, -1)):
                return product / base**power * base.args[2] ** power * Where(base.args[0], -1, 1)
        return product

    return rate.replace(lambda part: part.is_Mul, cancel) if rate.has(Where) else rate


def _by_level(rates: Sequence[sympy.Expr]) -> dict[tuple[sympy.Expr, bool], list[sympy.Expr]]:
    """Comparisons and floors by level and whether it repeats, inner ones first."""
    groups: dict[tuple[sympy.Expr, bool], list[sympy.Expr]] = {}
    atoms = {atom for rate in rates for atom in rate.atoms(Stepwise)}
    for atom in sorted(atoms, key=lambda atom: (len(atom.atoms(Stepwise)), str(atom))):
        if isinstance(atom, Floor):
            key = atom.args[0], True
        else:
            gap = atom.args[0] - atom.args[1]
            key = -gap if gap.could_extract_minus_sign() else gap, False
        groups.setdefault(key, []).append(atom)
    return groups


def _with_level(atom: sympy.Expr, level: sympy.Expr, value: sympy.Expr) -> sympy.Expr:
    if isinstance(atom, Floor):
        return Floor(value)
    upright = atom.args[0] - atom.args[1] == level
    return atom.func(value, 0) if upright else atom.func(0, value)


def _is_kink(rates: Sequence[sympy.Expr], level: sympy.Expr, atoms: Sequence[sympy.Expr]) -> bool:
    """Whether the rates on the two sides of a surface agree on it."""

    def is_extremum(part: sympy.Expr) -> bool:
        if not (isinstance(part, Where) and isinstance(part.args[0], Less)):
            return False
        gap = part.args[1] - part.args[2]
        return part.args[0] in atoms and gap in (level, -level, 2 * level, -2 * level)

    def on_side(rate: sympy.Expr, side: int) -> sympy.Expr:
        below = Less(sympy.S.NegativeOne, 0), Less(0, sympy.S.One)
        truths = {a: int(_with_level(a, level, sympy.Integer(side)) in below) for a in atoms}
        chosen = rate.xreplace({atom: sympy.Integer(truth) for atom, truth in truths.items()})
        return chosen.replace(
            lambda part: isinstance(part, Where) and part.args[0].is_Number,
            lambda part: part.args[2 if part.args[0].is_zero else 1],
        )

    plain = [rate.replace(is_extremum, lambda part: part.args[1]) for rate in rates]
    sides = [(on_side(rate, -1), on_side(rate, 1)) for rate in plain if rate.has(*atoms)]
    return not sides or any(
        all((below.xreplace(root) - above.xreplace(root)).is_zero for below, above in sides)
        for root in _roots(level)
    )


def _roots(level: sympy.Expr) -> Iterator[dict[sympy.Expr, sympy.Expr]]:
    """Substitutions that make a level 0, one for each symbol in which it is linear."""
    for symbol in sorted(level.free_symbols, key=str):
        slope = derivative(level, symbol)
        stepped = any(step.has(symbol) for step in level.atoms(Stepwise))
        if not (stepped or slope.is_zero or slope.has(symbol)):
            yield {symbol: -level.xreplace({symbol: sympy.S.Zero}) / slope}


def _pulse_levels(
    rates: Sequence[sympy.Expr], variables: Collection[sympy.Symbol]
) -> list[sympy.Expr]:
    """Levels that pass 0 at each smooth pulse in time: on the flanks of a part like exp(z) or
    tanh(z), which is flat except where |z| is small, and at the peak of 1/(1 + z^2)."""
    parts = {part for rate in rates for part in rate.atoms(sympy.Pow, *_SATURATING)}
    divisors = [p.base for p in parts if p.is_Pow and p.base.is_Add and p.exp.is_negative]
    pulses: set[sympy.Expr] = set()
    steps: set[sympy.Expr] = set()
    peaks: set[sympy.Expr] = set()
    for part in (part for part in parts if part.has(TIME) and not part.has(*variables)):
        if part.is_Pow:
            waves = any(wave.has(TIME) for wave in part.atoms(sympy.sin, sympy.cos))
            if waves and (not part.exp.is_Number or abs(part.exp) >= PULSE_POWER):
                pulses.add(part.exp * sympy.log(part.base**2) / 2)
            elif part.exp.is_positive and part.exp.is_even and part.base != TIME:
                peaks |= {part.base for divisor in divisors if divisor.has(part)}
        elif isinstance(part, sympy.cosh) or not _is_monotone(part.args[0]):
            pulses.add(part.args[0])
        elif not isinstance(part, sympy.exp) or any(divisor.has(part) for divisor in divisors):
            steps.add(part.args[0])
    # One step cannot be passed unnoticed, but two can make a pulse.
    exponents = pulses | steps if len(steps) > 1 else pulses
    return sorted(peaks | {FLANK**2 - z**2 for z in exponents}, key=str)


def _bell_levels(
    rates: Sequence[sympy.Expr], variables: Collection[sympy.Symbol]
) -> list[sympy.Expr]:
    """The same for bell curves in the state, such as exp(-((x - c)/w)^2)."""

    def is_shifted_square(part: sympy.Expr) -> bool:
        return bool(part.exp == 2 and part.base.is_Add and part.has(*variables))

    exponents = {part.args[0] for rate in rates for part in rate.atoms(sympy.exp)}
    bells = (z for z in exponents if any(map(is_shifted_square, z.atoms(sympy.Pow))))
    return sorted((FLANK**2 - z**2 for z in bells), key=str)


def _is_monotone(z: sympy.Expr) -> bool:
    """Whether it is a ratio of linear functions of time."""
    return not any(
        derivative(side, TIME).has(TIME) or any(step.has(TIME) for step in side.atoms(Stepwise))
        for side in z.as_numer_denom()
    )

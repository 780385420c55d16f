"""Locked equations as machine code, free or sliding along some of their surfaces.

On a surface that attracts from both sides, the velocity is the mixture of the two sides' that is
tangent to it (Filippov, Differential Equations with Discontinuous Righthand Sides, 1988). The
*weight* of the upper side runs from 0 to 1, and the state leaves when it passes either. On several
surfaces the mixture is multilinear in the weights (Dieci and Lopez, Numerische Mathematik 117,
2011), which come from one Newton step from a guess. That is exact unless switches multiply each
other; then a guard renews the guess. Where all this has no value the equations as written stand in.

A model's arguments are followed by each surface's position, and then by each guess of a weight.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import sympy

from nullcline.models.expressions.symbolic import TIME, Equal, Floor, Less, Where
from nullcline.solver.compilation.codegen import ARGS, Bindings, MachineCode, Y
from nullcline.solver.compilation.derivatives import derivative
from nullcline.solver.compilation.switches import Surface, Switches
from nullcline.solver.compilation.tapes import record
from nullcline.solver.kernels.base import ALIVE, CLOCK_RATE, DIRECTION
from nullcline.solver.kernels.intervals import Tape

FLOWS_KEPT = 256
# Weights may stray this far from their guesses. The error of the mixture is the square of it.
WEIGHT_DRIFT = 0.003


@dataclass(frozen=True, eq=False)
class SwitchedModel:
    switches: Switches
    variables: Sequence[sympy.Symbol]
    rates: Sequence[sympy.Expr]
    factored: Sequence[bool]
    # What symbols mean in working coordinates, and how many arguments the model has of its own.
    bindings: Bindings
    own_arguments: int


@dataclass(frozen=True)
class LockedFlow:
    code: MachineCode
    # Two for each surface, which are not negative while its position holds. Then those of sliding:
    # that the surfaces attract, and that guesses are near their weights.
    guards: Tape


@lru_cache(FLOWS_KEPT)
def compile_levels(model: SwitchedModel) -> MachineCode:
    """For each surface: its level, the level's velocity, the size of its rounding errors, the sum
    of the sizes of the velocity's terms, and its gradient in working coordinates."""
    writer = _Writer(model)
    flow = [writer.moving(i, rate) for i, rate in enumerate(writer.locked)]
    outputs = []
    for surface in model.switches.surfaces:
        gradient = writer.gradient(surface)
        speeds = [writer.drift(surface), *(a * b for a, b in zip(gradient, flow, strict=True))]
        terms = [*sympy.Add.make_args(surface.level), *(a * Y[i] for i, a in enumerate(gradient))]
        sizes = [sympy.Add(*map(_size, parts)) for parts in (terms, speeds)]
        outputs += [writer.level(surface), sympy.Add(*speeds), *sizes, *gradient]
    return MachineCode([(outputs, writer.bindings)])


@lru_cache(FLOWS_KEPT)
def compile_flow(model: SwitchedModel, sliding: tuple[int, ...]) -> LockedFlow:
    """`sliding` holds indices of surfaces."""
    writer, surfaces = _Writer(model), model.switches.surfaces
    flow, shifts = writer.slide([surfaces[j] for j in sliding])
    guards = []
    for surface in surfaces:
        level, position = writer.level(surface), surface.position
        if surface in shifts:
            weight = writer.guesses[surface] + shifts[surface]
            guards += [weight, 1 - weight]
        elif surface.repeats:
            guards += [level - Floor(position), -Floor(-position) - level]
        else:
            guards += [Where(Less(position, 0), 1, level), Where(Less(0, position), 1, -level)]
    guards += [-pivot for pivot in writer.pivots]
    if writer.is_nonlinear:
        guards += [WEIGHT_DRIFT**2 - shift**2 for shift in shifts.values()]
    # Beyond its surface a locked branch may have no value, as in if(x > 0, sqrt(x), 0).
    safe = [
        Where(Equal(locked, locked), locked, writer.moving(i, rate))
        for i, (locked, rate) in enumerate(zip(flow, model.rates, strict=True))
    ]
    return LockedFlow(MachineCode([(safe, writer.bindings)]), record(guards, writer.bindings))


def _size(term: sympy.Expr) -> sympy.Expr:
    return Where(Less(term, 0), -term, term)


class _Writer:
    def __init__(self, model: SwitchedModel) -> None:
        self.model, surfaces, first = model, model.switches.surfaces, model.own_arguments
        self.locked = [model.switches.locked(rate) for rate in model.rates]
        self.guesses = {surface: sympy.Dummy("weight") for surface in surfaces}
        symbols = [*(surface.position for surface in surfaces), *self.guesses.values()]
        self.bindings = {**model.bindings, **{s: ARGS[first + k] for k, s in enumerate(symbols)}}
        self.is_nonlinear = False
        self.pivots: list[sympy.Expr] = []

    def named(self, expression: sympy.Expr) -> sympy.Expr:
        """A symbol for it, so that SymPy does not write it out again and again."""
        if expression.is_Atom:
            return expression
        self.bindings[symbol := sympy.Dummy()] = expression
        return symbol

    def moving(self, i: int, rate: sympy.Expr) -> sympy.Expr:
        """A rate as the velocity of a working coordinate."""
        return rate if rate == 0 else self.named(Where(ARGS[ALIVE + i], ARGS[DIRECTION] * rate, 0))

    def level(self, surface: Surface) -> sympy.Expr:
        """Rates see no population below 0, but a level must, to find a surface that lies at 0."""
        variables, level = self.model.variables, surface.level
        linear = {
            x: Y[i]
            for i, x in enumerate(variables)
            if not (self.model.factored[i] or derivative(level, x).has(*variables))
        }
        return level.xreplace(linear)

    def gradient(self, surface: Surface) -> list[sympy.Expr]:
        pairs = zip(self.model.variables, self.model.factored, strict=True)
        return [
            self.named(derivative(surface.level, x) * (x if factored else 1))
            for x, factored in pairs
        ]

    def drift(self, surface: Surface) -> sympy.Expr:
        return self.named(derivative(surface.level, TIME) * ARGS[CLOCK_RATE])

    def mixed(self, rate: sympy.Expr, sliding: Sequence[Surface]) -> sympy.Expr:
        terms = []
        for term in sympy.Add.make_args(rate):
            own = [surface for surface in sliding if term.has(surface.position)]
            self.is_nonlinear |= len(own) > 1
            for sides in product((-sympy.S.Half, sympy.S.Half), repeat=len(own)):
                corner = list(zip(own, sides, strict=True))
                value = term.xreplace({s.position: s.position + side for s, side in corner})
                shares = [
                    self.guesses[s] if side > 0 else 1 - self.guesses[s] for s, side in corner
                ]
                terms.append(sympy.Mul(self.named(value), *shares))
        return sympy.Add(*terms)

    def slide(
        self, sliding: Sequence[Surface]
    ) -> tuple[list[sympy.Expr], dict[Surface, sympy.Expr]]:
        """The velocities, and how far each weight is from its guess."""
        mixed = [self.mixed(rate, sliding) for rate in self.locked]
        # For each variable: its velocity's derivatives by the weights, and the velocity.
        columns = [
            [
                self.moving(i, part)
                for part in (*(derivative(f, self.guesses[s]) for s in sliding), f)
            ]
            for i, f in enumerate(mixed)
        ]
        gradients = [self.gradient(surface) for surface in sliding]
        system = [
            [_dot(gradient, column) for column in zip(*columns, strict=True)]
            for gradient in gradients
        ]
        for row, surface in zip(system, sliding, strict=True):
            row[-1] += self.drift(surface)
        shifts = self.solve(system)
        flow = [_dot(column, [*shifts, sympy.S.One]) for column in columns]
        for surface, gradient in zip(sliding, gradients, strict=True):
            # A variable that a surface holds alone gets no rounding errors from the mixture.
            if len(held := [i for i, slope in enumerate(gradient) if slope != 0]) == 1:
                flow[held[0]] = -self.drift(surface) / gradient[held[0]]
        return [self.named(velocity) for velocity in flow], dict(zip(sliding, shifts, strict=True))

    def solve(self, rows: list[list[sympy.Expr]]) -> list[sympy.Expr]:
        """The x with A x + b = 0, from rows of A and b. Attraction makes the pivots negative."""
        for k in range(len(rows)):
            pivot = self.named(rows[k][k]) if rows[k][k] != 0 else sympy.nan
            self.pivots.append(pivot)
            unit = [self.named(entry / pivot) if entry != 0 else entry for entry in rows[k]]
            rows = [
                [self.named(a - row[k] * b) for a, b in zip(row, unit, strict=True)] for row in rows
            ]
            rows[k] = unit
        return [-row[-1] for row in rows]


def _dot(one: Sequence[sympy.Expr], other: Sequence[sympy.Expr]) -> sympy.Expr:
    return sympy.Add(*(a * b for a, b in zip(one, other, strict=True)))

"""A model as machine code, and a system as the arguments of that code."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np
import sympy
from numpy.typing import ArrayLike

from nullcline.models.expressions.symbolic import FUNCTIONS, TIME, Less, Where
from nullcline.models.model import Model, System
from nullcline.solver.compilation.codegen import ARGS, Bindings, MachineCode, T, Y
from nullcline.solver.compilation.derivatives import jacobian
from nullcline.solver.compilation.factoring import per_capita_rate
from nullcline.solver.compilation.filippov import SwitchedModel
from nullcline.solver.compilation.periodicity import common_period, frequencies
from nullcline.solver.compilation.switches import find_switches
from nullcline.solver.kernels import evaluation
from nullcline.solver.kernels.base import (
    ALIVE,
    CLOCK_RATE,
    CLOCK_START,
    DIRECTION,
    LOG_LIMIT,
    CompiledOde,
    Flags,
    Floats,
)
from nullcline.solver.kernels.diagnostics import natural_rows

MODELS_KEPT = 64
# Below exp(-LOG_LIMIT) rates see a population squeezed into this many more e-folds, half of them
# at that depth. Its square is then still a double, and the rarer of two is still the rarer.
DEEPEST, HALF_DEPTH = 115.0, 1000.0
# Constraints are of order 1, and may be this far below 0.
SLACK = 1e-9
# In a budget's units, an implicit step costs one for each variable. It costs more if that is less
# than its work in elimination, per variable squared; or in the equations, for each operation and
# for each call such as exp.
ELIMINATION_WORK, OPERATION_WORK, CALL_WORK = 0.05, 0.005, 0.2


@dataclass(frozen=True, eq=False)
class _CompiledModel:
    code: MachineCode
    factored: Flags
    population: Flags
    scale: Floats
    # For each variable and then for time, the rows of the fourth function that hold frequencies.
    repeats: tuple[slice, ...]
    switched: SwitchedModel
    step_work: float


class Dynamics:
    """A system, ready to evaluate. Kernels take its `ode`, which is valid while this lives.

    A *factored* variable has x' = x g, and so keeps its sign. Its *rate* is g and its *working
    coordinate* is log |x|. For any other variable they are x' and x. A *population* is declared
    non-negative. An *angle* has a period in `periods`, where other variables have 0.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self._compiled = _compile(system.model)
        self.factored, self.population = self._compiled.factored, self._compiled.population
        self.scale = self._compiled.scale if system.scale is None else np.array(system.scale)
        self.size = len(self.scale)
        self._args = np.array([system.time, 0.0, 1.0, *[1.0] * self.size, *system.parameters])
        self.periods, self.forcing_period = np.zeros(self.size), 0.0
        if count := self._compiled.repeats[-1].stop:
            address, slots = self._compiled.code.addresses[3], self.slots([])
            turns = _evaluate(address, self._args, self.scale, count, slots, None)[0].tolist()
            *periods, self.forcing_period = (
                common_period(turns[r]) for r in self._compiled.repeats
            )
            self.periods = np.array(periods)

    @property
    def has_jumps(self) -> bool:
        """Whether the rates can be discontinuous in the state. Only `integrate` follows them."""
        return self.switched.switches.jumps

    def meets_jump(self, states: Floats, names: Sequence[str], values: Floats) -> bool:
        """Whether rows of states lie on both sides of a jump, with the named parameters' values."""
        if not (steps := self.switched.switches.jump_steps):
            return False
        address, rows = _compile_outputs(self.system.model, steps).addresses[0], len(states)
        varied = self.slots(names), np.tile(values, (rows, 1))
        sides = _evaluate(address, self.ode.args, states, len(steps), *varied)
        return bool((sides != sides[0]).any())

    @property
    def switched(self) -> SwitchedModel:
        return self._compiled.switched

    @property
    def step_work(self) -> float:
        """Of one step of an orbit, in a budget's units."""
        return self._compiled.step_work

    @property
    def ode(self) -> CompiledOde:
        """With arguments of its own, since kernels write to them."""
        flow, rates, linear = self._compiled.code.addresses[:3]
        args = self._args.copy()
        variables = self.factored, self.population, self.scale, self.periods
        return CompiledOde(flow, rates, linear, args, *variables, self._compiled.code.residuals)

    def launch(
        self, start: ArrayLike, running_clock: bool = False, backward: bool = False
    ) -> tuple[CompiledOde, Floats]:
        """The equations and the working coordinates for an orbit from `start`."""
        state = np.array(start, dtype=float)
        ode = self.ode
        direction = -1 if backward else 1
        ode.args[CLOCK_RATE], ode.args[DIRECTION] = running_clock * direction, direction
        ode.args[ALIVE : ALIVE + self.size] = np.where(self.factored, np.sign(state), 1.0)
        return ode, self.working(state)

    @property
    def sides(self) -> Floats:
        """-1 for each factored variable whose working coordinate stands for a negative value."""
        return self._args[ALIVE : ALIVE + self.size]

    def on_side_of(self, state: Floats) -> "Dynamics":
        """The same, with its factored variables on the side of zero where `state` has them."""
        mirrored = copy(self)
        mirrored._args = self._args.copy()
        mirrored.sides[:] = np.where(self.factored & (state < 0), -1.0, 1.0)
        return mirrored

    def admits(self, states: Floats, varied: Mapping[str, Floats] | None = None) -> Flags:
        """Which rows of states meet the model's constraints, to within rounding."""
        if not (constraints := self.system.model.constraints):
            return np.ones(len(states), bool)
        return np.asarray((self.evaluate(constraints, states, varied) >= -SLACK).all(axis=1))

    def working(self, states: Floats) -> Floats:
        """States in working coordinates, with 0 for a population that is absent."""
        inside = self.factored & (states != 0)
        return np.log(np.abs(states), out=np.array(states, dtype=float), where=inside)

    def natural(self, ode: CompiledOde, working: Floats) -> Floats:
        """Rows of working coordinates, as states."""
        return natural_rows(ode, np.ascontiguousarray(working))

    def slots(self, names: Sequence[str]) -> np.ndarray:
        """Where the named parameters stand in the arguments."""
        order = list(self.system.model.parameters) if names else []
        return np.array([ALIVE + self.size + order.index(name) for name in names], dtype=np.int64)

    def rates(self, states: Floats) -> Floats:
        ode = self.ode
        return _evaluate(ode.rates, ode.args, states, self.size, self.slots([]), None)

    def velocities(self, states: Floats) -> Floats:
        return self.rates(states) * np.where(self.factored, np.atleast_2d(states), 1.0)

    def linearise(
        self, states: Floats, names: Sequence[str] = (), values: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Rates and their derivatives at rows of states, and of the named parameters' `values`."""
        out = self.linear_rows(np.ascontiguousarray(np.atleast_2d(states), float), names, values)
        return out[:, : self.size], out[:, self.size :].reshape(-1, self.size, self.size)

    def linear_rows(self, states: Floats, names: Sequence[str], values: Floats | None) -> Floats:
        """The same, as kernels take it: a row for each state."""
        slots, rows = self.slots(names), _rows(values, len(states))
        return evaluation.jacobian_rows(self.ode, states, slots, rows)

    def jacobians(self, states: Floats, rates: Floats, rate_jacobians: Floats) -> Floats:
        """The Jacobians of x', from the results of `linearise`."""
        states = np.atleast_2d(states)
        jacobians = rate_jacobians * np.where(self.factored, states, 1.0)[:, :, None]
        diagonal = np.flatnonzero(self.factored)
        jacobians[:, diagonal, diagonal] += rates[:, diagonal]
        return jacobians

    def code_for(self, outputs: tuple[str, ...]) -> MachineCode:
        """One function from a state to these expressions."""
        return _compile_expressions(self.system.model, outputs)

    @property
    def diffusion(self) -> MachineCode:
        """One function from a state to the model's `diffusion`."""
        return _compile_outputs(self.system.model, self.system.model.diffusion)

    def evaluate(
        self, texts: tuple[str, ...], states: Floats, varied: Mapping[str, Floats] | None = None
    ) -> Floats:
        """Expressions at rows of states. `varied` gives parameters, or `t`, a value per row."""
        varied = varied or {}
        slots = [CLOCK_START if name == "t" else self.slots([name])[0] for name in varied]
        values = np.column_stack(list(varied.values())) if varied else None
        code = self.code_for(texts)
        slot_array = np.array(slots, dtype=np.int64)
        return _evaluate(code.addresses[0], self.ode.args, states, len(texts), slot_array, values)


def _rows(values: Floats | None, count: int) -> Floats:
    if values is None:
        return np.empty((count, 0))
    return np.ascontiguousarray(values, dtype=float).reshape(count, np.shape(values)[-1])


def _evaluate(
    address: int, args: Floats, states: Floats, width: int, slots: np.ndarray, values: Floats | None
) -> Floats:
    states = np.ascontiguousarray(np.atleast_2d(states), dtype=float)
    return evaluation.evaluate_rows(address, args, states, slots, _rows(values, len(states)), width)


def _bindings(model: Model) -> dict[sympy.Symbol, sympy.Expr]:
    first = ALIVE + len(model.variables)
    return {
        TIME: ARGS[CLOCK_START] + ARGS[CLOCK_RATE] * T,
        **{sympy.Symbol(name): Y[i] for i, name in enumerate(model.variables)},
        **{sympy.Symbol(name): ARGS[first + i] for i, name in enumerate(model.parameters)},
    }


@lru_cache(MODELS_KEPT)
def _compile_expressions(model: Model, texts: tuple[str, ...]) -> MachineCode:
    return _compile_outputs(model, tuple(model.expression(text) for text in texts))


@lru_cache(MODELS_KEPT)
def _compile_outputs(model: Model, outputs: tuple[sympy.Expr, ...]) -> MachineCode:
    return MachineCode([(outputs, _bindings(model))])


@lru_cache(MODELS_KEPT)
def _compile(model: Model) -> _CompiledModel:
    symbols = [sympy.Symbol(name) for name in model.variables]
    population = [variable.is_population for variable in model.variables.values()]
    changing = [*symbols, TIME]
    turns = [
        [] if declared else frequencies(model.rates, x, changing)
        for x, declared in zip(changing, [*population, False], strict=True)
    ]
    signs = {
        sympy.Symbol(name): sympy.Dummy(
            **{"positive" if q.domain == "positive" else "nonnegative": True}
        )
        for name, q in model.quantities.items()
        if q.domain != "real"
    }
    per_capita = [
        None if is_angle else per_capita_rate(rate, x, declared, signs)
        for rate, x, declared, is_angle in zip(
            model.rates, symbols, population, turns, strict=False
        )
    ]
    factored = [g is not None for g in per_capita]
    rates = [f if g is None else g for f, g in zip(model.rates, per_capita, strict=True)]
    rate_jacobians = jacobian(rates, symbols)
    flow = [Where(ARGS[ALIVE + i], ARGS[DIRECTION] * rate, 0) for i, rate in enumerate(rates)]
    natural = _bindings(model)
    working: Bindings = natural | {
        x: _from_working(i, factored[i], population[i]) for i, x in enumerate(symbols)
    }
    functions = [(flow, working), (rates, natural), (rates + rate_jacobians, natural)]
    if any(turns):
        functions.append(([each for listed in turns for each in listed], natural))
    frozen = natural | {TIME: ARGS[CLOCK_START]}
    code = MachineCode(functions, residuals=([*rates, _divisor(rates, symbols)], frozen))
    repeats = tuple(slice(*ends) for ends in pairwise(accumulate(map(len, turns), initial=0)))
    scale = [variable.scale for variable in model.variables.values()]
    switches, arguments = find_switches(model.rates, symbols), ALIVE + len(model.quantities)
    switched = SwitchedModel(switches, symbols, rates, factored, working, arguments)
    variables = np.array(factored), np.array(population), np.array(scale, float)
    return _CompiledModel(code, *variables, repeats, switched, _step_work(rates))


def _step_work(rates: Sequence[sympy.Expr]) -> float:
    parts, waiting = set(), list(rates)
    while waiting:
        if (part := waiting.pop()).args and part not in parts:
            parts.add(part)
            waiting += part.args
    calls = sum(not p.exp.is_Integer if p.is_Pow else type(p).__name__ in FUNCTIONS for p in parts)
    equations = OPERATION_WORK * sum(len(part.args) for part in parts) + CALL_WORK * calls
    return max(len(rates), ELIMINATION_WORK * len(rates) ** 2 + equations)


def _divisor(rates: Sequence[sympy.Expr], symbols: Sequence[sympy.Symbol]) -> sympy.Expr:
    """The product of all that the rates divide by, which changes sign at their poles."""
    powers = {power for rate in rates for power in rate.atoms(sympy.Pow)}
    bases = {p.base for p in powers if p.exp.is_negative and p.base.is_Add and p.base.has(*symbols)}
    return sympy.Mul(*bases)


def _from_working(index: int, factored: bool, population: bool) -> sympy.Expr:
    u = Y[index]
    if factored:
        depth = -LOG_LIMIT - u
        floored = -LOG_LIMIT - DEEPEST * depth / (depth + HALF_DEPTH)
        bounded = Where(Less(u, -LOG_LIMIT), floored, Where(Less(LOG_LIMIT, u), LOG_LIMIT, u))
        return ARGS[ALIVE + index] * sympy.exp(bounded)
    return Where(Less(u, 0), 0, u) if population else u

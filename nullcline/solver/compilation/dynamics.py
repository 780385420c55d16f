"""A model as machine code, and a system as the arguments of that code."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy
from numpy.typing import ArrayLike

from nullcline.models.expressions.symbolic import TIME, Less, Where
from nullcline.models.model import Model, System
from nullcline.solver.compilation.codegen import ARGS, Bindings, MachineCode, T, Y
from nullcline.solver.compilation.factoring import divide_out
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

_compiling = threading.Lock()


@dataclass(frozen=True, eq=False)
class _CompiledModel:
    code: MachineCode
    factored: Flags
    population: Flags
    scale: Floats


class Dynamics:
    """A system, ready to evaluate. Kernels take its `ode`, which is valid while this lives.

    A *factored* variable is a population with x' = x g. Its *rate* is g and its *working
    coordinate* is log x. For any other variable they are x' and x.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self._compiled = _compile(system.model)
        self.factored, self.population = self._compiled.factored, self._compiled.population
        self.scale = self._compiled.scale
        self.size = len(self.scale)
        self._args = np.array([system.time, 0.0, 1.0, *[1.0] * self.size, *system.parameters])

    @property
    def ode(self) -> CompiledOde:
        """With arguments of its own, since kernels write to them."""
        flow, rates, linear = self._compiled.code.addresses
        args = self._args.copy()
        return CompiledOde(flow, rates, linear, args, self.factored, self.population, self.scale)

    def launch(
        self, start: ArrayLike, running_clock: bool = False, backward: bool = False
    ) -> tuple[CompiledOde, Floats]:
        """The equations and the working coordinates for an orbit from `start`."""
        state = np.array(start, dtype=float)
        ode = self.ode
        ode.args[CLOCK_RATE], ode.args[DIRECTION] = running_clock, -1 if backward else 1
        alive = ~self.factored | (state > 0)
        ode.args[ALIVE : ALIVE + self.size] = alive
        return ode, self.working(state)

    def working(self, states: Floats) -> Floats:
        """States in working coordinates, with 0 for a population that is absent."""
        return np.log(states, out=np.array(states, dtype=float), where=self.factored & (states > 0))

    def natural(self, ode: CompiledOde, working: Floats) -> Floats:
        """Rows of working coordinates, as states."""
        return natural_rows(ode, np.ascontiguousarray(working))

    def slots(self, names: Sequence[str]) -> np.ndarray:
        """Where the named parameters stand in the arguments."""
        order = list(self.system.model.parameters)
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

    def evaluate(
        self, texts: tuple[str, ...], states: Floats, varied: Mapping[str, Floats] | None = None
    ) -> Floats:
        """Expressions at rows of states. `varied` gives parameters, or `t`, a value per row."""
        varied = varied or {}
        slots = [CLOCK_START if name == "t" else self.slots([name])[0] for name in varied]
        values = np.column_stack(list(varied.values())) if varied else None
        code = _compile_expressions(self.system.model, texts)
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
    with _compiling:
        return MachineCode([([model.expression(text) for text in texts], _bindings(model))])


@lru_cache(MODELS_KEPT)
def _compile(model: Model) -> _CompiledModel:
    symbols = [sympy.Symbol(name) for name in model.variables]
    population = [variable.is_population for variable in model.variables.values()]
    per_capita = [
        divide_out(rate, x) if is_population else None
        for rate, x, is_population in zip(model.rates, symbols, population, strict=True)
    ]
    factored = [g is not None for g in per_capita]
    rates = [f if g is None else g for f, g in zip(model.rates, per_capita, strict=True)]
    rate_jacobians = [rate.diff(x) for rate in rates for x in symbols]
    flow = [Where(ARGS[ALIVE + i], ARGS[DIRECTION] * rate, 0) for i, rate in enumerate(rates)]
    natural = _bindings(model)
    working: Bindings = natural | {
        x: _from_working(i, factored[i], population[i]) for i, x in enumerate(symbols)
    }
    with _compiling:
        code = MachineCode([(flow, working), (rates, natural), (rates + rate_jacobians, natural)])
    scale = [variable.scale for variable in model.variables.values()]
    return _CompiledModel(code, np.array(factored), np.array(population), np.array(scale, float))


def _from_working(index: int, factored: bool, population: bool) -> sympy.Expr:
    u = Y[index]
    if factored:
        bounded = Where(Less(u, -LOG_LIMIT), -LOG_LIMIT, Where(Less(LOG_LIMIT, u), LOG_LIMIT, u))
        return ARGS[ALIVE + index] * sympy.exp(bounded)
    return Where(Less(u, 0), 0, u) if population else u

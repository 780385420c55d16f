"""A scenario's events and thresholds, in the forms that kernels and the integrator take."""

from functools import lru_cache

import numpy as np
import sympy

from nullcline.models.disturbances import time_of
from nullcline.models.errors import InputError, quoted
from nullcline.models.expressions.printing import unparse
from nullcline.models.model import Model, Scenario
from nullcline.solver.compilation.codegen import ARGS, Y
from nullcline.solver.compilation.dynamics import MODELS_KEPT, Dynamics
from nullcline.solver.compilation.filippov import SwitchedModel
from nullcline.solver.compilation.tapes import record
from nullcline.solver.integration.piecewise import Watch
from nullcline.solver.kernels import jumps
from nullcline.solver.kernels.base import Flags, Floats, Indices
from nullcline.solver.kernels.intervals import Tape
from nullcline.solver.kernels.noisy_runs import SAME_TIME

# In one run, instants with events: a daily harvest for some years, and a second or two of work.
MAX_FIRINGS = 4000
_KINDS = {">": jumps.STRICT, ">=": jumps.WEAK, "==": jumps.CROSSING}


class Rulebook:
    """Its `rules` are valid while it lives."""

    def __init__(self, scenario: Scenario, dynamics: Dynamics) -> None:
        self.scenario, self.dynamics, model = scenario, dynamics, scenario.model
        self.events, names = scenario.disturbances.events, list(model.variables)
        self.levels = tuple(unparse(e.level) if e.trigger == "when" else "0" for e in self.events)
        changes = [change for event in self.events for change in event.changes]
        formulas = tuple(formula for _, formula in changes)
        self._code = dynamics.code_for(self.levels), dynamics.code_for(formulas)
        targets = [names.index(n) if n in names else -dynamics.slots([n])[0] for n, _ in changes]
        self.targets = np.array(targets, np.int64)
        self.parameters = [n for n in model.parameters if n in dict(changes)]
        kinds = [_KINDS[e.relation] if e.trigger == "when" else jumps.TIMED for e in self.events]
        self.kinds = np.array(kinds, np.int64)
        self.thresholds = by_variable(model, scenario.disturbances.threshold)
        # The same in working coordinates.
        self.floors = dynamics.working(self.thresholds)
        start = np.array(scenario.start)
        first = dynamics.evaluate(self.levels, start)[0]
        self._sides = np.where((first > 0) | ((first == 0) & (self.kinds == jumps.WEAK)), 1.0, -1.0)
        self.populations = populations_of(scenario, dynamics)

    def rules(self) -> jumps.Rules:
        """As they stand at the start of a run."""
        count, size = len(self.events), self.dynamics.size
        return jumps.Rules(
            self._code[0].addresses[0],
            self._code[1].addresses[0],
            self.kinds,
            np.cumsum([0, *(len(event.changes) for event in self.events)], dtype=np.int64),
            self.targets,
            self.thresholds,
            sides=self._sides.copy(),
            seen=np.zeros(count),
            due=np.zeros(count, bool),
            falling=np.zeros(size, bool),
            fired=np.zeros(count, np.int64),
            lost=np.zeros(size, bool),
            emptied=np.zeros(size, bool),
            state=np.empty(size),
            outputs=np.empty(self.targets.size),
        )

    def timetable(self) -> tuple[Floats, Indices]:
        """The times of the timed events in order, and which each is. Raises `InputError`."""
        model, span = self.scenario.model, self.scenario.span
        values = dict(zip(model.parameters, self.scenario.parameters, strict=True))
        times: list[Floats] = []
        for event in self.events:
            try:
                time = np.inf if event.trigger == "when" else time_of(event, model, values)
            except InputError as error:
                cause = str(error).rstrip(".")
                raise InputError(f"In the event {quoted(str(event))}: {cause}.") from None
            # One more than may happen is enough to end the run.
            count = min(span / time + 1, MAX_FIRINGS + 1) if event.trigger == "every" else 1
            own = time * np.arange(1.0, int(count) + 1)
            times.append(np.minimum(own[own <= span * (1 + SAME_TIME)], span))
        which = np.repeat(np.arange(len(times), dtype=np.int64), [len(own) for own in times])
        order = np.argsort(every := np.concatenate([np.empty(0), *times]), kind="stable")
        return every[order], which[order]

    def watch(self, sides: Floats, signs: Floats) -> Watch | None:
        """For conditions that change sides, by event; and after those, for thresholds."""
        model, count = self.scenario.model, len(self.events)
        wanted = np.concatenate([self.kinds != jumps.TIMED, (self.thresholds > 0) & (signs != 0)])
        guards = {
            k: _guard(model, self.dynamics.switched, self.levels[k] if k < count else k - count, k)
            for k in np.flatnonzero(wanted).tolist()
        }
        return Watch(guards, np.concatenate([sides, self.floors])) if guards else None


def populations_of(scenario: Scenario, dynamics: Dynamics) -> Flags:
    """The variables that an event leaves at 0 if it takes more than there is.

    They are declared so; or, as on the pages, their equation keeps their sign, its noise included.
    """
    model = scenario.model
    undeclared = np.array([not v.is_declared for v in model.variables.values()])
    keeps_sign = dynamics.factored & is_quiet_at_zero(model) & (dynamics.periods == 0)
    return dynamics.population | (undeclared & keeps_sign & (np.array(scenario.start) >= 0))


def is_quiet_at_zero(model: Model) -> Flags:
    """By variable: whether the noise in its own equation vanishes with it."""
    count = len(model.wiener)
    return np.array(
        [
            all(g.xreplace({x: sympy.S.Zero}) == 0 for g in model.diffusion[i * count :][:count])
            for i, x in enumerate(map(sympy.Symbol, model.variables))
        ]
    )


def by_variable(model: Model, amounts: tuple[tuple[str, float], ...]) -> Floats:
    given = dict(amounts)
    return np.array([given.get(name, 0.0) for name in model.variables])


@lru_cache(4 * MODELS_KEPT)
def _guard(model: Model, switched: SwitchedModel, level: str | int, place: int) -> Tape:
    """Of a condition's level or a variable's threshold, with its side or floor at this place."""
    extra = ARGS[switched.own_arguments + place]
    if isinstance(level, int):
        return record([Y[level] - extra], switched.bindings)
    # Rates see no population below 0, but a condition must, to find where it gets there.
    pairs = enumerate(zip(switched.variables, switched.factored, strict=True))
    plain: dict[sympy.Symbol, sympy.Expr] = {x: Y[i] for i, (x, log) in pairs if not log}
    return record([extra * model.expression(level)], {**switched.bindings, **plain})

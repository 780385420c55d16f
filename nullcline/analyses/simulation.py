"""One run of a model."""

import warnings
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from nullcline.analyses import inputs
from nullcline.analyses.inputs import Events, ModelLike, Number, Values
from nullcline.analyses.progress import stage
from nullcline.analyses.result import Json, ScenarioResult, named
from nullcline.analyses.tables import Table
from nullcline.models.errors import InputError
from nullcline.models.model import Scenario
from nullcline.solver.integration.disturbed import run_of, sampled_run
from nullcline.solver.integration.trajectory import Trajectory
from nullcline.solver.kernels.base import Floats

if TYPE_CHECKING:
    from nullcline.components.links.state import State

TABLE_ROWS = 21


class Simulation(ScenarioResult):
    """`t`, and `states` by name. `problem` says why the run stopped early, if it did.

    `jumps` lists the `t` of each, its `events`, and the variables that go `extinct` by a threshold.
    """

    _is_undisturbed = False

    def __init__(self, scenario: Scenario, run: Trajectory) -> None:
        super().__init__(scenario)
        self._run, self.t, self.problem = run, run.times, run.problem or None
        self.states: dict[str, Floats] = dict(zip(self.model.variables, run.states.T, strict=True))
        events, names = scenario.disturbances.events, list(self.states)
        self.jumps: list[Json] = [
            {
                "t": jump.time,
                "events": [str(events[k]) for k in jump.events],
                "extinct": [names[i] for i in jump.lost],
            }
            for jump in run.jumps
        ]

    def __getitem__(self, name: str) -> Floats:
        return self.t if name == "t" else self.states[inputs.variable(self.model, name)]

    def to_dict(self) -> Json:
        states = named(self.model, self._run.states.T)
        jumps = {"jumps": self.jumps} if self.scenario.disturbances.jumps else {}
        return {"t": self.t.tolist(), "states": states, "problem": self.problem, **jumps}

    def _records(self) -> Table:
        return self._table(self._run)

    def _summary(self) -> Table:
        if len(self.t) <= TABLE_ROWS:
            return self._records()
        return self._table(sampled_run(self.scenario, np.linspace(0, self.t[-1], TABLE_ROWS)))

    def _table(self, run: Trajectory) -> Table:
        return Table(["t", *self.states], np.column_stack([run.times, run.states]).tolist())

    def _notes(self) -> list[str]:
        quiet = "This is the run without noise. An ensemble has it." * self.scenario.is_noisy
        happened = ""
        if self.scenario.disturbances.jumps:
            from nullcline.components.panels.jumps import events_note

            happened = events_note(self.scenario, self._run)
        return [*filter(None, [quiet, happened, self.problem])]

    def _figure(self, state: "State") -> Json:
        from nullcline.components.panels.time_series import time_series

        return time_series(state, self._run if len(self.t) else run_of(self.scenario), None)[0]


def simulate(
    model: ModelLike,
    values: Values = None,
    *,
    until: Number | None = None,
    times: ArrayLike | None = None,
    events: Events = None,
    threshold: Values = None,
) -> Simulation:
    """Integrate from time 0, sampled where the curves bend or else at the given `times`.

    A run that cannot finish is returned as far as it got, with a warning. At a jump there are
    two samples, but one at a given time has the state after it.
    """
    at = None if times is None else _checked(times)
    if at is not None and until is None:
        until = at[-1]
    scenario = inputs.disturbed(
        inputs.scenario_from(model, values, until), events, {"threshold": threshold}
    )
    if at is not None and at[-1] > scenario.span:
        raise InputError("The times go beyond the end of the run.")
    with stage("Integrating"):
        run = run_of(scenario) if at is None else sampled_run(scenario, at)
    if run.problem:
        warnings.warn(run.problem, stacklevel=2)
    return Simulation(scenario, run)


def _checked(times: ArrayLike) -> Floats:
    at = np.array([inputs.number("A time", time) for time in np.ravel(times)])
    if not at.size or at[0] < 0 or (np.diff(at) < 0).any():
        raise InputError("The times must be in order, and none can be negative.")
    return at

"""Many runs with noise."""

import warnings
from typing import TYPE_CHECKING, Literal

import numpy as np

from nullcline.analyses import inputs
from nullcline.analyses.inputs import Events, ModelLike, Number, Values
from nullcline.analyses.progress import stage
from nullcline.analyses.result import Json, ScenarioResult
from nullcline.analyses.tables import Table
from nullcline.models.errors import InputError
from nullcline.models.model import Scenario
from nullcline.solver.chance import ensembles as solver
from nullcline.solver.kernels.base import Floats

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

    from nullcline.components.links.state import State

TABLE_ROWS = 11


class Ensemble(ScenarioResult):
    """At the times `t`, by variable: `mean`, `sd`, `quantiles` by level, and the share `extinct`
    with its 95 % `extinct_interval`. `problem` says why they end early, if they do."""

    _is_undisturbed = False

    def __init__(self, scenario: Scenario, found: solver.Ensemble, seed: int) -> None:
        super().__init__(scenario)
        self._found, self.t, self.runs, self.seed = found, found.times, found.runs, seed
        self.problem, self.notes, self.step = found.problem or None, list(found.notes), found.step
        self.mean, self.sd = self._named(found.mean), self._named(found.deviation)
        self.extinct = self._named(found.extinct)
        self.quantiles = {
            name: dict(zip(solver.LEVELS, levels.T, strict=True))
            for name, levels in self._named(found.quantiles).items()
        }
        ends = solver.share_interval(found.extinct, found.runs)
        exact = not scenario.is_noisy
        self.extinct_interval = self._named(np.array([found.extinct] * 2 if exact else ends))

    def to_dict(self) -> Json:
        keys = ("mean", "sd", "extinct", "extinct_interval")
        return {
            "t": self.t.tolist(),
            **{key: {n: xs.tolist() for n, xs in getattr(self, key).items()} for key in keys},
            "quantiles": {
                name: {str(level): xs.tolist() for level, xs in levels.items()}
                for name, levels in self.quantiles.items()
            },
            **{key: getattr(self, key) for key in ("runs", "seed", "step", "problem", "notes")},
        }

    def plot(self, what: Literal["runs", "extinction"] = "runs") -> "Figure":
        """The page's figure of the runs, or of the share extinct."""
        from nullcline.components.panels.ensemble import extinction_figure

        if what not in ("runs", "extinction"):
            raise InputError('An ensemble can plot "runs" or "extinction".')
        if what == "runs":
            return super().plot()
        return self._standalone(extinction_figure(self.scenario, self._found))

    def _named(self, values: Floats) -> dict[str, Floats]:
        return dict(zip(self.model.variables, values.T, strict=True))

    def _records(self) -> Table:
        columns = {"t": self.t}
        for name in self.model.variables:
            columns |= {f"{name} mean": self.mean[name], f"{name} sd": self.sd[name]}
            columns |= {f"{name} {level:.0%}": xs for level, xs in self.quantiles[name].items()}
            columns[f"{name} extinct"] = self.extinct[name]
        return Table(list(columns), np.column_stack(list(columns.values())).tolist())

    def _summary(self) -> Table:
        head, rows, _ = self._records()
        kept = [
            k for k, name in enumerate(head) if not name.endswith((" sd", " 25%", " 50%", " 75%"))
        ]
        chosen = np.unique(np.linspace(0, len(rows) - 1, TABLE_ROWS).round().astype(int))
        return Table([head[k] for k in kept], np.array(rows)[chosen][:, kept].tolist())

    def _preface(self) -> list[str]:
        from nullcline.components.panels.ensemble import noise_notes

        if not self.scenario.is_noisy:
            return ["There is no noise, so every run is the same."]
        return [f"{self.runs} runs, seed {self.seed}.", *noise_notes(self.scenario, self._found)]

    def _notes(self) -> list[str]:
        from nullcline.components.panels.ensemble import extinction_note

        shares = extinction_note(self.scenario, self._found)
        return [*filter(None, [shares, *self.notes, self.problem])]

    def _view(self) -> dict[str, str | float]:
        from nullcline.components.links.chance import MOST_RUNS, TAB

        return {"page.tab": TAB, "noise.runs": min(self.runs, MOST_RUNS), "noise.seed": self.seed}

    def _figure(self, state: "State") -> Json:
        from nullcline.components.panels.ensemble import spread_figure

        return spread_figure(self.scenario, self._found)


def ensemble(
    model: ModelLike,
    values: Values = None,
    *,
    until: Number | None = None,
    runs: int | str = solver.RUNS,
    seed: int | str = solver.SEED,
    environmental: Values = None,
    demographic: Values = None,
    threshold: Values = None,
    events: Events = None,
) -> Ensemble:
    """Seeded runs of dx = f dt + σ x dW₁ + √(v x) dW₂, in Itô's sense, with σ and v by variable.

    A variable that is no population gets σ dW. One that reaches 0 or its `threshold` is extinct.
    """
    amounts = {"environmental": environmental, "demographic": demographic, "threshold": threshold}
    scenario = inputs.disturbed(inputs.scenario_from(model, values, until), events, amounts)
    count = inputs.count("The number of runs", runs, 1, solver.MAX_RUNS)
    checked_seed = inputs.count("The seed", seed, 0, solver.MAX_SEED)
    with stage("Running the ensemble"):
        found = solver.ensemble(scenario, count, checked_seed)
    for warning in filter(None, [*found.notes, found.problem]):
        warnings.warn(warning, stacklevel=2)
    return Ensemble(scenario, found, checked_seed)

"""Morris screening of a run's parameters."""

from typing import TYPE_CHECKING, Literal

from nullcline.analyses import inputs
from nullcline.analyses.dashboard import page_state
from nullcline.analyses.inputs import ModelLike, Number, Values
from nullcline.analyses.progress import stage
from nullcline.analyses.result import Json, ScenarioResult
from nullcline.analyses.tables import Table
from nullcline.components.panels.words import screening_notes
from nullcline.models.errors import InputError, quoted
from nullcline.models.model import Scenario
from nullcline.models.numbers import rounded
from nullcline.solver.inference.sensitivity import LEAST_PATHS, PATHS, Screening, morris

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

    from nullcline.components.links.state import State

MAX_PATHS = 1000


class Sensitivity(ScenarioResult):
    """`mu_star` and `sigma` of each parameter at the times `t`, the most influential first."""

    def __init__(self, scenario: Scenario, variable: str, spread: float, found: Screening) -> None:
        super().__init__(scenario)
        self.variable, self.spread, self.t, self._found = variable, spread, found.times, found
        order = found.by_influence
        self.mu_star = {found.parameters[k]: found.mu_star[k] for k in order}
        self.sigma = {found.parameters[k]: found.sigma[k] for k in order}

    def to_dict(self) -> Json:
        found = self._found
        return {
            "variable": self.variable,
            "t": self.t.tolist(),
            "mu_star": {name: values.tolist() for name, values in self.mu_star.items()},
            "sigma": {name: values.tolist() for name, values in self.sigma.items()},
            "skipped": list(found.skipped),
            "paths": found.paths,
            "failed_paths": found.failed_paths,
            "unbounded_runs": found.unbounded_runs,
            "unbounded": list(found.unbounded),
            "unrun_paths": found.unrun_paths,
        }

    def plot(self, measure: Literal["mu_star", "sigma"] = "mu_star") -> "Figure":
        """The page's figure of one measure."""
        if measure not in ("mu_star", "sigma"):
            raise InputError(f"The measure is 'mu_star' or 'sigma', not {quoted(str(measure))}.")
        return self._standalone(self._figure(self._state(), measure))

    def _records(self) -> Table:
        rows = [
            [name, *row]
            for name, values in self.mu_star.items()
            for row in zip(self.t, values, self.sigma[name], strict=True)
        ]
        return Table(["parameter", "t", "mu_star", "sigma"], rows)

    def _summary(self) -> Table:
        rows = [
            [name, *(rounded(x, 3) for x in (values.mean(), values[-1], self.sigma[name][-1]))]
            for name, values in self.mu_star.items()
        ]
        return Table(["parameter", "mean mu*", "mu* at the end", "sigma at the end"], rows)

    def _notes(self) -> list[str]:
        return [f"Effects on {self.variable}.", *screening_notes(self._found, self.spread)]

    def _view(self) -> dict[str, str | float]:
        return {
            "page.tab": "sensitivity",
            "morris.show": self.variable,
            "morris.spread": self.spread,
        }

    def _figure(self, state: "State", measure: str = "mu_star") -> Json:
        from nullcline.components.panels.sensitivity import sensitivity_figures

        return sensitivity_figures(state, self._found)[measure.replace("_", "-")]


def sensitivity(
    model: ModelLike,
    values: Values = None,
    *,
    variable: str | None = None,
    spread: Number | None = None,
    paths: int = PATHS,
    until: Number | None = None,
) -> Sensitivity:
    """Each parameter's effect on a `variable`, when all vary by `spread` per cent either way."""
    scenario = inputs.scenario_from(model, values, until)
    view: dict[str, str | float] = {}
    if variable is not None:
        view["morris.show"] = inputs.variable(scenario.model, variable)
    if spread is not None:
        view["morris.spread"] = inputs.number("spread", spread)
    chosen, paths = (
        page_state(scenario, view).morris,
        inputs.count("paths", paths, LEAST_PATHS, MAX_PATHS),
    )
    with stage("Screening the parameters"):
        found = morris(scenario, chosen.show, chosen.spread / 100, paths)
    return Sensitivity(scenario, chosen.show, chosen.spread, found)

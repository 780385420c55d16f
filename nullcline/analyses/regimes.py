"""The regime map."""

from typing import TYPE_CHECKING

from nullcline.analyses import inputs
from nullcline.analyses.bifurcations import map_view
from nullcline.analyses.grids import MAX_SIZE, OutcomeGrid
from nullcline.analyses.inputs import ModelLike, Number, Ranges, Values
from nullcline.analyses.progress import stage
from nullcline.analyses.result import Json
from nullcline.components.panels.words import regime_name
from nullcline.models.model import Scenario, System
from nullcline.solver.continuation.bifurcation_curves import Axes, local_curves
from nullcline.solver.continuation.homoclinic_curves import homoclinic_curves
from nullcline.solver.long_run import regimes as solver

if TYPE_CHECKING:
    from nullcline.components.links.state import State


class RegimeMap(OutcomeGrid):
    """The long-run outcomes over two parameters. Its plot adds the bifurcation curves."""

    def __init__(
        self, scenario: Scenario, system: System, axes: Axes, found: solver.RegimeMap
    ) -> None:
        centres = {axes[0].name: found.xs, axes[1].name: found.ys}
        names = [regime_name(system.model, regime) for regime in found.regimes]
        super().__init__(scenario, system, centres, found.cells, names)
        self._axes, self._found = axes, found

    def _view(self) -> dict[str, str | float]:
        return super()._view() | map_view(self._axes)

    def _figure(self, state: "State") -> Json:
        from nullcline.components.panels.regime_map import regime_figure

        diagrams = [
            curves(state.system, self._axes) for curves in (local_curves, homoclinic_curves)
        ]
        return regime_figure(self.model, self._axes, self._found, diagrams)


def regime_map(
    model: ModelLike, values: Values = None, *, vary: Ranges, size: int = 100, at: Number = 0
) -> RegimeMap:
    """The long-run outcomes in `size` by `size` cells, over the two ranges in `vary`."""
    scenario = inputs.scenario_from(model, values)
    system, (across, up) = inputs.frozen(scenario, at), inputs.axes_from(scenario.model, vary, (2,))
    with stage("Mapping the regimes"):
        found = solver.regime_map(system, across, up, inputs.count("size", size, 2, MAX_SIZE))
    return RegimeMap(scenario, system, (across, up), found)

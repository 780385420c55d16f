"""The regime map."""

from typing import TYPE_CHECKING

from nullcline.analyses import inputs
from nullcline.analyses.bifurcations import map_view
from nullcline.analyses.grids import MAX_SIZE, OutcomeGrid
from nullcline.analyses.inputs import ModelLike, Number, Ranges, Values
from nullcline.analyses.progress import stage
from nullcline.analyses.result import Json
from nullcline.components.panels.words import regime_name
from nullcline.solver.long_run import regimes as solver
from nullcline.solver.structure.restriction import Restriction

if TYPE_CHECKING:
    from nullcline.components.links.state import State


class RegimeMap(OutcomeGrid):
    """The long-run outcomes over two parameters. Its plot adds the bifurcation curves."""

    def __init__(self, restriction: Restriction, found: solver.RegimeMap) -> None:
        across, up = self._axes = restriction.axes
        names = [regime_name(restriction.model, r, not restriction.totals) for r in found.regimes]
        centres = {across.name: found.xs, up.name: found.ys}
        super().__init__(restriction.scenario, restriction, centres, found.cells, names)
        self._along, self._found = restriction, found

    def _view(self) -> dict[str, str | float]:
        return super()._view() | map_view(self._axes)

    def _figure(self, state: "State") -> Json:
        from nullcline.components.panels.regime_map import regime_figure

        diagrams = [self._along.local_curves(), *self._along.global_curves()]
        return regime_figure(self._along, self._found, diagrams)


def regime_map(
    model: ModelLike, values: Values = None, *, vary: Ranges, size: int = 100, at: Number = 0
) -> RegimeMap:
    """The long-run outcomes in `size` by `size` cells, over the two ranges in `vary`."""
    scenario = inputs.scenario_from(model, values)
    restriction = inputs.restricted(scenario, at, inputs.axes_from(scenario.model, vary, (2,)))
    with stage("Mapping the regimes"):
        return RegimeMap(
            restriction, restriction.regime_map(inputs.count("size", size, 2, MAX_SIZE))
        )

"""Basins of attraction."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from nullcline.analyses import inputs
from nullcline.analyses.dashboard import page_state
from nullcline.analyses.grids import MAX_SIZE, OutcomeGrid
from nullcline.analyses.inputs import ModelLike, Number, Ranges, Values
from nullcline.analyses.phase_portrait import plane_view, portrait_figure
from nullcline.analyses.progress import stage
from nullcline.analyses.result import Json
from nullcline.components.panels.words import limit_set_names
from nullcline.solver.long_run import basins as solver

if TYPE_CHECKING:
    from nullcline.components.links.state import State


class Basins(OutcomeGrid):
    """Where the orbit from each cell of a plane ends."""

    def __init__(self, state: "State", view: dict[str, str | float], found: solver.Basins) -> None:
        centres = dict(zip(state.phase.names, (found.xs, found.ys), strict=True))
        names = limit_set_names(state.model, found.limit_sets, not state.restriction.totals)
        super().__init__(state.scenario, state.restriction, centres, found.cells, names)
        self._settings, self._found = view, found

    def _view(self) -> dict[str, str | float]:
        return super()._view() | self._settings | {"phase.basins": "on"}

    def _figure(self, state: "State") -> Json:
        from nullcline.components.panels.basins import basin_traces

        figure = portrait_figure(state)
        return figure | {
            "data": basin_traces(self.model, self._found, not state.restriction.totals)
            + figure["data"]
        }


def basins(
    model: ModelLike,
    values: Values = None,
    *,
    plane: Sequence[str] | None = None,
    window: Ranges | None = None,
    size: int = 80,
    at: Number = 0,
) -> Basins:
    """In `size` by `size` cells of a phase portrait's plane. Other variables start where the
    scenario's run ends."""
    from nullcline.components.panels.basins import basin_plane

    scenario = inputs.scenario_from(model, values)
    view = plane_view(scenario.model, plane, window)
    state = page_state(
        scenario, view, inputs.number("The time", at) * scenario.model.depends_on_time
    )
    with stage("Finding the basins"):
        cells = inputs.count("size", size, 2, MAX_SIZE)
        return Basins(state, view, state.restriction.basins(basin_plane(state), cells))

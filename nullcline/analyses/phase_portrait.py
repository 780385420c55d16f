"""The phase portrait."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from nullcline.analyses import inputs
from nullcline.analyses.inputs import ModelLike, Number, Ranges, Values
from nullcline.analyses.progress import stage
from nullcline.analyses.result import Json, ScenarioResult
from nullcline.analyses.tables import Table
from nullcline.components.links.settings import write_interval
from nullcline.models.errors import InputError
from nullcline.models.model import Model, Scenario
from nullcline.solver.kernels.base import Floats
from nullcline.solver.structure.restriction import Restriction

if TYPE_CHECKING:
    from nullcline.components.links.state import State

# The traces that are part of the portrait's mathematics, by how their ids begin or end.
_FIRST, _LAST = (
    ("nullcline-", "trajectory", "kept", "rate"),
    ("-manifold", "-cycle", "-equilibria", "-slice"),
)


class PhasePortrait(ScenarioResult):
    """`curves` by name: nullclines, manifolds, cycles, runs and equilibria.

    Each is a list of pieces, and each piece holds the values of the plotted `variables`.
    """

    def __init__(
        self, scenario: Scenario, restriction: Restriction, view: dict[str, str | float]
    ) -> None:
        super().__init__(scenario, restriction)
        self._settings = view
        state = self._state()
        self._drawn = portrait_figure(state)
        names = state.phase.names
        self.variables = [*names, f"d{names[0]}/dt"] if len(names) == 1 else list(names)
        self.curves = {
            trace["uid"]: pieces
            for trace in self._drawn["data"]
            if trace["uid"].startswith(_FIRST) or trace["uid"].endswith(_LAST)
            if (pieces := self._pieces(trace))
        }

    def to_dict(self) -> Json:
        curves = {
            name: [{variable: xs.tolist() for variable, xs in piece.items()} for piece in pieces]
            for name, pieces in self.curves.items()
        }
        return {"variables": self.variables, "curves": curves}

    def _pieces(self, trace: Json) -> list[dict[str, Floats]]:
        points = np.column_stack([trace[axis] for axis in "xyz"[: len(self.variables)]])
        parts = np.split(points, np.flatnonzero(np.isnan(points).any(axis=1)))
        whole = [part[~np.isnan(part).any(axis=1)] for part in parts]
        return [dict(zip(self.variables, part.T, strict=True)) for part in whole if len(part)]

    def _records(self) -> Table:
        rows = [
            [name, number, *point]
            for name, pieces in self.curves.items()
            for number, piece in enumerate(pieces, start=1)
            for point in zip(*piece.values(), strict=True)
        ]
        return Table(["curve", "piece", *self.variables], rows)

    def _summary(self) -> Table:
        rows = [
            [name, len(pieces), sum(len(piece[self.variables[0]]) for piece in pieces)]
            for name, pieces in self.curves.items()
        ]
        return Table(["curve", "pieces", "points"], rows)

    def _notes(self) -> list[str]:
        return [self._drawn["summary"], *filter(None, [self._drawn.get("note")])]

    def _view(self) -> dict[str, str | float]:
        return super()._view() | self._settings

    def _figure(self, state: "State") -> Json:
        return self._drawn


def phase_portrait(
    model: ModelLike,
    values: Values = None,
    *,
    plane: Sequence[str] | None = None,
    window: Ranges | None = None,
    starts: Sequence[Mapping[str, Number]] = (),
    until: Number | None = None,
    at: Number = 0,
) -> PhasePortrait:
    """In the `plane` of two variables, or the space of three, with runs from further `starts`.

    A `window`, such as `{"x": (0, 4), "y": (0, 2)}`, also chooses the plane.
    """
    scenario = inputs.scenario_from(model, values, until)
    view = plane_view(scenario.model, plane, window)
    if starts:
        kept = [scenario.with_values(_of_variables(scenario.model, s)).start for s in starts]
        view["phase.kept"] = ";".join(",".join(map(repr, start)) for start in kept)
    with stage("Drawing the phase portrait"):
        return PhasePortrait(scenario, inputs.restricted(scenario, at), view)


def plane_view(
    model: Model, plane: Sequence[str] | None, window: Ranges | None
) -> dict[str, str | float]:
    view: dict[str, str | float] = {}
    names = list(plane.split(",") if isinstance(plane, str) else plane or window or ())
    if names:
        view["phase.plane"] = ",".join(inputs.variable(model, name) for name in names)
    if window:
        if not isinstance(window, Mapping) or len(names) != 2 or set(window) != set(names):
            raise InputError("A window gives a range for each of the plane's two variables.")
        ranges = (write_interval(inputs.interval(name, window[name])) for name in names)
        view["phase.zoom"] = ",".join(ranges)
    return view


def portrait_figure(state: "State") -> Json:
    """As on the page, with the cycles that its slower lane adds."""
    from nullcline.components.panels.frame import frame
    from nullcline.components.panels.outlook import outlook
    from nullcline.components.panels.reply import Request

    reply = frame(state, Request(path=""))
    figure = reply.plots["phase-portrait"]
    cycles = outlook(state, Request(path="")).layers["phase-portrait"]
    note = "" if len(state.phase.names) == 3 else reply.slots["phase-note"]
    return figure | {"data": figure["data"] + cycles, "note": note}


def _of_variables(model: Model, start: Mapping[str, Number]) -> dict[str, Number]:
    if not isinstance(start, Mapping):
        raise InputError('Give each start by name, such as {"x": 1, "y": 2}.')
    return {inputs.variable(model, name): value for name, value in start.items()}

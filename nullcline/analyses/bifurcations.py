"""Bifurcation diagrams in one and two parameters."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from nullcline.analyses import inputs
from nullcline.analyses.inputs import ModelLike, Number, Ranges, Values
from nullcline.analyses.progress import stage
from nullcline.analyses.result import Json, ScenarioResult, named, pairs
from nullcline.analyses.tables import Table
from nullcline.components.links.settings import write_interval
from nullcline.solver.axis import Axis
from nullcline.solver.continuation.points import Point
from nullcline.solver.structure.restriction import Restriction

if TYPE_CHECKING:
    from nullcline.components.links.state import State

# Kinds of point that the JSON lists under keys of their own.
_LISTED_APART = {"cycle-transcritical": "cycle_invasions", "cycle-pitchfork": "cycle_pitchforks"}
# Points, branches, problems and notes.
_Found = tuple[list[Point], list[Json], list[str], list[str]]


@dataclass(frozen=True)
class BifurcationPoint:
    kind: str
    parameters: dict[str, float]
    state: dict[str, float]
    detail: str | None
    period: float | None


class Diagram(ScenarioResult):
    """`points`; `branches`, as in the JSON; and `problems`, which name what was not finished."""

    def __init__(self, restriction: Restriction) -> None:
        super().__init__(restriction.scenario, restriction)
        self._along, self._axes = restriction, restriction.axes
        self._names = [axis.name for axis in self._axes]
        analysis = _one_parameter if len(self._axes) == 1 else _two_parameters
        points, self.branches, self.problems, self.notes = analysis(restriction)
        self.orbit_diagram = _orbit_diagram(restriction) if len(self._axes) == 1 else {}
        self.points = [
            BifurcationPoint(
                point.kind,
                dict(zip(self._names, point.values, strict=True)),
                named(self.model, point.state),
                point.detail or None,
                point.period,
            )
            for point in points
        ]

    def to_dict(self) -> Json:
        listed: Json = {key: [] for key in ("points", *_LISTED_APART.values())}
        for point in self.points:
            listed[_LISTED_APART.get(point.kind, "points")].append(dict(vars(point)))
        keys = ("branches", "orbit_diagram", "problems", "notes")
        return listed | {key: getattr(self, key) for key in keys} | self._structure()

    def _records(self) -> Table:
        """Every point of every branch, then the bifurcation points, which have no branch."""
        variables = list(self.model.variables)
        rows: list[Sequence[object]] = []
        for number, branch in enumerate(self.branches, start=1):
            count = len(branch["parameters"][self._names[0]])
            blank = [None] * count
            columns = [[number] * count, [branch["kind"]] * count, *branch["parameters"].values()]
            for key in ("states", "min", "max"):
                columns += [branch[key][name] if key in branch else blank for name in variables]
            rows += zip(
                *columns, branch.get("period", blank), branch.get("stable", blank), strict=True
            )
        no_bounds = [None] * 2 * len(variables)
        rows += [
            (None, p.kind, *p.parameters.values(), *p.state.values(), *no_bounds, p.period, None)
            for p in self.points
        ]
        bounds = [f"{name} {side}" for side in ("min", "max") for name in variables]
        return Table(
            ["branch", "kind", *self._names, *variables, *bounds, "period", "stable"], rows
        )

    def _summary(self) -> Table:
        rows = [
            [p.kind, *p.parameters.values(), *p.state.values(), p.detail or ""] for p in self.points
        ]
        head = ["kind", *self._names, *self.model.variables, ""]
        return Table(head, rows, "No bifurcation point.")

    def _notes(self) -> list[str]:
        kinds = Counter(branch["kind"] for branch in self.branches)
        counts = ", ".join(f"{count} {kind}" for kind, count in kinds.items())
        return [f"Branches: {counts or 'none'}.", *self.notes, *self.problems]

    def _view(self) -> dict[str, str | float]:
        if len(self._axes) == 2:
            return super()._view() | map_view(self._axes)
        (axis,) = self._axes
        interval = write_interval((axis.low, axis.high))
        return super()._view() | {"diagram.vary": axis.name, "diagram.range": interval}

    def _figure(self, state: "State") -> Json:
        from nullcline.components.panels.bifurcation import bifurcation
        from nullcline.components.panels.regime_map import regime_figure
        from nullcline.components.panels.reply import Request

        if len(self._axes) == 1:
            return bifurcation(state, Request(path="", stage=1)).plots["bifurcation"]
        diagrams = [self._along.local_curves(), *self._along.global_curves()]
        return regime_figure(self._along, None, diagrams)


def bifurcate(model: ModelLike, values: Values = None, *, vary: Ranges, at: Number = 0) -> Diagram:
    """Branches and bifurcations over one or two ranges, as in `vary={"lambda": (0, 12)}`."""
    scenario = inputs.scenario_from(model, values)
    axes = inputs.axes_from(scenario.model, vary, (1, 2))
    return Diagram(inputs.restricted(scenario, at, axes))


def map_view(axes: Sequence[Axis]) -> dict[str, str | float]:
    view: dict[str, str | float] = {"page.tab": "map"}
    for side, axis in zip(("across", "up"), axes, strict=True):
        view |= {
            f"map.{side}": axis.name,
            f"map.{side}-range": write_interval((axis.low, axis.high)),
        }
    return view


def _one_parameter(restriction: Restriction) -> _Found:
    model, (axis,) = restriction.model, restriction.axes
    with stage("Following equilibria"):
        steady = restriction.equilibrium_diagram()
    with stage("Following cycles"):
        cycles = restriction.cycle_diagram()
    branches: list[Json] = [
        {
            "kind": "equilibrium",
            "parameters": {axis.name: b.values.tolist()},
            "states": named(model, b.states.T),
            "stable": _per_point(b.stability),
        }
        for b in steady.branches
    ]
    branches += [
        {
            "kind": "cycle",
            "parameters": {axis.name: b.values.tolist()},
            "min": named(model, b.low.T),
            "max": named(model, b.high.T),
            "period": b.periods.tolist(),
            "multipliers": [pairs(multipliers) for multipliers in b.multipliers],
            "stable": _per_point(b.stability),
        }
        for b in cycles.branches
    ]
    points = sorted(steady.points + cycles.points, key=lambda point: point.values)
    problems = [*steady.problems, *cycles.problems]
    return points, branches, problems, [*steady.notes, *cycles.notes]


def _orbit_diagram(restriction: Restriction) -> Json:
    with stage("Drawing the orbit diagram"):
        columns = zip(restriction.model.variables, restriction.orbit_diagram(), strict=False)
    return {name: {"values": xs.tolist(), "maxima": ys.tolist()} for name, (xs, ys) in columns}


def _two_parameters(restriction: Restriction) -> _Found:
    axes = restriction.axes
    with stage("Following bifurcation curves"):
        diagrams = [restriction.local_curves()]
    with stage("Following curves of cycles"):
        diagrams += restriction.global_curves()
    branches = [
        {
            "kind": curve.kind,
            "parameters": {a.name: v.tolist() for a, v in zip(axes, curve.values.T, strict=True)},
            "states": named(restriction.model, curve.states.T),
        }
        for diagram in diagrams
        for curve in diagram.curves
    ]
    points = [point for diagram in diagrams for point in diagram.points]
    return points, branches, [problem for diagram in diagrams for problem in diagram.problems], []


def _per_point(stability: np.ndarray) -> list[bool]:
    """Each point takes the stability of the step that leaves it."""
    return [bool(value < 0) for value in (*stability, stability[-1])]

"""What can happen in the long run."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from nullcline.analyses import inputs
from nullcline.analyses.inputs import ModelLike, Number, Values
from nullcline.analyses.phase_portrait import portrait_figure
from nullcline.analyses.progress import stage
from nullcline.analyses.result import Json, ScenarioResult, named, pairs
from nullcline.analyses.tables import DIGITS, Table
from nullcline.models.model import Model, Scenario, System
from nullcline.models.numbers import rounded
from nullcline.solver.long_run.attractors import AttractorSearch, find_attractors, omega_limit, same
from nullcline.solver.long_run.cycles import Cycle
from nullcline.solver.long_run.limit_sets import LimitSet

if TYPE_CHECKING:
    from nullcline.components.links.state import State

_FLAGS = {
    "closed_orbits": "Orbits are closed, and attract nothing.",
    "unbounded": "Some orbits grow without bound.",
    "undecided": "Some orbits could not be decided.",
}


@dataclass(frozen=True)
class Attractor:
    """`state` is the equilibrium, or a point of the motion. Only a cycle has a `period`."""

    kind: str
    state: dict[str, float]
    min: dict[str, float]
    max: dict[str, float]
    period: float | None = None
    multipliers: list[complex] | None = None

    def to_dict(self) -> Json:
        if self.kind == "equilibrium":
            return {"kind": self.kind, "state": self.state}
        described = {"kind": self.kind, "min": self.min, "max": self.max}
        if self.multipliers is None:
            return described
        return described | {"period": self.period, "multipliers": pairs(self.multipliers)}


class Attractors(ScenarioResult):
    """A sequence of `Attractor`, with the flags `closed_orbits`, `unbounded` and `undecided`."""

    def __init__(
        self, scenario: Scenario, system: System, search: AttractorSearch, found: list[LimitSet]
    ) -> None:
        super().__init__(scenario, system)
        self.attractors = [_labelled(self.model, limit_set) for limit_set in found]
        self.closed_orbits, self.unbounded = search.closed_orbits, search.unbounded
        self.undecided = search.undecided

    def __getitem__(self, index: int) -> Attractor:
        return self.attractors[index]

    def __iter__(self) -> Iterator[Attractor]:
        return iter(self.attractors)

    def __len__(self) -> int:
        return len(self.attractors)

    def to_dict(self) -> Json:
        flags = {name: getattr(self, name) for name in _FLAGS}
        return {"attractors": [attractor.to_dict() for attractor in self], **flags}

    def _records(self) -> Table:
        names = self.model.variables
        head = ["kind", *(f"{name} {side}" for name in names for side in ("min", "max")), "period"]
        rows = [
            [a.kind, *(side[name] for name in names for side in (a.min, a.max)), a.period]
            for a in self
        ]
        return Table(head, rows)

    def _summary(self) -> Table:
        def reach(low: float, high: float) -> str | float:
            return low if low == high else f"{rounded(low, DIGITS)} to {rounded(high, DIGITS)}"

        rows = [[a.kind, *map(reach, a.min.values(), a.max.values()), a.period or ""] for a in self]
        return Table(["kind", *self.model.variables, "period"], rows, "No attractor.")

    def _notes(self) -> list[str]:
        return [text for name, text in _FLAGS.items() if getattr(self, name)]

    def _figure(self, state: "State") -> Json:
        return portrait_figure(state)


def attractors(model: ModelLike, values: Values = None, *, at: Number = 0) -> Attractors:
    """The attractors that coexist. A model that depends on time is frozen `at`."""
    scenario = inputs.scenario_from(model, values)
    system = inputs.frozen(scenario, at)
    with stage("Finding attractors"):
        search, own = find_attractors(system), omega_limit(system, scenario.start)
    found = list(search.attractors)
    attracts = own.kind == "irregular" or (isinstance(own, Cycle) and own.stability < 0)
    if attracts and not any(same(own, other) for other in found):
        found.append(own)
    return Attractors(scenario, system, search, found)


def _labelled(model: Model, found: LimitSet) -> Attractor:
    places = [named(model, values) for values in (found.state, found.low, found.high)]
    attractor = Attractor(found.kind, places[0], places[1], places[2])
    if isinstance(found, Cycle):
        return replace(attractor, period=found.period, multipliers=found.multipliers.tolist())
    return attractor

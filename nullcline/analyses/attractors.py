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
from nullcline.models.model import Model
from nullcline.models.numbers import rounded
from nullcline.solver.long_run.attractors import AttractorSearch
from nullcline.solver.long_run.cycles import LONGEST_PERIOD, Cycle
from nullcline.solver.long_run.limit_sets import LimitSet
from nullcline.solver.structure.restriction import Restriction

if TYPE_CHECKING:
    from nullcline.components.links.state import State

_FLAGS = {
    "closed_orbits": "Orbits are closed, and attract nothing.",
    "continuum": "The equilibria form a continuum: where a run comes to rest depends on its start.",
    "conservative": "The flow keeps volume: some orbits wander for ever, and attract nothing.",
    "unbounded": "Some orbits grow without bound.",
    "depleted": "Some orbits drive a population through 0, where the model ends.",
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
    detail: str | None = None
    forcing_periods: int | None = None
    lyapunov_exponent: float | None = None

    def to_dict(self) -> Json:
        described: Json = {"state": self.state}
        if self.kind != "equilibrium":
            described = {"min": self.min, "max": self.max}
        if self.multipliers is not None:
            described |= {"period": self.period, "multipliers": pairs(self.multipliers)}
        keys = ("detail", "forcing_periods", "lyapunov_exponent")
        more = {key: value for key in keys if (value := getattr(self, key)) is not None}
        return {"kind": self.kind, **described, **more}

    @property
    def remark(self) -> str:
        count = self.forcing_periods
        parts = [self.detail, count and f"{count} forcing period{'s' * (count > 1)}"]
        if self.lyapunov_exponent is not None:
            parts.append(f"Lyapunov exponent {rounded(self.lyapunov_exponent, 2)}")
        return ", ".join(part for part in parts if part)


class Attractors(ScenarioResult):
    """A sequence of `Attractor`, with flags for what else orbits do."""

    def __init__(
        self, restriction: Restriction, forced: bool, search: AttractorSearch, own: LimitSet
    ) -> None:
        super().__init__(restriction.scenario, restriction)
        found = [*search.attractors, *[own] * own.is_on_continuum]
        self.attractors = [_labelled(self.model, limit_set) for limit_set in found]
        self.closed_orbits = search.closed_orbits or own.detail == "closed"
        self.continuum = search.continuum or own.is_on_continuum
        self.depleted = search.depleted or own.detail == "depleted"
        self.unbounded = search.unbounded or (own.kind == "unbounded" and own.detail != "depleted")
        self.undecided = search.undecided or (own.kind == "undecided" and own.detail != "lost")
        self.conservative = search.conservative or own.conservative
        self._forced, self._falling = forced, search.falling

    def __getitem__(self, index: int) -> Attractor:
        return self.attractors[index]

    def __iter__(self) -> Iterator[Attractor]:
        return iter(self.attractors)

    def __len__(self) -> int:
        return len(self.attractors)

    def to_dict(self) -> Json:
        flags = {name: getattr(self, name) for name in _FLAGS}
        return {
            "attractors": [attractor.to_dict() for attractor in self],
            **flags,
            **self._structure(),
        }

    def _records(self) -> Table:
        names = self.model.variables
        head = [
            "kind",
            *(f"{name} {side}" for name in names for side in ("min", "max")),
            "period",
            "detail",
        ]
        rows = [
            [a.kind, *(side[name] for name in names for side in (a.min, a.max)), a.period, a.remark]
            for a in self
        ]
        return Table(head, rows)

    def _summary(self) -> Table:
        def reach(low: float, high: float) -> str | float:
            return low if low == high else f"{rounded(low, DIGITS)} to {rounded(high, DIGITS)}"

        rows = [
            [a.kind, *map(reach, a.min.values(), a.max.values()), a.period or "", a.remark]
            for a in self
        ]
        return Table(["kind", *self.model.variables, "period", ""], rows, "No attractor.")

    def _notes(self) -> list[str]:
        notes = [text for name, text in _FLAGS.items() if getattr(self, name)]
        return [note.replace("grow", "fall") if self._falling else note for note in notes]

    def _frozen(self) -> list[str]:
        return [] if self._forced else super()._frozen()

    def _figure(self, state: "State") -> Json:
        return portrait_figure(state)


def attractors(model: ModelLike, values: Values = None, *, at: Number | None = None) -> Attractors:
    """The attractors that coexist; and on a continuum, the point where this start ends.

    A model that depends on time is frozen `at`; by default at 0, unless its forcing is periodic.
    """
    scenario = inputs.scenario_from(model, values)
    restriction = inputs.restricted(scenario, 0 if at is None else at)
    forced = at is None and restriction.forcing_period > 0
    with stage("Finding attractors"):
        return Attractors(restriction, forced, *restriction.long_run(forced))


def _labelled(model: Model, found: LimitSet) -> Attractor:
    state, low, high = (named(model, values) for values in (found.state, found.low, found.high))
    detail = "on a continuum" if found.is_on_continuum else found.detail or None
    attractor = Attractor(
        found.kind, state, low, high, detail=detail, lyapunov_exponent=found.exponent
    )
    if not isinstance(found, Cycle):
        return attractor
    if found.period >= LONGEST_PERIOD:
        return replace(attractor, multipliers=[], detail=f"period over {LONGEST_PERIOD:g}")
    return replace(
        attractor,
        period=found.period,
        multipliers=found.multipliers.tolist(),
        detail="rotation" if found.winding else detail,
        forcing_periods=found.forcing_periods or None,
    )

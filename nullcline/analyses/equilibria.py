"""A model's equilibria."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from nullcline.analyses import inputs
from nullcline.analyses.inputs import ModelLike, Number, Values
from nullcline.analyses.phase_portrait import portrait_figure
from nullcline.analyses.progress import stage
from nullcline.analyses.result import Json, ScenarioResult, named, pairs
from nullcline.analyses.tables import Table, complex_text
from nullcline.components.panels.holding import restriction_notes
from nullcline.models.model import Scenario
from nullcline.solver.phase_space import equilibria as solver
from nullcline.solver.structure.restriction import Restriction

if TYPE_CHECKING:
    from nullcline.components.links.state import State


@dataclass(frozen=True)
class Equilibrium:
    state: dict[str, float]
    stable: bool
    kind: str
    eigenvalues: list[complex]


class Equilibria(ScenarioResult):
    """A sequence of `Equilibrium`, in order of state."""

    def __init__(
        self, scenario: Scenario, restriction: Restriction, found: list[Equilibrium]
    ) -> None:
        super().__init__(scenario, restriction)
        self.equilibria = found

    def __getitem__(self, index: int) -> Equilibrium:
        return self.equilibria[index]

    def __iter__(self) -> Iterator[Equilibrium]:
        return iter(self.equilibria)

    def __len__(self) -> int:
        return len(self.equilibria)

    def to_dict(self) -> Json:
        return {
            "equilibria": [vars(e) | {"eigenvalues": pairs(e.eigenvalues)} for e in self],
            **self._structure(),
        }

    def _records(self) -> Table:
        variables = self.model.variables
        head = [
            *variables,
            "stable",
            "kind",
            *(
                f"eigenvalue {k + 1}"
                for k in range(len(variables) - len(self._structure()["totals"]))
            ),
        ]
        return Table(head, [[*e.state.values(), e.stable, e.kind, *e.eigenvalues] for e in self])

    def _summary(self) -> Table:
        rows = [
            [*e.state.values(), e.kind, ", ".join(map(complex_text, e.eigenvalues))] for e in self
        ]
        return Table([*self.model.variables, "kind", "eigenvalues"], rows, "No equilibrium.")

    def _preface(self) -> list[str]:
        assert self._restriction is not None
        negative = any(e.state[name] < 0 for e in self for name in self._restriction.inferred)
        notes = restriction_notes(self._restriction, negative)
        return (
            self._frozen() + notes[: len(notes) - bool(self._restriction.inferred and not negative)]
        )

    def _figure(self, state: "State") -> Json:
        return portrait_figure(state)


def equilibria(model: ModelLike, values: Values = None, *, at: Number = 0) -> Equilibria:
    """All equilibria within the declared domains. A model that depends on time is frozen `at`."""
    scenario = inputs.scenario_from(model, values)
    restriction = inputs.restricted(scenario, at)
    with stage("Finding equilibria"):
        found = [
            Equilibrium(named(scenario.model, e.state), e.stable, e.kind, e.eigenvalues.tolist())
            for e in sorted(
                restriction.equilibria() + restriction.negative_equilibria(), key=_place
            )
        ]
    return Equilibria(scenario, restriction, found)


def _place(equilibrium: solver.Equilibrium) -> list[float]:
    return [float(f"{x:.9g}") for x in equilibrium.state.tolist()]

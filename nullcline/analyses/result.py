"""What every result offers. Pandas, Plotly and the page's code load only when asked for."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING, Any

from nullcline.analyses import dashboard
from nullcline.analyses.tables import Table, html_table, table
from nullcline.components.panels.holding import level_of, restriction_notes, total_text
from nullcline.models.model import Model, Scenario
from nullcline.models.numbers import rounded
from nullcline.solver.kernels.base import Floats
from nullcline.solver.structure.restriction import Restriction

if TYPE_CHECKING:
    from pandas import DataFrame
    from plotly.graph_objects import Figure

    from nullcline.components.links.state import State

Json = dict[str, Any]


class Result(ABC):
    @abstractmethod
    def to_dict(self) -> Json:
        """What the command line prints with --json."""

    def to_frame(self) -> "DataFrame":
        """What the command line prints with --csv."""
        from pandas import DataFrame

        head, rows, _ = self._records()
        return DataFrame(rows, columns=list(head))

    def __repr__(self) -> str:
        return "\n".join([*self._preface(), table(*self._summary()), *self._notes()])

    def _repr_html_(self) -> str:
        def paragraphs(lines: list[str]) -> str:
            return "".join(f"<p>{escape(line)}</p>" for line in lines)

        body = html_table(*self._summary())
        return paragraphs(self._preface()) + body + paragraphs(self._notes())

    @abstractmethod
    def _records(self) -> Table:
        """All the numbers."""

    def _summary(self) -> Table:
        """As much as is worth reading."""
        return self._records()

    def _preface(self) -> list[str]:
        return []

    def _notes(self) -> list[str]:
        return []


class ScenarioResult(Result):
    """A result about one scenario, which has a picture and a page."""

    # Whether it leaves out the scenario's events and noise.
    _is_undisturbed = True

    def __init__(self, scenario: Scenario, restriction: Restriction | None = None) -> None:
        self.scenario, self.model = scenario, scenario.model
        # Set if the result is about the system frozen at one time, and not about a run.
        self._restriction, self._time = restriction, restriction.whole.time if restriction else 0.0

    def plot(self) -> "Figure":
        """The page's figure."""
        return self._standalone(self._figure(self._state()))

    def link(self, base: str = dashboard.LOCAL) -> str:
        """The address of the page that shows this, on the server at `base`."""
        return dashboard.address(self.scenario, self._view(), base)

    def open(self, block: bool | None = None) -> str:
        """Show this in the dashboard. See `open_dashboard`."""
        return dashboard.show(self.scenario, self._view(), block)

    @abstractmethod
    def _figure(self, state: "State") -> Json: ...

    def _view(self) -> dict[str, str | float]:
        """The settings of a link, beyond the scenario's."""
        return {"time.cursor": self._time} if self._time else {}

    def _state(self) -> "State":
        return dashboard.page_state(self.scenario, self._view(), self._time)

    def _standalone(self, figure: Json) -> "Figure":
        from nullcline.components.plotting.standalone import standalone

        return standalone(figure, " ".join([self.model.title, *self._frozen()]).strip())

    def _frozen(self) -> list[str]:
        frozen = self._restriction and self.model.depends_on_time
        missing = self.scenario.disturbances.left_out(self.model) * self._is_undisturbed
        return [f"Frozen at t = {rounded(self._time)}."] * bool(frozen) + [missing] * bool(missing)

    def _preface(self) -> list[str]:
        return self._frozen() + (restriction_notes(self._restriction) if self._restriction else [])

    def _structure(self) -> Json:
        """What was read from the equations, for `to_dict`."""
        restriction = self._restriction
        assert restriction is not None
        totals = [
            {"sum": total_text(restriction, total, str), "level": level_of(restriction, total)}
            for total in restriction.totals
        ]
        left_out = {"left_out": restriction.left_out} if restriction.left_out else {}
        quiet = {"undisturbed": True} if self.scenario.disturbances.left_out(self.model) else {}
        return {"totals": totals, "non_negative": list(restriction.inferred), **left_out, **quiet}


def named(model: Model, values: Floats) -> Json:
    return dict(zip(model.variables, values.tolist(), strict=True))


def pairs(values: Iterable[complex]) -> list[list[float]]:
    return [[float(value.real), float(value.imag)] for value in values]

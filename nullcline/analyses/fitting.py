"""Fitting a model to measurements."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from nullcline.analyses import inputs
from nullcline.analyses.dashboard import page_state
from nullcline.analyses.inputs import ModelLike, Values
from nullcline.analyses.measurements import Column, Layout, measurements
from nullcline.analyses.progress import stage
from nullcline.analyses.result import Json, ScenarioResult
from nullcline.analyses.tables import DIGITS, Table
from nullcline.models.errors import InputError, quoted
from nullcline.models.numbers import rounded
from nullcline.solver.inference import fitting as solver
from nullcline.solver.inference.intervals import LEVEL
from nullcline.solver.integration.trajectory import trajectory

if TYPE_CHECKING:
    from pandas import DataFrame

    from nullcline.components.links.state import State


class Fit(ScenarioResult):
    """`estimates` and `standard_errors` by name. `scenario` holds the fitted values.

    A standard error is None where the data do not determine the value, and so is an end of one of
    the `intervals`. `band` has the times `t`, and a `low` and a `high` edge by variable. Both are
    None unless they were asked for. `notes` say how the table was read.
    """

    def __init__(
        self, problem: solver.FitProblem, found: solver.Fit, notes: Sequence[str] = ()
    ) -> None:
        fitted = problem.scenario.with_trial_values(found.estimates)
        super().__init__(replace(fitted, span=float(problem.observations.times[-1])))
        self._problem, self.estimates, self.notes = problem, found.estimates, list(notes)
        self.standard_errors = {
            name: None if np.isinf(error) else error
            for name, error in found.standard_errors.items()
        }
        self.sum_of_squares, self.warnings = found.sum_of_squares, list(found.warnings)
        self.intervals = found.intervals.ends if found.intervals else None
        self._band = found.intervals.band if found.intervals else None

    @property
    def band(self) -> Json | None:
        if not self._band:
            return None
        low, high = ({n: e[k].tolist() for n, e in self._band.edges.items()} for k in (0, 1))
        return {"t": self._band.times.tolist(), "low": low, "high": high}

    def to_dict(self) -> Json:
        keys = ("estimates", "standard_errors", "sum_of_squares", "warnings", "notes")
        found = {key: getattr(self, key) for key in keys}
        if self.intervals:
            found["intervals"] = {name: list(ends) for name, ends in self.intervals.items()}
            found["band"] = self.band
        return found

    def _records(self) -> Table:
        ends = self.intervals or {}
        rows = [
            [n, x, self.standard_errors[n], *ends.get(n, ())] for n, x in self.estimates.items()
        ]
        limits = [f"{side} {LEVEL:.0%}" for side in ("lower", "upper") if ends]
        return Table(["name", "estimate", "standard error", *limits], rows)

    def _summary(self) -> Table:
        def text(value: float | None, digits: int, otherwise: str) -> str:
            return otherwise if value is None else rounded(value, digits)

        head, rows, _ = self._records()
        shown = [
            [name, x, text(error, 3, "not determined"), *(text(e, 5, "none found") for e in ends)]
            for name, x, error, *ends in rows
        ]
        return Table(head, shown)

    def _preface(self) -> list[str]:
        return [*self._frozen(), *self.notes]

    def _notes(self) -> list[str]:
        return [f"Sum of squares: {rounded(self.sum_of_squares, DIGITS)}", *self.warnings]

    def _view(self) -> dict[str, str | float]:
        problem = self._problem
        fitting = {"fit.free": ",".join(problem.free), "fit.scale": problem.scale}
        fitting |= {"fit.intervals": "on"} if self.intervals else {}
        return {"page.tab": "data", "data.table": problem.observations.packed(), **fitting}

    def _state(self) -> "State":
        """The data need not fit in a link."""
        state = page_state(self.scenario, {})
        return replace(state, data=replace(state.data, observations=self._problem.observations))

    def _figure(self, state: "State") -> Json:
        from nullcline.components.panels.fit import band_traces
        from nullcline.components.panels.time_series import time_series

        figure, strips = time_series(state, trajectory(self.scenario), None)
        axes = {name: f"y{k + 1 if k else ''}" for k, strip in enumerate(strips) for name in strip}
        bands = band_traces(self.model, self._band) if self._band else {}
        figure["data"] += [trace | {"yaxis": axes[name]} for name, trace in bands.items()]
        return figure


def fit(
    model: ModelLike,
    data: "str | os.PathLike[str] | DataFrame | Mapping[str, ArrayLike]",
    free: str | Sequence[str],
    *,
    values: Values = None,
    columns: Mapping[str, Column] | None = None,
    time: Column | Mapping[str, Column] | None = None,
    scale: Literal["linear", "log"] = "linear",
    species: Column | None = None,
    counts: Column | None = None,
    where: Mapping[Column, object] | None = None,
    time_unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    intervals: bool = False,
) -> Fit:
    """Least squares for the `free` parameters and starts, with 95% `intervals` if asked for.

    `data` is a CSV, TSV or xlsx file, a data frame, or columns by heading. What the table leaves no
    doubt about is detected; otherwise an `InputError` names the argument that settles it:

    - `columns`: each measured variable's heading, or in long format its species.
    - `time`: the heading of the times, or one for each variable.
    - `species`, `counts`: in long format, the headings of the species and of the measurements.
    - `where`: the rows to use, such as {"treatment": "control"}; "all" pools them as replicates.
    - `time_unit`: from "second" to "year". `date_order`: "dmy", "mdy" or "ymd".
    - `decimal`: "point" or "comma".
    """
    scenario = inputs.scenario_from(model, values)
    if scale not in ("linear", "log"):
        raise InputError(f"The scale is 'linear' or 'log', not {quoted(str(scale))}.")
    names = free.split(",") if isinstance(free, str) else map(str, free)
    layout = Layout(columns, time, species, counts, where, time_unit, date_order, decimal)
    observations, notes = measurements(scenario.model, data, layout)
    chosen = tuple(name.strip() for name in names if name.strip())
    problem = solver.FitProblem(scenario, observations, chosen, scale)
    with stage("Fitting"):
        return Fit(problem, solver.fit(problem, with_intervals=bool(intervals)), notes)

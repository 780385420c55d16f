"""Fitting a model to measurements."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from nullcline.analyses import inputs
from nullcline.analyses.dashboard import page_state
from nullcline.analyses.inputs import ModelLike, Values
from nullcline.analyses.progress import stage
from nullcline.analyses.result import Json, ScenarioResult
from nullcline.analyses.tables import DIGITS, Table
from nullcline.models.errors import InputError, quoted
from nullcline.models.formats.encodings import read_bytes
from nullcline.models.model import Model
from nullcline.models.numbers import rounded
from nullcline.models.tables import reader
from nullcline.models.tables.observations import Observations, guess_columns, guess_time, observe
from nullcline.solver.inference import fitting as solver
from nullcline.solver.integration.trajectory import trajectory

if TYPE_CHECKING:
    from pandas import DataFrame

    from nullcline.components.links.state import State


class Fit(ScenarioResult):
    """`estimates` and `standard_errors` by name. `scenario` holds the fitted values.

    A standard error is None where the data do not determine the value.
    """

    def __init__(self, problem: solver.FitProblem, found: solver.Fit) -> None:
        fitted = problem.scenario.with_trial_values(found.estimates)
        super().__init__(replace(fitted, span=float(problem.observations.times[-1])))
        self._problem, self.estimates = problem, found.estimates
        self.standard_errors = {
            name: None if np.isinf(error) else error
            for name, error in found.standard_errors.items()
        }
        self.sum_of_squares, self.warnings = found.sum_of_squares, list(found.warnings)

    def to_dict(self) -> Json:
        keys = ("estimates", "standard_errors", "sum_of_squares", "warnings")
        return {key: getattr(self, key) for key in keys}

    def _records(self) -> Table:
        rows = [[name, x, self.standard_errors[name]] for name, x in self.estimates.items()]
        return Table(["name", "estimate", "standard error"], rows)

    def _summary(self) -> Table:
        head, rows, _ = self._records()
        return Table(
            head, [[n, x, "not determined" if e is None else rounded(e, 3)] for n, x, e in rows]
        )

    def _notes(self) -> list[str]:
        return [f"Sum of squares: {rounded(self.sum_of_squares, DIGITS)}", *self.warnings]

    def _view(self) -> dict[str, str | float]:
        problem = self._problem
        fitting = {"fit.free": ",".join(problem.free), "fit.scale": problem.scale}
        return {"page.tab": "data", "data.table": problem.observations.packed(), **fitting}

    def _state(self) -> "State":
        """The data need not fit in a link."""
        state = page_state(self.scenario, {})
        return replace(state, data=replace(state.data, observations=self._problem.observations))

    def _figure(self, state: "State") -> Json:
        from nullcline.components.panels.time_series import time_series

        return time_series(state, trajectory(self.scenario), None)[0]


def fit(
    model: ModelLike,
    data: "str | os.PathLike[str] | DataFrame | Mapping[str, ArrayLike]",
    free: str | Sequence[str],
    *,
    values: Values = None,
    columns: Mapping[str, str | int] | None = None,
    time: str | int | None = None,
    scale: Literal["linear", "log"] = "linear",
) -> Fit:
    """Least squares for the `free` parameters and starts.

    `data` is a CSV, TSV or xlsx file, a data frame, or columns by heading. `columns` gives each
    measured variable's heading, and `time` that of the time; by default both are detected.
    """
    scenario = inputs.scenario_from(model, values)
    if scale not in ("linear", "log"):
        raise InputError(f"The scale is 'linear' or 'log', not {quoted(str(scale))}.")
    names = free.split(",") if isinstance(free, str) else map(str, free)
    problem = solver.FitProblem(
        scenario,
        _observations(scenario.model, _table(data), columns or {}, time),
        tuple(name.strip() for name in names if name.strip()),
        scale,
    )
    with stage("Fitting"):
        return Fit(problem, solver.fit(problem))


def _table(data: Any) -> reader.Table:
    """Through the reader of files, so that a frame meets the same checks."""
    if isinstance(data, str | os.PathLike):
        return reader.read_table(read_bytes(Path(data), reader.MAX_TABLE_BYTES), Path(data).name)
    from pandas import DataFrame

    try:
        frame = DataFrame(data)
    except (TypeError, ValueError):
        raise InputError(
            "The data must be a file, a data frame, or equally long columns."
        ) from None
    # An unnamed index of whole numbers is what filtering rows leaves behind.
    labelled = frame.index.name is not None or frame.index.dtype.kind == "f"
    text = frame.to_csv(index=labelled, index_label=str(frame.index.name or "t"))
    return reader.read_table(text.encode(), "data.csv")


def _observations(
    model: Model, table: reader.Table, columns: Mapping[str, str | int], time: str | int | None
) -> Observations:
    chosen = {inputs.variable(model, n): table.find(str(heading)) for n, heading in columns.items()}
    chosen = chosen or guess_columns(table, model)
    if not chosen:
        raise InputError(
            "No column is named after a variable. "
            "Name them with --column VARIABLE=COLUMN, or in Python with columns=."
        )
    try:
        when = table.find(str(time)) if time else guess_time(table, set(chosen.values()))
    except InputError as error:
        raise InputError(f"{error} The option is --time, or in Python time=.") from None
    return observe(table, when, chosen)

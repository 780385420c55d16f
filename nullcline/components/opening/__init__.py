"""What a page shows first of a model that does not say.

The choices come from the model's equilibria, their eigenvalues and a trial run or two. They are
rules of thumb about the picture, and every one can be changed on the page. The work is counted and
not timed, so the same model always gets the same choices. If anything fails the model is returned
as it came, and the page's plain defaults apply.
"""

from collections.abc import Collection
from typing import Any

import numpy as np

from nullcline.components.links.plots import Window, default_plane
from nullcline.components.links.presentation import MAIN_SLIDERS
from nullcline.components.opening.extents import slider_range, variable_extents, window_for
from nullcline.components.opening.parameters import moving_variable, survey_parameters
from nullcline.components.opening.trial import Trial, lively_start, time_span, trial_of
from nullcline.models.model import Model
from nullcline.models.schema import ModelFile
from nullcline.solver.cache import memoised
from nullcline.solver.kernels.interpreting import without_waiting
from nullcline.solver.structure.restriction import Restriction

# In parts, written out. The trials compile a model twice more, which beyond this takes seconds.
LARGEST_MODEL = 3000


def with_first_view(
    model: Model, free_starts: Collection[str] = (), keep_run: bool = False
) -> Model:
    """The model with a time span, sliders' ranges, a window and a diagram's parameter, wherever
    its source names none.

    The span counts as given if the source has `time.value`. `free_starts` are the variables whose
    starts nobody gave: they are moved if the run would stand still or be far out of scale. With
    `keep_run`, nothing changes that a run depends on: no start, span or range of a variable.
    """
    # The trials are undisturbed, and would say nothing of a run with events.
    if model.size > LARGEST_MODEL or model.disturbances.events:
        return model
    try:
        with memoised(), np.errstate(all="ignore"):
            return without_waiting(lambda: _chosen(model, free_starts, keep_run))
    except (ArithmeticError, LookupError, ValueError):
        return model


def window_at_rest(restriction: Restriction, plane: tuple[str, ...]) -> Window | None:
    """For a model that comes by a link or the API and starts at rest: a window with some shape in
    it, or None if the run's own will do."""
    with np.errstate(all="ignore"):
        trial = trial_of(restriction)
        return window_for(trial, plane, *variable_extents(trial, plane, trial.scenario.span))


def _chosen(model: Model, free_starts: Collection[str], keep_run: bool) -> Model:
    table = model.source.model_dump(exclude_unset=True)
    trial = trial_of(Restriction(model.defaults()))
    if not keep_run and (moved := lively_start(trial, free_starts)):
        trial = trial_of(Restriction(trial.scenario.with_values(moved)))
        for name, value in moved.items():
            table["variables"][name]["value"] = value
    span = model.time.value
    if not (keep_run or model.time.model_fields_set & {"value", "range"}):
        table.setdefault("time", {})["value"] = span = time_span(trial)

    display = table.setdefault("display", {})
    shown, wanted = variable_extents(trial, default_plane(model), span)
    for (name, variable), extent in zip(model.variables.items(), wanted, strict=True):
        if not (keep_run or variable.range or variable.log):
            table["variables"][name]["range"] = slider_range(trial, name, extent)
    if not model.display.window and (
        window := window_for(trial, default_plane(model), shown, wanted)
    ):
        display["window"] = window
    _choose_parameters(trial, table)
    return Model(ModelFile.model_validate(table), model.constraints)


def _choose_parameters(trial: Trial, table: dict[str, Any]) -> None:
    model, display = trial.scenario.model, table["display"]
    best, ranges = survey_parameters(trial)
    for name, interval in ranges.items():
        table["parameters"][name]["range"] = interval
    if best and not model.display.vary:
        display |= {"vary": best, "show": model.display.show or moving_variable(trial, best)}
        first = list(model.parameters)[:MAIN_SLIDERS]
        if not model.display.main and best not in first:
            display["main"] = [best, *first[:-1]]

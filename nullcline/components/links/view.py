"""The settings that choose what a page shows, as opposed to what is computed.

Their keys hold a full stop and their special values a hyphen, which no model's name can.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from nullcline.components.links.settings import Interval, Settings, read_interval, write_interval
from nullcline.models.errors import InputError, quoted, suggestion
from nullcline.models.model import Model, Scenario
from nullcline.models.numbers import read_number, write_number
from nullcline.models.tables.observations import Observations, unpack_observations
from nullcline.solver.axis import Axis
from nullcline.solver.inference.fitting import Scale

MAX_KEPT = 12
MAIN_SLIDERS = 4
MAIN_PLOTS = {
    "time-series": "Time series",
    "phase-portrait": "Phase portrait",
    "bifurcation": "Bifurcations",
}
# A ghost of the default scenario has no values to list.
UNCHANGED = "no-change"
ALL_SPECIES, PERIOD, FIT, FOOD_WEB = "all-species", "cycle-period", "fit", "food-web"
SERIES_SCALES = {
    "auto": "Automatic",
    "together": "One axis",
    "apart": "Separate axes",
    "log": "Logarithmic",
}
SLICES = {"end": "slice: end", "start": "slice: start"}

Window = tuple[Interval, Interval]
Starts = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class SeriesView:
    scale: str
    zoom: Interval | None


@dataclass(frozen=True)
class PhaseView:
    names: tuple[str, ...]  # two for a plane, three for the 3D view
    slice: str
    zoom: Window | str | None  # FIT frames the runs alone
    kept: Starts
    basins: bool
    branch: bool


@dataclass(frozen=True)
class DiagramView:
    axis: Axis | None  # None if the model has no parameter
    show: str
    zoom: Interval | None


@dataclass(frozen=True)
class MorrisView:
    show: str
    spread: float  # per cent


@dataclass(frozen=True)
class DataView:
    observations: Observations | None
    free: tuple[str, ...]
    scale: Scale


def main_sliders(model: Model) -> tuple[str, ...]:
    return model.display.main or tuple(model.parameters)[:MAIN_SLIDERS]


def read_presentation(settings: Settings, model: Model) -> None:
    """Only the browser acts on these, but they are checked like the rest."""
    cursor = ("time.cursor",) if model.depends_on_time else ()
    settings.choose("page.mode", ("explore", "present"))
    settings.pick("page.plots", MAIN_PLOTS, tuple(MAIN_PLOTS), at_least=1)
    settings.pick(
        "page.sliders", [*model.quantities, "time.span", *cursor], (*main_sliders(model), *cursor)
    )


def read_ghost(settings: Settings, scenario: Scenario) -> Scenario | None:
    """A pinned scenario, run for the current time span."""
    defaults = replace(scenario.model.defaults(), span=scenario.span)

    def read(text: str) -> Scenario | None:
        pairs = [] if text == UNCHANGED else [item.partition(":") for item in text.split(",")]
        return defaults.with_values({n: defaults.model.quantity(n).read(n, x) for n, _, x in pairs})

    def write(ghost: Scenario | None) -> str:
        values = ghost.values.items() if ghost else ()
        changed = [(n, x) for n, x in values if x != defaults.values[n]]
        return (
            ",".join(f"{n}:{defaults.model.quantity(n).write(x)}" for n, x in changed) or UNCHANGED
        )

    return settings.take("ghost.values", None, read, write)


def read_data(settings: Settings, model: Model) -> DataView:
    def read_packed(text: str) -> str:
        unpack_observations(text, model)
        return text

    packed = settings.take("data.table", "", read_packed)
    free = [name for name in main_sliders(model) if name in model.parameters] + list(
        model.variables
    )
    return DataView(
        unpack_observations(packed, model) if packed else None,
        settings.pick("fit.free", model.quantities, tuple(free)),
        "log" if settings.choose("fit.scale", ("linear", "log")) == "log" else "linear",
    )


def read_series(settings: Settings, model: Model) -> SeriesView:
    scale = settings.choose("series.scale", SERIES_SCALES, model.display.scale)
    return SeriesView(scale, settings.take("series.zoom", None, read_interval, write_interval))


def default_plane(model: Model) -> tuple[str, ...]:
    return model.display.plane or tuple(model.variables)[:2]


def read_phase(settings: Settings, model: Model) -> PhaseView:
    def read_names(text: str) -> tuple[str, ...]:
        names = tuple(text.split(","))
        for name in names:
            if name not in model.variables:
                hint = suggestion(name, model.variables)
                raise InputError(f"There is no variable {quoted(name)} to plot. {hint}")
        if len(set(names)) != len(names) or not min(2, len(model.variables)) <= len(names) <= 3:
            raise InputError("Choose two different variables for a plane, or three for 3D.")
        return names

    def read_starts(text: str) -> Starts:
        rows = [row.split(",") for row in text.split(";") if row]
        if len(rows) > MAX_KEPT or any(len(row) != len(model.variables) for row in rows):
            count = len(model.variables)
            raise InputError(f"A link can keep up to {MAX_KEPT} starts, each of {count} numbers.")
        variables = model.variables.items()
        return tuple(
            tuple(v.read(name, cell) for (name, v), cell in zip(variables, row, strict=True))
            for row in rows
        )

    def write_starts(starts: Starts) -> str:
        return ";".join(",".join(map(write_number, start)) for start in starts)

    names = settings.take("phase.plane", default_plane(model), read_names, ",".join)
    window: Window | str | None = model.display.window if names == default_plane(model) else None
    return PhaseView(
        names,
        settings.choose("phase.slice", SLICES),
        settings.take(
            "phase.zoom",
            window,
            _read_window,
            _write_window,
        ),
        settings.take("phase.kept", (), read_starts, write_starts),
        settings.switch("phase.basins"),
        settings.switch("phase.branch"),
    )


def read_diagram(settings: Settings, scenario: Scenario) -> DiagramView:
    model, display = scenario.model, scenario.model.display
    axis = None
    if model.parameters:
        name = settings.choose("diagram.vary", model.parameters, display.vary)
        preferred = display.range if name == display.vary else None
        axis = _read_axis(settings, "diagram.range", scenario, name, preferred)
    options = [*model.variables, ALL_SPECIES, PERIOD]
    show = settings.choose("diagram.show", options, display.show)
    return DiagramView(
        axis, show, settings.take("diagram.zoom", None, read_interval, write_interval)
    )


def read_map(settings: Settings, scenario: Scenario) -> tuple[Axis, Axis] | None:
    model = scenario.model
    if len(model.parameters) < 2:
        return None
    first, second = model.display.map or list(model.parameters)[:2]
    across = settings.choose("map.across", model.parameters, first)
    spare = first if across == second else second

    def read_up(text: str) -> str:
        model.parameter(text)
        if text == across:
            raise InputError("The map needs two different parameters.")
        return text

    up = settings.take("map.up", spare, read_up)
    ranges = model.display.map_ranges
    return (
        _read_axis(settings, "map.across-range", scenario, across, ranges.get(across), widen=False),
        _read_axis(settings, "map.up-range", scenario, up, ranges.get(up), widen=False),
    )


def read_morris(settings: Settings, model: Model) -> MorrisView:
    def read_spread(text: str) -> float:
        if not 0.001 <= (spread := read_number(text)) < 100:
            raise InputError("The range must be at least 0.001 and below 100 per cent.")
        return spread

    show = settings.choose("morris.show", model.variables, model.display.show)
    spread = settings.take("morris.spread", model.display.spread, read_spread, write_number)
    return MorrisView(show, spread)


def _read_axis(
    settings: Settings,
    key: str,
    scenario: Scenario,
    name: str,
    preferred: Interval | None,
    widen: bool = True,
) -> Axis:
    """By default a range that holds the current value: the preferred one, or the slider's."""
    model, value = scenario.model, scenario.values[name]
    low, high = preferred or model.parameters[name].slider_range
    if widen and math.isfinite(value) and not low <= value <= high:
        low, high = model.parameters[name].slider_range
        low, high = min(low, value), max(high, value)
    write: Callable[[Axis], str] = lambda axis: write_interval((axis.low, axis.high))  # noqa: E731
    default = Axis(name, low, high, model.parameters[name].log and 0 < 10 * low <= high)
    return settings.take(
        key, default, lambda text: Axis.checked(model, name, *read_interval(text)), write
    )


def _read_window(text: str) -> Window | str:
    if text == FIT:
        return FIT
    if text.count(",") != 1:
        raise InputError(f"{quoted(text)} is not a window. Write it like 0:4,0:2.")
    across, up = text.split(",")
    return read_interval(across), read_interval(up)


def _write_window(window: Window | str | None) -> str:
    return window if isinstance(window, str) else ",".join(map(write_interval, window or ()))

"""The settings of the three main plots."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from nullcline.components.links.settings import Interval, Settings, read_interval, write_interval
from nullcline.models.errors import InputError, quoted, suggestion
from nullcline.models.model import Model, Scenario
from nullcline.models.numbers import read_number, write_number
from nullcline.solver.axis import Axis

MAX_KEPT = 12
ALL_SPECIES, PERIOD, FIT = "all-species", "cycle-period", "fit"
SERIES_SCALES = {
    "auto": "Automatic",
    "together": "One axis",
    "apart": "Separate axes",
    "log": "Logarithmic",
}
PARITIES = ("even", "odd")
# By default a slider follows a range that was asked for and is this much narrower than its own.
NARROW = 0.1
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
    selected: "Selection | None" = None


@dataclass(frozen=True)
class Selection:
    """An equilibrium, told from the others as the sliders move by the species that it holds, by
    whether an odd number of directions among those lead away, and last by being near `state`."""

    odd: bool
    state: tuple[float, ...]

    def __str__(self) -> str:
        return f"{PARITIES[self.odd]}:{','.join(map(write_number, self.state))}"


@dataclass(frozen=True)
class DiagramView:
    axis: Axis | None  # None if the model has no parameter
    show: str
    zoom: Interval | str | None  # FIT frames the stable states alone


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

    def read_selection(text: str) -> Selection | None:
        parity, _, values = text.partition(":")
        if parity not in PARITIES or values.count(",") != len(model.variables) - 1:
            raise InputError(f"{quoted(text)} names no equilibrium. Choose one in the table.")
        return Selection(parity == "odd", tuple(map(read_number, values.split(","))))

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
        settings.take("phase.selected", None, read_selection),
    )


def read_diagram(settings: Settings, scenario: Scenario) -> DiagramView:
    model, display = scenario.model, scenario.model.display
    axis = None
    if model.parameters:
        name = settings.choose("diagram.vary", model.parameters, display.vary)
        preferred = display.range if name == display.vary else None
        axis = read_axis(settings, "diagram.range", scenario, name, preferred)
        low, high = model.parameters[name].slider_range
        narrow = "diagram.range" in settings.changed and axis.high - axis.low < NARROW * (
            high - low
        )
        settings.choose("diagram.follow", ("off", "on"), "on" if narrow and not axis.log else "off")
    options = [*model.variables, ALL_SPECIES, PERIOD]
    show = settings.choose("diagram.show", options, display.show)
    return DiagramView(axis, show, settings.take("diagram.zoom", None, _read_zoom, _write_zoom))


def read_axis(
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


def _read_zoom(text: str) -> Interval | str | None:
    return FIT if text == FIT else read_interval(text)


def _write_zoom(zoom: Interval | str | None) -> str:
    return zoom if isinstance(zoom, str) else write_interval(zoom)


def _read_window(text: str) -> Window | str:
    if text == FIT:
        return FIT
    if text.count(",") != 1:
        raise InputError(f"{quoted(text)} is not a window. Write it like 0:4,0:2.")
    across, up = text.split(",")
    return read_interval(across), read_interval(up)


def _write_window(window: Window | str | None) -> str:
    return window if isinstance(window, str) else ",".join(map(write_interval, window or ()))

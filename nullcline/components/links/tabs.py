"""The settings of the tabs below the plots."""

from dataclasses import dataclass

from nullcline.components.links.plots import read_axis
from nullcline.components.links.presentation import main_sliders
from nullcline.components.links.settings import Settings
from nullcline.models.errors import InputError
from nullcline.models.model import Model, Scenario
from nullcline.models.numbers import read_number, write_number
from nullcline.models.tables.observations import Observations, unpack_observations
from nullcline.solver.axis import Axis
from nullcline.solver.inference.objective import Scale

FOOD_WEB = "food-web"


@dataclass(frozen=True)
class MorrisView:
    show: str
    spread: float  # per cent


@dataclass(frozen=True)
class DataView:
    observations: Observations | None
    free: tuple[str, ...]
    scale: Scale
    intervals: bool = False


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
        settings.switch("fit.intervals"),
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
        read_axis(settings, "map.across-range", scenario, across, ranges.get(across), widen=False),
        read_axis(settings, "map.up-range", scenario, up, ranges.get(up), widen=False),
    )


def read_morris(settings: Settings, model: Model) -> MorrisView:
    def read_spread(text: str) -> float:
        # It is in per cent already.
        if not 0.001 <= (spread := read_number(text.strip().removesuffix("%"))) < 100:
            raise InputError("The range must be at least 0.001 and below 100 per cent.")
        return spread

    show = settings.choose("morris.show", model.variables, model.display.show)
    spread = settings.take("morris.spread", model.display.spread, read_spread, write_number)
    return MorrisView(show, spread)

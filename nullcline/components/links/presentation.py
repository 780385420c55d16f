"""The settings that choose the plots and sliders on show.

Their defaults are those of the lesson step or the figure that is open.
"""

from dataclasses import dataclass
from typing import get_args

from nullcline.components.links.chance import chance_sliders
from nullcline.components.links.settings import Settings
from nullcline.models.model import Model
from nullcline.models.papers.picture_schema import ChartPanel, Picture, Plot
from nullcline.models.papers.teaching_schema import Step

MAIN_SLIDERS = 4
MAIN_PLOTS = {
    "time-series": "Time series",
    "phase-portrait": "Phase portrait",
    "bifurcation": "Bifurcations",
}
WORKING: tuple[Plot, ...] = ("jacobian", "eigenvalues", "trace-determinant")
NOISY: tuple[Plot, ...] = ("ensemble", "extinction", "cloud")
NO_FOCUS = "none"
_PLOTS, _CHART_PANELS = get_args(Plot), get_args(ChartPanel)
_USUAL = Picture()


@dataclass(frozen=True)
class Stage:
    """`focus` is the large plot, if there is one."""

    plots: tuple[str, ...] = tuple(MAIN_PLOTS)
    focus: str = NO_FOCUS

    def has(self, *names: str) -> bool:
        return any(plot.startswith(names) for plot in self.plots)


def main_sliders(model: Model) -> tuple[str, ...]:
    return model.display.main or tuple(model.parameters)[:MAIN_SLIDERS]


def read_presentation(
    settings: Settings,
    model: Model,
    picture: Picture | None = None,
    chart_panels: int = 0,
    selected: bool = False,
) -> Stage:
    """`selected` says that an equilibrium is, whose working then takes the stage."""
    presenting = settings.choose("page.mode", ("explore", "present")) == "present"
    picture = picture or _USUAL
    cursor = ("time.cursor",) if model.depends_on_time else ()
    own = picture.own_sliders if isinstance(picture, Step) else picture.sliders
    sliders = [*model.quantities, "time.span", *cursor, *chance_sliders(model)]
    settings.pick("page.sliders", sliders, own or (*main_sliders(model), *cursor))
    if selected and not {picture.plot, *(picture.beside or ())} & set(WORKING):
        picture = Picture(plot="phase-portrait", beside=WORKING)
    options = _plots_of(model, chart_panels)
    usual = picture.plot if picture.plot in options else NO_FOCUS
    focus = settings.choose("page.focus", [NO_FOCUS, *options], usual)
    if focus == usual and picture.beside is not None:
        beside: tuple[str, ...] = picture.beside
    elif focus in (picture.beside or ()) and picture.plot:
        beside = (picture.plot, *(picture.beside or ()))
    else:
        # Beside a step's words, a projector has room for little more than one plot.
        beside = () if presenting and isinstance(picture, Step) else _usual_beside(focus, options)
    default = tuple(MAIN_PLOTS) if focus == NO_FOCUS else (focus, *beside)
    plots = settings.pick("page.plots", options, default, at_least=1)
    if focus == NO_FOCUS:
        return Stage(plots if presenting else tuple(MAIN_PLOTS))
    return Stage(tuple(dict.fromkeys((focus, *plots))), focus)


def _plots_of(model: Model, chart_panels: int) -> list[str]:
    missing = set(_CHART_PANELS[chart_panels:])
    missing |= {"regime-map"} if len(model.parameters) < 2 else set()
    missing |= {"trace-determinant", "cloud"} if len(model.variables) == 1 else set()
    missing |= set() if model.parameters else {"ramp", "risk"}
    return [name for name in _PLOTS if name not in missing]


def _usual_beside(focus: str, options: list[str]) -> tuple[str, ...]:
    if focus.startswith("chart-"):
        return tuple(name for name in options if name.startswith("chart-"))
    if focus in ("mu-star", "sigma"):
        return "mu-star", "sigma"
    if focus in NOISY:
        return "ensemble", "extinction"
    if focus in WORKING:
        return "phase-portrait", *WORKING
    return ("time-series", "phase-portrait") if focus == "regime-map" else tuple(MAIN_PLOTS)

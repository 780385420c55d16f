"""The settings that choose the plots and sliders of a presentation."""

from nullcline.components.links.settings import Settings
from nullcline.models.model import Model

MAIN_SLIDERS = 4
MAIN_PLOTS = {
    "time-series": "Time series",
    "phase-portrait": "Phase portrait",
    "bifurcation": "Bifurcations",
}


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

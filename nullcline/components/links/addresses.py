"""Addresses of pages, written as the pages themselves write them."""

from collections.abc import Mapping

from dash import get_relative_path

from nullcline.components.links.pinning import ghost_settings
from nullcline.components.links.settings import write_query
from nullcline.components.links.state import State, read_state
from nullcline.models.numbers import as_texts
from nullcline.models.papers.catalogue import Paper, Variant
from nullcline.models.papers.paper_schema import Figure
from nullcline.models.papers.picture_schema import Picture
from nullcline.models.schema import Setting


def query_of(variant: Variant, settings: Mapping[str, Setting]) -> str:
    """Without the settings that are defaults, or that the variant cannot use."""
    return write_query(state_of(variant, settings).settings.changed)


def address_of(variant: Variant, settings: Mapping[str, Setting]) -> str:
    query = query_of(variant, settings)
    return get_relative_path(f"/{variant.path}") + (f"?{query}" if query else "")


def state_of(variant: Variant, settings: Mapping[str, Setting]) -> State:
    return read_state(variant, as_texts(settings))


def figure_settings(paper: Paper, figure: Figure) -> dict[str, Setting]:
    key = next(key for key, other in paper.figures.items() if other is figure)
    return {**figure.settings, "figure.id": key}


def step_settings(paper: Paper, number: int) -> dict[str, Setting]:
    assert paper.lesson is not None
    step = paper.lesson.steps[number - 1]
    pinned: Mapping[str, Setting] = {}
    if step.pin:
        before = paper.lesson.steps[number - 2] if step.pin == "previous" else step
        pinned = ghost_settings(paper.variant(before.variant), before.settings)
    return {**step.settings, **pinned, "lesson.step": number}


def picture_settings(picture: Picture) -> dict[str, Setting]:
    """For a picture that a link cannot name, such as a claim's."""
    settings = dict(picture.settings)
    if picture.plot:
        settings["page.focus"] = picture.plot
        if picture.beside is not None:
            settings["page.plots"] = ",".join((picture.plot, *picture.beside))
    return settings | ({"page.sliders": ",".join(picture.sliders)} if picture.sliders else {})

"""The caption and the marks of a paper's figure, for as long as the page still shows it."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from dash import html

from nullcline.components.layout.controls import attributes
from nullcline.components.links.addresses import address_of, figure_settings, state_of
from nullcline.components.links.plots import Window
from nullcline.components.links.state import State
from nullcline.components.plotting import figures
from nullcline.components.plotting.arrows import RUN_ARROW_HEAD, chevrons
from nullcline.components.plotting.figures import INK, Json
from nullcline.components.text import Children, prose
from nullcline.models.papers.catalogue import Variant

# These choose among the plots and sliders, and change none.
_LAYOUT = ("page.", "figure.id", "diagram.follow", "phase.selected")
MARK_SIZE = 20
FIGURES_KEPT = 256


def is_unchanged(state: State) -> bool:
    """A diagram or a map stays the same picture while its own parameters move."""
    if state.figure is None:
        return False
    axes = {"bifurcation": [state.diagram.axis], "regime-map": state.map_axes or ()}
    free = [axis.name for axis in axes.get(state.figure.plot or "", ()) if axis]

    def essence(settings: Mapping[str, str]) -> dict[str, str]:
        return {k: v for k, v in settings.items() if not k.startswith(_LAYOUT) and k not in free}

    published = _published(state.variant, state.settings.changed["figure.id"])[0]
    return essence(state.settings.changed) == essence(published)


@lru_cache(FIGURES_KEPT)
def _published(variant: Variant, key: str) -> tuple[dict[str, str], dict[str, str | float]]:
    settings = figure_settings(variant.paper, variant.paper.figures[key])
    return state_of(variant, settings).settings.changed, settings


def figure_caption(state: State) -> Children:
    """A caption that no longer applies keeps its room, so that the plots do not jump in a drag."""
    if (figure := state.figure) is None:
        return []
    unchanged = is_unchanged(state)
    label = figure.label + "." * (not figure.label.endswith("."))
    words = [html.Strong(f"{label} "), *prose(figure.caption)]
    parts: Children = [html.P(words, className="" if unchanged else "outdated")]
    if not unchanged:
        settings = _published(state.variant, state.settings.changed["figure.id"])[1]
        back = html.A(
            "Restore it", href=address_of(state.variant, settings), **attributes(data_slide="")
        )
        parts.append(html.P([f"Changed from {label} ", back]))
    return parts


def figure_marks(state: State, window: Window | None) -> dict[str, list[Json]]:
    """`window` is the phase portrait's. Arrows are drawn there and on the map."""
    figure = state.figure
    if not (figure and figure.plot and figure.marks and is_unchanged(state)):
        return {}
    if figure.plot == "regime-map" and state.map_axes:
        across, up = state.map_axes
        window = (across.low, across.high), (up.low, up.high)
    traces = []
    for k, mark in enumerate(figure.marks):
        side, text = "top right", f"\u00a0{mark.text}\u00a0"
        if mark.to and window:
            ends = np.array([mark.at, mark.to])
            head = chevrons(ends[1:], np.diff(ends, axis=0), RUN_ARROW_HEAD, 0.0, window)
            traces.append(figures.curve(f"arrows-{k}", figures.joined([ends, head]), INK, 2))
            across, up = np.sign(ends[1] - ends[0]).astype(int) + 1
            side = f"{('bottom', 'middle', 'top')[up]} {('left', 'center', 'right')[across]}"
        label = figures.labels(f"mark-{k}", mark.to or mark.at, [text], INK, side)
        traces.append(label | {"textfont": {"color": INK, "size": MARK_SIZE, "weight": 600}})
    return {figure.plot: traces}

"""A page's figure as a Plotly object that needs no page."""

import re
from functools import cache
from pathlib import Path
from typing import Any

from plotly import graph_objects

from nullcline.components.plotting import figures
from nullcline.components.plotting.figures import FAINT, INK, PAPER, Json

_STYLE_SHEET = Path(__file__).parents[2] / "assets" / "base.css"
_AXIS = {
    "gridcolor": "var(--grid)",
    "linecolor": FAINT,
    "showline": True,
    "zeroline": False,
    "ticks": "outside",
    "exponentformat": "power",
    "automargin": True,
}


def standalone(figure: Json, title: str = "") -> graph_objects.Figure:
    """In the page's light theme. The page's legend is HTML, so this gets Plotly's."""
    classes = [pair for t in figure["data"] for pair in t.get("meta", {}).get("classes", ())]
    keys = [
        figures.markers(f"key-class-{k}", [float("nan")] * 2, fill, None, "square", 13, name)
        for k, (fill, name, *_) in enumerate(classes)
    ]
    for key, (_, _, *stripes) in zip(keys, classes, strict=True):
        if stripes:  # a marker cannot be striped
            key["marker"]["line"] = {"color": stripes[0], "width": 4}
    axes = {
        key: _AXIS | value for key, value in figure["layout"].items() if re.match("[xy]axis", key)
    }
    layout = figure["layout"] | axes
    layout |= {
        "template": "none",
        "title": {"text": figures.plain(title)},
        "paper_bgcolor": PAPER,
        "plot_bgcolor": PAPER,
        "font": {"color": INK, "family": "var(--sans)"},
        "showlegend": True,
        "legend": {"orientation": "h", "yref": "container", "y": 0.01, "yanchor": "bottom"},
        "margin": {"t": 50 if title else 20, "r": 50},
    }
    # As on the page, lines lie under every marker and label.
    data = sorted(figure["data"] + keys, key=lambda trace: trace.get("mode") in ("markers", "text"))
    return graph_objects.Figure(_resolved(data), _resolved(layout))


@cache
def _theme() -> dict[str, str]:
    """The style sheet's first block, so that colours are written in one place."""
    block = _STYLE_SHEET.read_text("utf-8").partition("}")[0]
    return {f"var({name})": value for name, value in re.findall(r"(--[\w-]+): ([^;]+);", block)}


def _resolved(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _resolved(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_resolved(item) for item in value]
    return _theme().get(value, value) if isinstance(value, str) else value

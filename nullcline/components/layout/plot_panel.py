"""The frame round a plot."""

from collections.abc import Iterable
from typing import get_args

from dash import html

from nullcline.components.layout.controls import attributes
from nullcline.components.text import Children
from nullcline.models.expressions.typeset import plain_symbol
from nullcline.models.model import Model
from nullcline.models.papers.picture_schema import Plot

VEILED = "Predict first"


def panel(name: str, title: str, tools: Children, foot: Children, lane: str = "") -> html.Section:
    reading = html.Button(
        "?",
        className="help",
        title="How to read this",
        **attributes(data_action="help", aria_label=f"How to read: {title}"),
    )
    if name in get_args(Plot):
        label = attributes(
            data_action="enlarge", aria_label=f"Enlarge: {title}", aria_pressed="false"
        )
        tools = [*tools, html.Button(className="enlarge", title="Make this the main plot", **label)]
    frame = [html.Div(className="plot", role="img"), html.Div(html.Span(VEILED), className="veil")]
    return html.Section(
        [
            html.Header([html.H2(title), reading, *tools], className="tools"),
            html.Div(frame, className="plot-frame"),
            html.Div(className="legend"),
            *foot,
        ],
        className="panel",
        **attributes(data_panel=name, data_lane=lane or "frame"),
    )


def named(model: Model, names: Iterable[str]) -> dict[str, str]:
    return {name: f"{plain_symbol(name)}  {model.quantity(name).label}".strip() for name in names}

"""The frame round a plot."""

from collections.abc import Iterable

from dash import html

from nullcline.components.layout import controls
from nullcline.components.layout.controls import attributes
from nullcline.components.links.presentation import MAIN_PLOTS
from nullcline.components.text import Children
from nullcline.models.expressions.typeset import plain_symbol
from nullcline.models.model import Model


def panel(name: str, title: str, tools: Children, foot: Children, lane: str = "") -> html.Section:
    reading = html.Button(
        "?",
        className="help",
        title="How to read this",
        **attributes(data_action="help", aria_label=f"How to read: {title}"),
    )
    if name in MAIN_PLOTS:
        tools = [
            *tools,
            controls.action("dock", "Keep in view", "Show this plot above the sliders"),
        ]
    return html.Section(
        [
            html.Header([html.H2(title), reading, *tools], className="tools"),
            html.Div(html.Div(className="plot", role="img"), className="plot-frame"),
            html.Div(className="legend"),
            *foot,
        ],
        className="panel docked" if name == "time-series" else "panel",
        **attributes(data_panel=name, data_lane=lane or "frame"),
    )


def named(model: Model, names: Iterable[str]) -> dict[str, str]:
    return {name: f"{plain_symbol(name)}  {model.quantity(name).label}".strip() for name in names}

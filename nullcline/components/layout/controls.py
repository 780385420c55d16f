"""Controls. Dash lays them out; assets/js/controls.mjs adds the inputs and keeps their values.

Native inputs keep a drag out of React's and Dash's stores, which cost more than the solver does.
"""

import json
import math
from collections.abc import Mapping
from typing import Any

from dash import html

from nullcline.components.text import Children, symbol
from nullcline.models.expressions.typeset import plain_symbol
from nullcline.models.schema import Quantity

ORIGINS = {
    "paper": "from the paper",
    "cited": "from a source that the paper cites",
    "ours": "our choice",
}
_BADGES = {"paper": "paper", "cited": "cited", "ours": "ours"}


def attributes(**named: object) -> dict[str, Any]:
    """`data_slot="x"` as {"data-slot": "x"}."""
    return {key.replace("_", "-"): value for key, value in named.items()}


def slot(name: str, class_name: str = "", children: Any = None, **more: object) -> html.Div:
    """An element that a lane's reply fills."""
    return html.Div(children, className=class_name, **attributes(data_slot=name, **more))


def scrolling(name: str, label: str, **more: object) -> html.Div:
    return slot(name, "scrolls", tabIndex=0, role="group", aria_label=label, **more)


def message(*keys: str) -> html.Div:
    """Where problems with these settings are shown."""
    return html.Div(className="message", role="alert", **attributes(data_message=" ".join(keys)))


def slider(key: str, quantity: Quantity, name: str, colour: str = "", label: str = "") -> html.Div:
    label = label or quantity.label
    low, high = quantity.limits
    spec = {
        "label": f"{label} {name and plain_symbol(name)}".strip(),
        "symbol": name and plain_symbol(name),
        "default": None if math.isinf(quantity.default) else quantity.default,
        "whenOn": quantity.value,
        "range": quantity.slider_range,
        "limits": [None if math.isinf(end) else end for end in (low, high)],
        "log": quantity.log,
        "off": quantity.off,
    }
    caption: Children = [
        *[symbol(name)] * bool(name),
        html.Span(label, className="name", title=label),
    ]
    if quantity.unit:
        caption.append(html.Span(quantity.unit, className="unit"))
    origin = f"The default, {quantity.value:.6g}, is {ORIGINS[quantity.origin]}."
    caption.append(html.Abbr(_BADGES[quantity.origin], title=origin, className="origin"))
    return html.Div(
        [html.Div(caption, className="caption"), html.Div(className="inputs"), message(key)],
        className="control",
        style={"--thumb": colour} if colour else None,
        **attributes(data_control=key, data_spec=json.dumps(spec)),
    )


def menu(
    key: str, label: str, options: Mapping[str, str], clears: str = "", shown: bool = False
) -> html.Label:
    """`clears` names the settings that lose their meaning when this one changes."""
    select = html.Select(
        [html.Option(text, value=value) for value, text in options.items()],
        **attributes(data_setting=key, data_clears=clears),
    )
    return html.Label(
        [html.Span(label, className="" if shown else "unseen"), select], className="menu"
    )


def toggle(key: str, label: str, title: str) -> html.Button:
    return html.Button(label, title=title, **attributes(data_toggle=key, aria_pressed="false"))


def action(name: str, label: str, title: str = "") -> html.Button:
    return html.Button(label, title=title or None, **attributes(data_action=name))


def clear_button(label: str, *keys: str) -> html.Button:
    """Shown only while one of the settings differs from its default."""
    return html.Button(label, hidden=True, **attributes(data_clear=" ".join(keys)))


def range_boxes(key: str, label: str) -> html.Span:
    return html.Span(className="boxes", **attributes(data_range=key, data_label=label))


def number_box(key: str, label: str) -> html.Span:
    return html.Span(className="boxes", **attributes(data_number=key, data_label=label))


def checklist(key: str, legend: str, options: Mapping[str, str]) -> html.Fieldset:
    """A setting that lists names, with a tick box for each."""
    labels = [html.Label(text, **attributes(data_option=name)) for name, text in options.items()]
    return html.Fieldset([html.Legend(legend), *labels], **attributes(data_checklist=key))

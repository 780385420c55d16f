"""The left column: the variant and the sliders."""

import json
from collections import defaultdict

from dash import get_relative_path, html

from nullcline.components.layout import controls
from nullcline.components.layout.controls import attributes
from nullcline.components.links.addresses import figure_settings, query_of
from nullcline.components.links.chance import chance_sliders
from nullcline.components.links.pinning import comparable
from nullcline.components.links.presentation import main_sliders
from nullcline.components.plotting import figures
from nullcline.components.text import Children
from nullcline.models.disturbances import EVENTS
from nullcline.models.model import Model
from nullcline.models.papers.catalogue import Variant
from nullcline.models.schema import Quantity

ORIGINS_NOTE = (
    " Beside each name stands the origin of its default: the paper, a source that it cites, or "
    "our choice. The ranges are ours."
)


def sidebar(variant: Variant) -> html.Aside:
    model = variant.model
    main = main_sliders(model)
    groups: dict[str, Children] = defaultdict(list)
    for name in model.variables:
        if name not in main:
            groups["Start and time"].append(_slider(model, name))
    groups["Start and time"].append(controls.slider("time.span", model.time, "t_end"))
    for name, parameter in model.parameters.items():
        if name not in main:
            groups[parameter.group].append(_slider(model, name))
    sliders = [_slider(model, name) for name in main]
    if model.depends_on_time:
        cursor = Quantity(
            label="time cursor",
            unit=model.time.unit,
            value=0,
            range=(0, model.time.value),
            domain="non-negative",
        )
        sliders.insert(0, controls.slider("time.cursor", cursor, "t"))
    return html.Aside(
        [
            _variant_menu(variant) if len(variant.paper.about.variants) > 1 else None,
            html.Div(className="chosen-sliders"),
            html.Div(sliders, className="main-sliders"),
            *(
                html.Details([html.Summary(title), *members], open=title == "Start and time")
                for title, members in groups.items()
            ),
            html.Button(
                "Reset everything", className="reset-all", **attributes(data_action="reset")
            ),
            html.P(
                "Hold Shift for fine control." + ("" if variant.source else ORIGINS_NOTE),
                className="note",
            ),
        ],
        className="sidebar",
        **attributes(aria_label="Controls"),
    )


def _slider(model: Model, name: str) -> html.Div:
    if name in model.parameters:
        return controls.slider(name, model.parameters[name], name)
    colour = figures.species_colour(model, name)
    return controls.slider(
        name,
        model.variables[name],
        name,
        colour,
        f"{model.variables[name].label} at the start".strip(),
    )


def _variant_menu(variant: Variant) -> html.Label:
    paper, own = variant.paper, variant.model.quantities
    options = []
    for name in paper.about.variants:
        model = paper.variant(name).model
        # A changed value carries over where it means the same in both variants.
        shared = [key for key, quantity in model.quantities.items() if own.get(key) == quantity]
        shared += ["data.table"] * (model.variables.keys() == variant.model.variables.keys())
        shared += ["time.span"] * (model.time == variant.model.time)
        shared += [
            "ghost.values",
            "ghost.variant",
            "ghost.disturbances",
            EVENTS,
            *chance_sliders(model),
        ] * comparable(model, variant.model)
        path = get_relative_path(f"/{paper.id}/{name}")
        figures = [f for f in paper.about.figures if f.opens_variant and f.variant == name]
        opening = (
            query_of(paper.variant(name), figure_settings(paper, figures[0])) if figures else ""
        )
        options.append(
            html.Option(
                model.title or name,
                value=name,
                **attributes(data_path=path, data_shared=json.dumps(shared), data_opening=opening),
            )
        )
    select = html.Select(options, **attributes(data_variant=variant.id))
    return html.Label([html.Span("Model"), select], className="menu variant")

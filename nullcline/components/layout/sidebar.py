"""The left column: the variant, the sliders and the paper's figures."""

import json
from collections import defaultdict

from dash import get_relative_path, html

from nullcline.components.layout import controls
from nullcline.components.layout.controls import attributes
from nullcline.components.links.addresses import address_of
from nullcline.components.links.presentation import main_sliders
from nullcline.components.plotting import figures
from nullcline.components.text import Children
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
            html.Div(sliders, className="main-sliders"),
            html.Details(
                [
                    html.Summary("Presets" if variant.source else "The paper's figures"),
                    _presets(variant),
                ],
                open=True,
            )
            if variant.paper.about.figures
            else None,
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


def _presets(variant: Variant) -> html.Nav:
    paper = variant.paper
    links: Children = []
    group = ""
    for figure in paper.about.figures:
        if figure.group != group:
            links.append(html.Span(group := figure.group, className="note"))
        target = variant.sibling(figure.variant)
        href = address_of(target, figure.settings)
        mine = {"data_query": href.partition("?")[2]} if target.id == variant.id else {}
        links.append(
            html.A(
                figure.label,
                href=href,
                title=figure.caption,
                **attributes(data_preset=figure.label, **mine),
            )
        )
    return html.Nav(
        links,
        className="presets",
        **attributes(aria_label="The paper's figures"),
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
        path = get_relative_path(f"/{paper.id}/{name}")
        options.append(
            html.Option(
                model.title or name,
                value=name,
                **attributes(data_path=path, data_shared=json.dumps(shared)),
            )
        )
    select = html.Select(options, **attributes(data_variant=variant.id))
    return html.Label([html.Span("Model"), select], className="menu variant")

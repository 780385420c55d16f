"""The left column: the variant, the sliders and the paper's figures."""

import json
from collections import defaultdict

from dash import get_relative_path, html

from nullcline.components import controls, figures
from nullcline.components.controls import attributes
from nullcline.components.settings import as_texts, write_query
from nullcline.components.state import read_state
from nullcline.components.text import Children
from nullcline.models.catalogue import Paper, Variant
from nullcline.models.model import Model
from nullcline.models.paper_schema import Figure
from nullcline.models.schema import Quantity

MAIN_SLIDERS = 4


def figure_query(paper: Paper, figure: Figure) -> str:
    """As the page itself would write it, so that it can tell when a figure is showing."""
    state = read_state(Variant(paper, figure.variant), as_texts(figure.settings))
    return write_query(state.settings.changed)


def sidebar(variant: Variant) -> html.Aside:
    model = variant.model
    main = model.display.main or tuple(model.parameters)[:MAIN_SLIDERS]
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
            _variant_menu(variant),
            html.Div(sliders, className="main-sliders"),
            html.Details([html.Summary("The paper's figures"), _presets(variant)], open=True),
            *(
                html.Details([html.Summary(title), *members], open=title == "Start and time")
                for title, members in groups.items()
            ),
            html.Button(
                "Reset everything", className="reset-all", **attributes(data_action="reset")
            ),
            html.P(
                "Hold Shift for fine control. Beside each name stands the origin of its default: "
                "the paper, a source that it cites, or our choice. The ranges are ours.",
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
        query = figure_query(paper, figure)
        href = get_relative_path(f"/{paper.id}/{figure.variant}") + (f"?{query}" if query else "")
        mine = {"data_query": query} if figure.variant == variant.id else {}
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
        name, model.variables[name], name, colour, f"{model.label(name)} at the start"
    )


def _variant_menu(variant: Variant) -> html.Label:
    paper, own = variant.paper, variant.model.quantities
    options = []
    for name in paper.about.variants:
        model = paper.model(name)
        # A changed value carries over where it means the same in both variants.
        shared = [key for key, quantity in model.quantities.items() if own.get(key) == quantity]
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

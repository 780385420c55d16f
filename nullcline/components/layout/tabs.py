"""The tabs below the plots. What they show is computed when they are opened."""

from dash import html

from nullcline.components.layout import controls
from nullcline.components.layout.chance_tab import chance_tab
from nullcline.components.layout.controls import attributes, message, scrolling, slot
from nullcline.components.layout.data_tab import data_tab
from nullcline.components.layout.plot_panel import named, panel
from nullcline.components.links.chance import TAB
from nullcline.components.links.state import figure_titles, tabs_of
from nullcline.components.panels.charts import MAX_PANELS
from nullcline.components.text import Children
from nullcline.models.model import Model
from nullcline.models.papers.catalogue import Variant


def tabs(variant: Variant) -> html.Section:
    bodies = {
        "model": _model_tab(variant),
        "map": _map_tab(variant.model),
        "sensitivity": _sensitivity_tab(variant.model),
        "figures": _figures_tab(variant),
        "claims": _claims_tab(),
        "data": data_tab(variant.model),
        TAB: chance_tab(variant.model),
    }
    titles = tabs_of(variant)
    buttons = [
        html.Button(
            title,
            id=f"tab-{key}",
            role="tab",
            **attributes(data_tab=key, aria_controls=f"body-{key}"),
        )
        for key, title in titles.items()
    ]
    panels = [
        html.Div(
            body if key == TAB else [slot("undisturbed", "note"), *body],
            id=f"body-{key}",
            role="tabpanel",
            hidden=True,
            **attributes(aria_labelledby=f"tab-{key}"),
        )
        for key, body in bodies.items()
        if key in titles
    ]
    return html.Section(
        [html.Div(buttons, role="tablist"), *panels],
        className="tabs",
        **attributes(aria_label="More about this model"),
    )


def _model_tab(variant: Variant) -> Children:
    left = [
        html.H3("Equations"),
        html.P(variant.model.summary),
        scrolling("equations", "Equations"),
        controls.action("edit", "Edit these equations"),
        slot("notes"),
    ]
    right = [
        html.H3("Equilibria"),
        scrolling("equilibria", "Equilibria", data_lane="outlook"),
        scrolling("cycles", "Cycles", data_lane="outlook"),
        html.H3("Bifurcation points"),
        scrolling("points", "Bifurcation points", data_lane="diagram"),
    ]
    return [html.Div([html.Div(left), html.Div(right)], className="columns")]


def _map_tab(model: Model) -> Children:
    if len(model.parameters) < 2:
        return [html.P("A regime map needs two parameters.")]
    names = named(model, model.parameters)
    tools = [
        controls.clear_button("Reset zoom", "map.across-range", "map.up-range"),
        controls.menu("map.across", "Across", names, "map.across-range", shown=True),
        controls.range_boxes("map.across-range", "Range across"),
        controls.menu("map.up", "Up", names, "map.up-range", shown=True),
        controls.range_boxes("map.up-range", "Range up"),
    ]
    notes = [
        slot("map-note", "note"),
        message("map", "map.across", "map.up", "map.across-range", "map.up-range"),
    ]
    return [panel("regime-map", "Long-run outcomes", tools, notes, "map")]


def _sensitivity_tab(model: Model) -> Children:
    tools = [
        controls.menu("morris.show", "Effect on", named(model, model.variables), shown=True),
        html.Span("Vary each parameter by ±"),
        controls.number_box("morris.spread", "Range of each parameter, in per cent"),
        html.Span("%"),
    ]
    plots = [
        panel(
            "mu-star", "Size of each effect", [], [slot("sensitivity-note", "note")], "sensitivity"
        ),
        panel("sigma", "Nonlinearity and interactions", [], [], "sensitivity"),
    ]
    return [
        html.Div(tools, className="tools start"),
        message("sensitivity", "morris.spread", "morris.show"),
        html.Div(plots, className="gallery"),
        scrolling("sensitivity-table", "Parameters by influence", data_lane="sensitivity"),
    ]


def _figures_tab(variant: Variant) -> Children:
    options = figure_titles(variant)
    return [
        html.Div(
            controls.menu("chart.id", "Figure", options, "page.plots", shown=True),
            className="tools start",
        ),
        slot("chart-caption", "chart-caption"),
        message("chart", "chart.id"),
        html.Div(
            [panel(f"chart-{k}", "Figure", [], [], "chart") for k in range(MAX_PANELS)],
            className="gallery",
        ),
    ]


def _claims_tab() -> Children:
    tools = [
        controls.toggle(
            "claims.own", "Use my sliders", "Check the claims with the values that you have changed"
        ),
        slot("claims-note", "note"),
    ]
    return [
        html.Div(tools, className="tools start"),
        message("claims"),
        scrolling("claims", "Claims", data_lane="claims"),
    ]

"""A paper's page. It holds no state: the browser fills it from the link."""

import json
from collections.abc import Iterable
from itertools import combinations, permutations

from dash import html
from plotly.io.json import to_json_plotly

from nullcline.components import controls, view
from nullcline.components.controls import attributes, message, slot
from nullcline.components.panels.charts import MAX_PANELS
from nullcline.components.sidebar import sidebar
from nullcline.components.state import TABS, charts_of
from nullcline.components.text import Children, prose, typeset_equations
from nullcline.models.catalogue import Variant
from nullcline.models.model import Model
from nullcline.models.typeset import plain_symbol

MAIN_PLOTS = ("time-series", "phase-portrait", "bifurcation")


def paper_page(variant: Variant) -> html.Div:
    about, model = variant.paper.about, variant.model
    spec = {
        "path": variant.path,
        "title": f"{about.title} · Nullcline",
        "variables": list(model.variables),
        "populations": [name for name, v in model.variables.items() if v.is_population],
        "maxKept": view.MAX_KEPT,
        "slots": json.loads(to_json_plotly({"equations": typeset_equations(model)})),
    }
    heading = html.Header(
        [html.H1(about.title), html.P(about.question, className="question")], className="heading"
    )
    main = html.Main(
        [
            heading,
            html.P(about.caution, className="caution") if about.caution else None,
            html.Div(className="message banner", role="alert", **attributes(data_message="*")),
            html.Div(
                [
                    slot("sentence", "sentence", data_lane="outlook", aria_live="polite"),
                    html.P(className="figure-caption"),
                ],
                className="now",
            ),
            html.Div(
                [_time_series(), _phase_portrait(model), _bifurcation(model)], className="plots"
            ),
        ],
        className="stage",
    )
    return html.Div(
        [main, sidebar(variant), _tabs(variant)],
        className="paper-page",
        **attributes(data_page="paper", data_spec=json.dumps(spec)),
    )


def panel(name: str, title: str, tools: Children, foot: Children, lane: str = "") -> html.Section:
    if name in MAIN_PLOTS:
        tools = [
            *tools,
            controls.action("dock", "Keep in view", "Show this plot above the sliders"),
        ]
    return html.Section(
        [
            html.Header([html.H2(title), *tools], className="tools"),
            html.Div(html.Div(className="plot", role="img"), className="plot-frame"),
            html.Div(className="legend"),
            *foot,
        ],
        className="panel docked" if name == MAIN_PLOTS[0] else "panel",
        **attributes(data_panel=name, data_lane=lane or "frame"),
    )


def _named(model: Model, names: Iterable[str]) -> dict[str, str]:
    return {name: f"{plain_symbol(name)}  {model.quantity(name).label}".strip() for name in names}


def _time_series() -> html.Section:
    tools = [
        controls.clear_button("Reset zoom", "series.zoom"),
        controls.menu("series.scale", "Vertical scale", view.SERIES_SCALES),
    ]
    return panel(
        "time-series",
        "Time series",
        tools,
        [message("run", "frame", "series.scale", "series.zoom")],
    )


def _phase_portrait(model: Model) -> html.Section:
    tools = [
        controls.clear_button("Clear runs", "phase.kept"),
        controls.clear_button("Reset zoom", "phase.zoom"),
        controls.action(
            "keep",
            "Keep run",
            "Leave this run in the picture. A click in the plot does so too, and starts a new one.",
        ),
        controls.toggle("phase.basins", "Basins", "Shade each start by where it ends up"),
    ]
    if len(model.variables) > 2:
        symbols = {name: plain_symbol(name) for name in model.variables}
        planes = {
            f"{a},{b}": f"{symbols[b]} against {symbols[a]}" for a, b in permutations(symbols, 2)
        }
        spaces = {
            ",".join(t): f"3D: {', '.join(symbols[n] for n in t)}" for t in combinations(symbols, 3)
        }
        tools += [
            controls.menu("phase.plane", "Plane", planes | spaces, clears="phase.zoom"),
            controls.menu("phase.slice", "Slice", view.SLICES),
        ]
    notes = [
        slot("phase-note", "note"),
        slot("basins-note", "note", data_lane="basins"),
        message("basins", "phase.plane", "phase.zoom", "phase.kept", "phase.slice"),
    ]
    return panel("phase-portrait", "Phase portrait", tools, notes)


def _bifurcation(model: Model) -> html.Section:
    shown = _named(model, model.variables) | {
        view.ALL_SPECIES: "all species",
        view.PERIOD: "period of cycles",
    }
    tools = [
        controls.clear_button("Reset", "diagram.range", "diagram.zoom"),
        controls.menu("diagram.show", "Species shown", shown, clears="diagram.zoom"),
        controls.menu(
            "diagram.vary",
            "Parameter varied",
            _named(model, model.parameters),
            "diagram.range diagram.zoom",
        ),
        controls.range_boxes("diagram.range", "Range of the diagram"),
    ]
    notes = [
        slot("diagram-note", "note"),
        message("diagram", "diagram.range", "diagram.vary", "diagram.show", "diagram.zoom"),
    ]
    return panel("bifurcation", "Bifurcations", tools, notes, "diagram")


def _tabs(variant: Variant) -> html.Section:
    bodies = {
        "model": _model_tab(variant),
        "map": _map_tab(variant.model),
        "sensitivity": _sensitivity_tab(variant.model),
        "figures": _figures_tab(variant),
    }
    buttons = [
        html.Button(
            title,
            id=f"tab-{key}",
            role="tab",
            **attributes(data_tab=key, aria_controls=f"body-{key}"),
        )
        for key, title in TABS.items()
    ]
    panels = [
        html.Div(
            body,
            id=f"body-{key}",
            role="tabpanel",
            hidden=True,
            **attributes(aria_labelledby=f"tab-{key}"),
        )
        for key, body in bodies.items()
    ]
    return html.Section(
        [html.Div(buttons, role="tablist"), *panels],
        className="tabs",
        **attributes(aria_label="More about this model"),
    )


def _scrolling(name: str, label: str, **more: object) -> html.Div:
    return slot(name, "scrolls", tabIndex=0, role="group", aria_label=label, **more)


def _model_tab(variant: Variant) -> Children:
    about = variant.paper.about
    citation: Children = [about.citation, f" doi:{about.doi}" if about.doi else ""]
    left = [
        html.H3("Equations"),
        html.P(variant.model.summary),
        _scrolling("equations", "Equations"),
        html.H3("The paper"),
        html.P(citation),
        html.Ul([html.Li(prose(note)) for note in about.notes], className="notes"),
    ]
    right = [
        html.H3("Equilibria"),
        _scrolling("equilibria", "Equilibria", data_lane="outlook"),
        _scrolling("cycles", "Cycles", data_lane="outlook"),
        html.H3("Bifurcation points"),
        _scrolling("points", "Bifurcation points", data_lane="diagram"),
    ]
    return [html.Div([html.Div(left), html.Div(right)], className="columns")]


def _map_tab(model: Model) -> Children:
    if len(model.parameters) < 2:
        return [html.P("A regime map needs two parameters.")]
    names = _named(model, model.parameters)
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
        controls.menu("morris.show", "Effect on", _named(model, model.variables), shown=True),
        html.Span("Vary each parameter by ±"),
        controls.number_box("morris.spread", "Range of each parameter, in per cent"),
        html.Span("%"),
    ]
    plots = [
        panel("mu-star", "Size of each effect", [], [], "sensitivity"),
        panel("sigma", "Nonlinearity and interactions", [], [], "sensitivity"),
    ]
    return [
        html.Div(tools, className="tools start"),
        message("sensitivity", "morris.spread", "morris.show"),
        html.Div(plots, className="gallery"),
        slot("sensitivity-note", "note"),
        _scrolling("sensitivity-table", "Parameters by influence", data_lane="sensitivity"),
    ]


def _figures_tab(variant: Variant) -> Children:
    options = {view.FOOD_WEB: "Food web"} | {key: c.title for key, c in charts_of(variant).items()}
    return [
        html.Div(controls.menu("chart.id", "Figure", options, shown=True), className="tools start"),
        slot("chart-caption", "chart-caption"),
        message("chart", "chart.id"),
        html.Div(
            [panel(f"chart-{k}", "Figure", [], [], "chart") for k in range(MAX_PANELS)],
            className="gallery",
        ),
    ]

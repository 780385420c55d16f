"""A model's page. It holds no state: the browser fills it from the link."""

import json
import tomllib
from itertools import combinations, permutations
from pathlib import Path

from dash import html
from plotly.io.json import to_json_plotly

from nullcline.components.layout import controls
from nullcline.components.layout.controls import attributes, message, slot
from nullcline.components.layout.dialogs import dialogs
from nullcline.components.layout.notes import citation_of, paper_notes
from nullcline.components.layout.plot_panel import named, panel
from nullcline.components.layout.sidebar import sidebar
from nullcline.components.layout.tabs import tabs
from nullcline.components.layout.toolbar import toolbar
from nullcline.components.links import plots
from nullcline.components.panels.lesson import step_specs
from nullcline.components.panels.words import species_of
from nullcline.components.text import Children, typeset_equations
from nullcline.models.expressions.typeset import plain_symbol
from nullcline.models.formats.typed import model_as_text
from nullcline.models.model import Model
from nullcline.models.papers.catalogue import Variant

HELP = tomllib.loads((Path(__file__).parent / "help.toml").read_text("utf-8"))


def paper_page(variant: Variant) -> html.Div:
    about, model = variant.paper.about, variant.model
    slots = {"equations": typeset_equations(model), "notes": paper_notes(about)}
    if not model.parameters:
        slots["diagram-note"] = ["This model has no parameter to vary."]
    spec = {
        "path": variant.path,
        "source": variant.source,
        "title": about.title,
        "text": model_as_text(model),
        "variables": list(model.variables),
        "labels": {name: model.label(name) for name in model.variables},
        "maxKept": plots.MAX_KEPT,
        "help": HELP,
        "variant": model.title,
        "citation": " ".join([citation_of(about), about.caution]).strip(),
        "steps": step_specs(variant.paper),
        "slots": json.loads(to_json_plotly(slots)),
    }
    heading = [html.H1(about.title), toolbar(variant), html.P(about.question, className="question")]
    now = [
        slot("sentence", "sentence", data_lane="outlook", aria_live="polite"),
        html.P("The outcome is hidden until you have predicted.", className="withheld"),
        slot("figure-caption", "figure-caption"),
        slot("chart-caption", "chart-caption"),
    ]
    main = html.Main(
        [
            html.Header(heading, className="heading"),
            html.P(about.caution, className="caution") if about.caution else None,
            html.Div(className="message banner", role="alert", **attributes(data_message="*")),
            html.Div(now, className="now"),
            # The browser moves panels here from their tabs, and from the wings.
            html.Div(className="plots"),
            html.Div(
                [_time_series(), _phase_portrait(model), _bifurcation(model), *_working()],
                hidden=True,
            ),
        ],
        className="stage",
    )
    lesson = slot("lesson", "lesson", role="region", aria_label="Lesson", hidden=True)
    column = html.Div([lesson, sidebar(variant)], className="column")
    return html.Div(
        [main, column, tabs(variant), *dialogs(variant)],
        className="paper-page own" if variant.source else "paper-page",
        **attributes(data_page="paper", data_spec=json.dumps(spec)),
    )


def _time_series() -> html.Section:
    tools = [
        controls.clear_button("Reset zoom", "series.zoom"),
        controls.menu("series.scale", "Vertical scale", plots.SERIES_SCALES),
    ]
    return panel(
        "time-series",
        "Time series",
        tools,
        [slot("series-note", "note"), message("run", "frame", "series.scale", "series.zoom")],
    )


def _phase_portrait(model: Model) -> html.Section:
    tools: Children = [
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
            controls.menu("phase.slice", "Slice", plots.SLICES),
        ]
    if len(model.variables) == 1:
        return panel(
            "phase-portrait",
            "Phase line",
            tools[:3],
            [slot("phase-note", "note"), message("phase.zoom", "phase.kept")],
        )
    notes = [
        slot("phase-note", "note"),
        slot("basins-note", "note", data_lane="basins"),
        message("basins", "phase.plane", "phase.zoom", "phase.kept", "phase.slice"),
    ]
    return panel("phase-portrait", "Phase portrait", tools, notes)


def _working() -> Children:
    tools = [html.H2("Jacobian"), controls.action("close-working", "Close", "Back to the plots")]
    matrix = controls.scrolling("jacobian", "The Jacobian", data_lane="working")
    return [
        html.Section(
            [html.Header(tools, className="tools"), matrix, message("working")],
            className="panel",
            **attributes(data_panel="jacobian"),
        ),
        panel("eigenvalues", "Eigenvalues", [], [], "working"),
        panel("trace-determinant", "Trace and determinant", [], [], "working"),
    ]


def _bifurcation(model: Model) -> html.Section:
    shown = named(model, model.variables) | {
        plots.ALL_SPECIES: "all species" if species_of(model) else "all variables",
        plots.PERIOD: "period of cycles",
    }
    tools = [
        controls.clear_button("Reset", "diagram.range", "diagram.zoom"),
        controls.menu("diagram.show", "What is shown", shown, clears="diagram.zoom"),
        controls.menu(
            "diagram.vary",
            "Parameter varied",
            named(model, model.parameters),
            "diagram.range diagram.zoom",
        ),
        controls.range_boxes("diagram.range", "Range of the diagram"),
    ]
    notes = [
        slot("diagram-note", "note"),
        slot("diagram-warning", "note"),
        slot("undisturbed", "note"),
        message("diagram", "diagram.range", "diagram.vary", "diagram.show", "diagram.zoom"),
    ]
    return panel("bifurcation", "Bifurcations", tools if model.parameters else [], notes, "diagram")

"""The tab in which a table is opened and a model is fitted to it."""

from dash import html

from nullcline.components.layout import controls
from nullcline.components.layout.controls import attributes, message, scrolling, slot
from nullcline.components.layout.plot_panel import named, panel
from nullcline.components.text import Children
from nullcline.models.model import Model


def data_tab(model: Model) -> Children:
    sources = [
        controls.action("open-table", "Open a table", "CSV, TSV or xlsx"),
        controls.action("example-table", "Example: lynx and hare"),
        controls.clear_button("Remove the data", "data.table"),
    ]
    credit = (
        "The example is the Hudson's Bay Company's pelts of 1900–1920, in thousands, as given in "
        "B. Carpenter's Stan case study, after P. Howard. The model's time 0 is the earliest row."
    )
    free = named(model, model.parameters) | {
        n: f"{text} at the start" for n, text in named(model, model.variables).items()
    }
    left = [
        html.H3("1. Data"),
        html.Div(sources, className="tools"),
        html.Div(className="paste"),
        html.P(credit, className="note"),
        scrolling("table-preview", "The table's first rows"),
        message("table", "data.table"),
        html.Div(className="tools start mapping"),
        slot("table-notes", "note"),
        slot("data-note", "note", role="status"),
        html.Div(panel("with-data", "Model and data", [], []), className="gallery"),
    ]
    run = [
        controls.menu("fit.scale", "Scale", {"linear": "linear", "log": "logarithmic"}, shown=True),
        controls.toggle(
            "fit.intervals",
            "Intervals",
            "Add 95% intervals to the next fit, and a band to the plot",
        ),
        html.Button("Fit", className="primary", **attributes(data_action="fit")),
        html.Span(className="note fit-progress", role="status"),
    ]
    right = [
        html.H3("2. Fit"),
        controls.checklist("fit.free", "Values to fit", free),
        html.Div(run, className="tools start"),
        message("fit", "fit.free", "fit.scale"),
        scrolling("fit-result", "The last fit"),
        html.Div(
            panel("residuals", "Residuals of the last fit", [], [], "fit"), className="gallery"
        ),
    ]
    return [html.Div([html.Div(left), html.Div(right)], className="columns")]

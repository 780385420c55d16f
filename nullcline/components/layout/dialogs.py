"""The dialogs that the toolbar opens."""

from dash import html

from nullcline.components.layout.controls import action, attributes, checklist, menu, message
from nullcline.components.links.presentation import MAIN_PLOTS, NO_FOCUS
from nullcline.components.links.state import figure_titles
from nullcline.components.text import Children
from nullcline.models.expressions.typeset import plain_symbol
from nullcline.models.papers.catalogue import Variant


def dialogs(variant: Variant) -> Children:
    return [
        _share(),
        _export(),
        _present(variant),
        _dialog("help", "", [html.P(className="explanation")]),
    ]


def _dialog(name: str, title: str, body: Children) -> html.Dialog:
    heading = html.Header(
        [html.H2(title or "Help", id=f"{name}-title"), action("close", "Close")], className="tools"
    )
    return html.Dialog(
        [heading, *body], **attributes(data_dialog=name, aria_labelledby=f"{name}-title")
    )


def _share() -> html.Dialog:
    closed = html.Div(
        [
            html.Strong("This link works only on this computer. "),
            "To let the class in, stop Nullcline and start it again with ",
            html.Code("nullcline --host 0.0.0.0"),
            " (in a checkout, ",
            html.Code("python app.py --host 0.0.0.0"),
            "), and allow it through the firewall. The link then shows your address on the "
            "network, and anyone on that network can open it.",
        ],
        className="caution if-local",
        hidden=True,
    )
    too_long = html.P(
        "This link is too long for a QR code. Copy it instead.", className="if-long", hidden=True
    )
    return _dialog(
        "share",
        "Share this page",
        [
            html.Div(className="copyable link-box"),
            html.Label("The class's network", className="menu networks", hidden=True),
            closed,
            html.Div(className="qr"),
            too_long,
            message("share"),
        ],
    )


def _export() -> html.Dialog:
    files = {"py": "SciPy script", "ode": "XPPAUT file", "toml": "Model file"}
    buttons = [
        html.Button(label, **attributes(data_action="save-scenario", data_format=key))
        for key, label in files.items()
    ]
    words = {"title": "a title", "values": "the values", "citation": "the citation"}
    extras = [html.Label(text, **attributes(data_option=key)) for key, text in words.items()]
    return _dialog(
        "export",
        "Export",
        [
            html.H3("Plots and their numbers"),
            html.Div(className="plot-exports"),
            html.Fieldset([html.Legend("On a picture, also write"), *extras], className="extras"),
            html.P(className="note waiting", role="status"),
            html.H3("The scenario"),
            html.Div(buttons, className="tools"),
            html.H3("In Python, with Nullcline installed"),
            html.Div(className="copyable api-box"),
            message("export"),
        ],
    )


def _present(variant: Variant) -> html.Dialog:
    model = variant.model
    sliders = {name: f"{plain_symbol(name)} {q.label}" for name, q in model.quantities.items()}
    sliders |= {"time.span": "time span"} | (
        {"time.cursor": "time cursor"} if model.depends_on_time else {}
    )
    plots = MAIN_PLOTS | ({"regime-map": "Regime map"} if len(model.parameters) > 1 else {})
    charts = figure_titles(variant)
    large = {NO_FOCUS: "none"} | plots | ({"chart-0": "A further figure"} if charts else {})
    menus = [menu("page.focus", "Large plot", large, "page.plots", shown=True)]
    menus += [menu("chart.id", "Further figure", charts, "page.plots", shown=True)] * bool(charts)
    keys = "The arrow keys or a clicker go on and back through a lesson or the figures. Esc leaves."
    return _dialog(
        "present",
        "Present",
        [
            html.P(keys),
            html.Div(menus, className="tools start"),
            checklist("page.plots", "Plots", plots),
            checklist("page.sliders", "Sliders", sliders),
            message("page.plots", "page.sliders"),
            html.P(
                html.Button(
                    "Start", className="primary", **attributes(data_action="start-presentation")
                )
            ),
            html.H3("Embed the same view in a course page"),
            html.Div(className="copyable embed-box"),
        ],
    )

"""The equation editor. It stands outside the page, which is replaced as the model changes."""

from dash import get_relative_path, html

from nullcline.components.layout.controls import action, attributes
from nullcline.models.papers.catalogue import OWN_MODEL, starters


def editor() -> html.Section:
    page = get_relative_path(f"/{OWN_MODEL}")
    options = [
        html.Option(title, value=f"{page}?model.source={source}")
        for title, source in starters().items()
    ]
    gallery = html.Select(
        [html.Option("Start from…", value=""), *options],
        className="gallery",
        **attributes(aria_label="Start from a model of the gallery"),
    )
    tools = [
        html.H2("Equations"),
        gallery,
        action(
            "open-model",
            "Open a file",
            "A .toml model file, an XPPAUT .ode file, or equations as .txt",
        ),
        action("download-model", "Download"),
        action("close-editor", "Close"),
    ]
    rules = (
        "Type or paste equations: from a book, as LaTeX, or as R, Python or MATLAB. Unknown names "
        "become sliders. Also: r = 2 for a value, x(0) = 1 for a start, f(x) = … for a function, "
        "and populations: x, y for variables that cannot be negative."
    )
    return html.Section(
        [
            html.Header(tools, className="tools"),
            html.Div(
                [html.Div(className="source"), html.P(rules, className="note", id="editor-rules")],
                className="writing",
            ),
            html.Div(
                [
                    html.Div(className="message", role="alert"),
                    html.Div(
                        className="readings", role="group", **attributes(aria_label="Readings")
                    ),
                    html.P(className="note sliders"),
                    html.Div(
                        className="preview scrolls",
                        tabIndex=0,
                        role="group",
                        **attributes(aria_label="Typeset equations"),
                    ),
                ],
                className="reading",
            ),
        ],
        id="editor",
        hidden=True,
        **attributes(aria_label="Equation editor"),
    )

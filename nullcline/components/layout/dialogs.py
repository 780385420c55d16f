"""The page's toolbar, and the dialogs that it opens."""

from dash import html

from nullcline.components.layout.controls import action, attributes, checklist, message
from nullcline.components.links.presentation import MAIN_PLOTS
from nullcline.components.panels.lesson import step_address
from nullcline.components.text import Children
from nullcline.models.expressions.typeset import plain_symbol
from nullcline.models.papers.catalogue import Variant


def toolbar(variant: Variant) -> html.Div:
    paper = variant.paper
    lesson = (
        html.A(
            "Lesson",
            href=step_address(paper, 1),
            title=paper.lesson.title,
            className="button primary",
        )
        if paper.lesson
        else None
    )
    tools: Children = [
        lesson,
        action("play", "Play", "Move the state along its run, in all plots"),
        action("sweep", "Sweep", "Move the diagram's parameter across its range")
        if variant.model.parameters
        else None,
        action("pin", "Pin", "Keep this scenario as a ghost, to compare with"),
        action("undo", "Undo", "Ctrl+Z"),
        action("redo", "Redo", "Ctrl+Shift+Z"),
        action("edit", "Edit equations"),
        action("share", "Share"),
        action("export", "Export"),
        action("present", "Present"),
        action("leave-presentation", "Exit", "Leave the presentation (Esc)"),
    ]
    return html.Div(tools, className="toolbar", role="group", **attributes(aria_label="Tools"))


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
    return _dialog(
        "export",
        "Export",
        [
            html.H3("Plots and their numbers"),
            html.Div(className="plot-exports"),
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
    return _dialog(
        "present",
        "Present",
        [
            checklist("page.plots", "Plots", MAIN_PLOTS),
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

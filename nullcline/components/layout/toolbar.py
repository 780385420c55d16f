"""The page's toolbar. The figures and the rarer tools are each behind one button."""

from itertools import groupby

from dash import html

from nullcline.components.layout.controls import action, attributes
from nullcline.components.links.addresses import address_of, figure_settings
from nullcline.components.links.settings import write_query
from nullcline.components.links.state import figure_titles
from nullcline.components.panels.lesson import step_address
from nullcline.components.text import Children
from nullcline.models.papers.catalogue import Variant
from nullcline.models.papers.paper_schema import Figure


def toolbar(variant: Variant) -> html.Div:
    paper = variant.paper
    tools: Children = []
    if paper.lesson:
        link = attributes(href=step_address(paper, 1), title=paper.lesson.title, data_slide="")
        tools.append(html.A("Lesson", className="button begin", **link))
    sweep = action("sweep", "Sweep", "Move the diagram's parameter across its range")
    rarer = [
        sweep if variant.model.parameters else None,
        action("undo", "Undo", "Ctrl+Z"),
        action("redo", "Redo", "Ctrl+Shift+Z"),
        action("edit", "Edit equations"),
        action("share", "Share"),
        action("export", "Export"),
    ]
    if paper.figures:
        tools += [
            _dropdown("Presets" if variant.source else "Figures", _figures(variant), "presets"),
            action("previous-figure", "Back", "The previous figure (left arrow)"),
            action("next-figure", "Next", "The next figure (right arrow)"),
        ]
    tools += [
        action("play", "Play", "Move the state along its run, in all plots"),
        action("pin", "Pin", "Keep this scenario as a ghost, to compare with"),
        action("present", "Present"),
        _dropdown("More", rarer),
        action("leave-presentation", "Exit", "Leave the presentation (Esc)"),
    ]
    return html.Div(tools, className="toolbar", role="group", **attributes(aria_label="Tools"))


def _dropdown(label: str, items: Children, kind: str = "") -> html.Details:
    summary = html.Summary(label, className="button")
    return html.Details(
        [summary, html.Div(items, className=f"choices {kind}")], className="dropdown"
    )


def _figures(variant: Variant) -> Children:
    items: Children = []
    for group, figures in groupby(variant.paper.about.figures, lambda figure: figure.group):
        items += [html.Span(group, className="note")] if group else []
        items += [_figure(variant, figure) for figure in figures]
    views = (
        {"Regime map": {"page.focus": "regime-map"}} if len(variant.model.parameters) > 1 else {}
    )
    for key, title in figure_titles(variant).items():
        views[title] = {"chart.id": key, "page.focus": "chart-0"}
    items += [html.Span("With the sliders as they are", className="note")] * bool(views)
    clears = "page.plots figure.id lesson.step"
    return items + [
        html.Button(title, **attributes(data_set=write_query(settings), data_clears=clears))
        for title, settings in views.items()
    ]


def _figure(variant: Variant, figure: Figure) -> html.A:
    settings = figure_settings(variant.paper, figure)
    return html.A(
        [html.Strong(figure.label), html.Span(f" {figure.title}" if figure.title else "")],
        href=address_of(variant.sibling(figure.variant), settings),
        title=figure.caption.replace("$", ""),
        **attributes(data_preset=figure.label, data_figure=settings["figure.id"], data_slide=""),
    )

"""What surrounds every page, and which page an address leads to."""

from urllib.parse import unquote

from dash import dcc, get_relative_path, html
from dash.development.base_component import Component

from nullcline.components.controls import attributes
from nullcline.components.home import home_page, not_found_page
from nullcline.components.paper_page import paper_page
from nullcline.models.catalogue import find_variant, papers
from nullcline.models.errors import InputError

INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title>{%favicon%}{%css%}</head>
<body>
<noscript>Nullcline needs JavaScript to draw its plots.</noscript>
{%app_entry%}
<footer>{%config%}{%scripts%}{%renderer%}</footer>
</body>
</html>"""


def shell() -> html.Div:
    links = [
        html.A(paper.about.short_title or paper.about.title, href=get_relative_path(f"/{paper.id}"))
        for paper in papers().values()
    ]
    bar = html.Header(
        [
            html.A("Nullcline", href=get_relative_path("/"), className="brand"),
            html.Nav(links, **attributes(aria_label="Papers")),
        ],
        className="bar",
    )
    status = html.Div(id="connection", role="status")
    # The browser writes the path here; unlike dcc.Location, a store never touches the history.
    return html.Div([bar, status, html.Div(id="page"), dcc.Store(id="route")])


def problem_with(path: str) -> str:
    """Why a path below the app's root leads to no page, or "" if it does."""
    try:
        if path.strip("/"):
            find_variant(path)
    except InputError as error:
        return str(error)
    return ""


def page_at(route: object) -> Component:
    """`route` is the path below the app's root, and a number that makes each visit a new page."""
    path, visit = "", 0
    if isinstance(route, dict):
        path, visit = unquote(str(route.get("path", ""))), route.get("visit", 0)
    if problem := problem_with(path):
        page = not_found_page(problem)
    else:
        page = paper_page(find_variant(path)) if path.strip("/") else home_page()
    return html.Div(page, key=str(visit), **attributes(data_visit=str(visit)))

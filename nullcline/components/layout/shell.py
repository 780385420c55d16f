"""What surrounds every page, and which page an address leads to."""

from collections.abc import Callable
from functools import partial
from urllib.parse import unquote

from dash import dcc, get_relative_path, html
from dash.development.base_component import Component

from nullcline.components.layout.controls import attributes
from nullcline.components.layout.editor import editor
from nullcline.components.layout.home import home_page, not_found_page
from nullcline.components.layout.paper_page import paper_page
from nullcline.components.layout.worksheet import worksheet_page
from nullcline.models.errors import InputError
from nullcline.models.papers.catalogue import OWN_MODEL, find_paper, find_variant, papers

INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title>{%favicon%}{%css%}</head>
<body>
<noscript>Nullcline needs JavaScript to draw its plots.</noscript>
{%app_entry%}
<div hidden>{%config%}{%scripts%}{%renderer%}</div>
</body>
</html>"""


def shell() -> html.Div:
    titles = {paper.id: paper.about.short_title or paper.about.title for paper in papers().values()}
    links = [
        html.A(title, href=get_relative_path(f"/{path}"))
        for path, title in (titles | {OWN_MODEL: "New model"}).items()
    ]
    bar = html.Header(
        [
            html.A("Nullcline", href=get_relative_path("/"), className="brand"),
            html.Nav(links, **attributes(aria_label="Papers")),
            html.Button("Dark theme", id="theme", **attributes(aria_pressed="false")),
        ],
        className="bar",
    )
    status = html.Div(id="connection", role="status")
    # The browser writes the path here; unlike dcc.Location, a store never touches the history.
    return html.Div([bar, status, editor(), html.Div(id="page"), dcc.Store(id="route")])


def find_page(path: str, source: str = "") -> Callable[[], Component]:
    """What builds the page at a path below the app's root. If none, an `InputError` says why."""
    first, _, rest = path.strip("/").partition("/")
    if not first:
        return home_page
    if first != "worksheet":
        return partial(paper_page, find_variant(path, source))
    if (paper := find_paper(rest)).lesson is None:
        raise InputError(f"{paper.about.title} has no lesson.")
    return partial(worksheet_page, paper)


def page_at(route: object) -> Component:
    """`route` holds the path, a packed model, and a number that makes each visit a new page."""
    given = route if isinstance(route, dict) else {}
    path, source, visit = (str(given.get(key) or "") for key in ("path", "source", "visit"))
    try:
        page = find_page(unquote(path), source)()
    except InputError as error:
        page = not_found_page(
            str(error), "This model cannot be opened" if source else "Page not found"
        )
    return html.Div(page, key=visit, **attributes(data_visit=visit))

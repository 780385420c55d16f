"""The home page, and the page for an address that leads nowhere."""

from dash import get_relative_path, html

from nullcline.components.controls import attributes
from nullcline.components.sidebar import figure_query
from nullcline.models.catalogue import Paper, papers


def home_page() -> html.Main:
    introduction = html.Header(
        [
            html.H1("Predator–prey papers that you can move"),
            html.P(
                "Drag a slider, and watch the populations, their phase portrait and their tipping "
                "points follow your hand. Every picture is computed from the paper's equations."
            ),
        ]
    )
    cards = html.Div([_card(paper) for paper in papers().values()], className="cards")
    return html.Main([introduction, cards], className="home", **attributes(data_page="home"))


def not_found_page(reason: str) -> html.Main:
    rows = []
    for paper in papers().values():
        links = [
            html.A(name, href=get_relative_path(f"/{paper.id}/{name}"))
            for name in paper.about.variants
        ]
        title = html.A(html.Strong(paper.about.title), href=get_relative_path(f"/{paper.id}"))
        rows.append(html.Li([title, html.Span(links)]))
    return html.Main(
        [
            html.H1("Page not found"),
            html.P(reason),
            html.P("These are the papers and their models:"),
            html.Ul(rows),
        ],
        className="home missing",
        **attributes(data_page="missing"),
    )


def _card(paper: Paper) -> html.A:
    about = paper.about
    figure = next((figure for figure in about.figures if figure.label == about.cover), None)
    picture = html.Div(
        className="cover",
        **attributes(
            data_cover=f"{paper.id}/{figure.variant}" if figure else paper.id,
            data_query=figure_query(paper, figure) if figure else "",
            aria_hidden="true",
        ),
    )
    return html.A(
        [
            picture,
            html.H2(about.title),
            html.P(about.question),
            html.P(about.authors, className="note"),
        ],
        href=get_relative_path(f"/{paper.id}"),
        className="card",
    )

"""The home page, and the page for an address that leads nowhere."""

from dash import get_relative_path, html

from nullcline.components.layout.controls import attributes
from nullcline.components.links.addresses import query_of
from nullcline.components.panels.lesson import step_address
from nullcline.models.papers.catalogue import OWN_MODEL, Paper, papers


def home_page() -> html.Main:
    introduction = html.Header(
        [
            html.H1("Predator–prey papers that you can move"),
            html.P(
                "Drag a slider, and watch the populations, their phase portrait and their tipping "
                "points follow your hand. Every picture is computed from the equations on its page."
            ),
            *(
                _beginning(paper)
                for paper in papers().values()
                if paper.about.begin and paper.lesson
            ),
        ]
    )
    own = html.A(
        [
            html.Div("dx/dt = …", className="cover blank-cover"),
            html.H2("Your own model"),
            html.P("Type equations or open an XPPAUT file, get the same page, and fit it to data."),
        ],
        href=get_relative_path(f"/{OWN_MODEL}"),
        className="card",
    )
    cards = html.Div([*map(_card, papers().values()), own], className="cards")
    return html.Main([introduction, cards], className="home", **attributes(data_page="home"))


def not_found_page(reason: str, title: str) -> html.Main:
    rows = []
    for paper in papers().values():
        links = [
            html.A(name, href=get_relative_path(f"/{paper.id}/{name}"))
            for name in paper.about.variants
        ]
        link = html.A(html.Strong(paper.about.title), href=get_relative_path(f"/{paper.id}"))
        rows.append(html.Li([link, html.Span(links)]))
    return html.Main(
        [
            html.H1(title),
            html.P(reason),
            html.P("These are the papers and their models:"),
            html.Ul(rows),
        ],
        className="home missing",
        **attributes(data_page="missing"),
    )


def _beginning(paper: Paper) -> html.P:
    assert paper.lesson is not None
    label = f"Begin with the lesson “{paper.lesson.title}”"
    link = html.A(label, href=step_address(paper, 1), className="button primary")
    return html.P([link, paper.about.begin], className="beginning")


def _card(paper: Paper) -> html.A:
    about = paper.about
    figure = next((figure for figure in about.figures if figure.label == about.cover), None)
    variant = paper.variant(figure.variant if figure else "")
    query = query_of(variant, figure.settings if figure else {})
    picture = html.Div(
        className="cover",
        **attributes(data_cover=variant.path, data_query=query, aria_hidden="true"),
    )
    return html.A(
        [
            picture,
            html.H2(about.title),
            html.P(about.question),
            html.P(about.caution, className="caution") if about.caution else None,
            html.P(about.authors, className="note"),
        ],
        href=get_relative_path(f"/{paper.id}"),
        className="card",
    )

import pytest

from nullcline.components.links.addresses import figure_settings
from nullcline.components.links.settings import write_query
from nullcline.components.links.state import read_link, read_state
from nullcline.models.numbers import as_texts
from nullcline.models.papers.catalogue import find_variant, papers
from tests.support import VARIANTS, random_scenario, seeded

FIGURES = [(paper, figure) for paper in papers().values() for figure in paper.about.figures]


@pytest.mark.parametrize(
    ("paper", "figure"), FIGURES, ids=[f"{p.id} {f.label}" for p, f in FIGURES]
)
@pytest.mark.slow
def test_every_figure_of_every_paper_is_drawn(ask, paper, figure):
    variant = paper.variant(figure.variant)
    assert read_state(variant, as_texts(figure.settings)).settings.problems == {}
    query = write_query(figure_settings(paper, figure))
    frame = ask("frame", variant.path, query)
    assert frame["extra"]["trouble"] == ""
    for lane in frame["extra"]["lanes"]:
        reply = ask(lane, variant.path, query, stage=int(lane == "diagram"))
        assert "error" not in reply and "stops at" not in str(reply["slots"])


@pytest.mark.parametrize("path", VARIANTS)
def test_links_round_trip_and_extreme_values_never_crash(ask, path):
    model, rng = find_variant(path).model, seeded("extreme", path)
    for extreme in (None, 0, 1e-12, 1e9, 1e100):
        scenario = random_scenario(model, rng, 3)
        assert read_link(path, write_query(scenario.values)).scenario == scenario
        values = scenario.values | (
            {} if extreme is None else {str(rng.choice(list(model.quantities))): extreme}
        )
        for lane in ("frame", "outlook"):
            assert "error" not in ask(lane, path, write_query(values)), values


def test_only_differences_from_the_defaults_are_written():
    state = read_link("commensalism", "lambda=5.0&x=2,5&series.scale=auto&K_0=1e+1")
    assert state.settings.changed == {"x": "2.5", "K_0": "10"}


def test_a_link_of_version_1_opens_whole():
    query = (
        "link.version=1&O=3&F=0&time.span=50&series.scale=log&series.zoom=0:20&phase.plane=T,S"
        "&phase.slice=start&phase.zoom=0:5,0:9&phase.kept=1,2,3,4;4,3,2,1&phase.basins=on"
        "&phase.branch=on&diagram.vary=p&diagram.range=1:30&diagram.show=all-species"
        "&diagram.zoom=0:8&page.tab=map&map.across=O&map.up=d&map.across-range=0:2"
        "&map.up-range=5:20&morris.show=T&morris.spread=10"
    )
    settings = read_link("kem-kem/dmi", query).settings
    assert settings.problems == {}
    assert set(write_query(settings.changed).split("&")) == set(query.split("&")[1:])


@pytest.mark.parametrize(
    "setting",
    [
        "time.span=1e50",
        "phase.plane=C,C",
        "phase.kept=" + "1,1,1,1;" * 13,
        "phase.kept=1,1,1,-1",
        "phase.zoom=1:1,0:2",
        "diagram.range=-5:5",
        "diagram.vary=S",
        "map.up=p",
        "link.version=3",
    ],
)
def test_a_bad_setting_is_named_and_spares_the_others(setting):
    settings = read_link("kem-kem", f"O=3&{setting}").settings
    assert list(settings.problems) == [setting.split("=")[0]] and settings.changed == {"O": "3"}


def test_species_a_hundredfold_apart_get_their_own_axes(ask):
    assert ask("frame", "group-defense")["extra"]["hold"]["strips"] == [["U"], ["V"]]


def test_routes(client):
    assert [client.get(path).status_code for path in ("/healthz", "/", "/climate/warming")] == [
        200
    ] * 3
    assert client.get("/climate/cooling").status_code == 404
    for body in (
        b"",
        b"[]",
        b'{"path": 3}',
        b'{"path": "climate", "hold": {"window": [[0, NaN], [0, 1]]}}',
    ):
        response = client.post("/api/frame", data=body)
        assert response.status_code == 400 and b"Traceback" not in response.data

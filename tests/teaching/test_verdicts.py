"""Lessons and claims, judged by the solver."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from nullcline.components.layout.notes import notes_of
from nullcline.components.links.addresses import state_of
from nullcline.components.links.checking import check_settings
from nullcline.components.links.state import read_state
from nullcline.components.panels.checking import paper_faults, picture_faults
from nullcline.models.papers.catalogue import papers
from nullcline.models.papers.picture_schema import Picture
from nullcline.teaching.verdicts import is_solved, lesson_faults, scenario_of, statement_faults
from tests.support import command, command_json

EXAMPLE = Path(__file__).parents[2] / "docs" / "example-paper"
each_paper = pytest.mark.parametrize("paper", papers().values(), ids=list(papers()))


@pytest.fixture(autouse=True)
def only_our_papers(monkeypatch):
    """--papers sets this for the rest of the process."""
    monkeypatch.setenv("NULLCLINE_PAPERS", "")


@each_paper
@pytest.mark.slow
def test_the_solver_confirms_each_papers_words_and_pictures(paper):
    check_settings(paper)
    assert list(paper_faults(paper)) == []
    steps = paper.lesson.steps
    assert 6 <= len(steps) <= 10 and any(step.challenge for step in steps)
    for step in steps:
        assert not step.challenge or step.challenge.because
        assert (
            step.facts
            and step.control in read_state(paper.variant(step.variant), {}).settings.shown
        )


@each_paper
def test_every_decimal_in_an_explanation_a_caption_or_a_note_is_among_its_facts(paper):
    items = [(step.explanation, step) for step in paper.lesson.steps]
    items += [(figure.caption, figure) for figure in paper.about.figures]
    items += [(note.text, note) for note in notes_of(paper.about)]
    for text, item in items:
        known = " ".join([*item.facts, repr(scenario_of(paper, item).values)])
        assert set(re.findall(r"\d+\.\d+", text)) <= set(re.findall(r"\d+\.\d+", known)), text
        assert "\\" not in text


@each_paper
def test_every_figure_has_a_name_a_plot_and_what_its_caption_points_at(paper):
    for figure in paper.about.figures:
        assert figure.plot and (figure.title or not figure.label.startswith("Fig"))
        named = {"saddle", "fold", "hopf"} & set(re.findall(r"\w+", figure.caption.lower()))
        assert named <= set(figure.shows), figure.label


@each_paper
def test_a_figures_letters_stand_on_equilibria_or_the_cycle(paper):
    for figure in paper.about.figures:
        state = state_of(paper.variant(figure.variant), figure.settings)
        for mark in (mark for mark in figure.marks if mark.text in ("E", "S", "A", "I", "C")):
            cycle = getattr(state.restriction.own_limit_set(), "closed_curve", [])
            places = cycle if mark.text == "C" else [e.state for e in state.equilibria]
            assert min(abs(place - mark.at).max() for place in places) < 0.02, mark


@pytest.mark.parametrize(
    ("name", "number", "changes"),
    [
        ("commensalism", 6, {"e": 1.05}),
        ("kem-kem", 6, {"lambda_S": 1, "lambda_T": 0.01}),
        ("kleptoparasitism", 6, {"B": 0}),
        ("kleptoparasitism", 6, {"lambda": 0.1}),
    ],
)
def test_what_contradicts_a_challenge_does_not_solve_it(name, number, changes):
    paper = papers()[name]
    step = paper.lesson.steps[number - 1]
    assert not is_solved(paper, step, scenario_of(paper, step).with_values(changes))


@pytest.mark.parametrize(
    ("name", "looser"),
    [
        ("commensalism", {"free": ("e",), "met": ("ends(y) > 0.05",)}),
        ("kem-kem", {"free": ("lambda_S", "beta", "lambda_T")}),
        (
            "kleptoparasitism",
            {"free": ("m", "B"), "met": ("ends(W) > 0.05",)},
        ),
    ],
)
@pytest.mark.slow
def test_the_search_finds_a_solution_that_a_looser_challenge_lets_through(name, looser):
    paper = papers()[name]
    step = paper.lesson.steps[5]
    step = step.model_copy(update={"challenge": step.challenge.model_copy(update=looser)})
    faults = lesson_faults(
        replace(paper, lesson=paper.lesson.model_copy(update={"steps": (step,)}))
    )
    assert "solves the challenge, but not because" in next(faults)


def test_a_false_caption_is_found():
    paper = papers()["commensalism"]
    figure = paper.figures["fig-8"].model_copy(update={"facts": ("frozen(0, period) > 0",)})
    about = paper.about.model_copy(update={"figures": (figure,), "notes": (), "charts": {}})
    assert list(statement_faults(replace(paper, about=about))) == [
        "Fig. 8: the solver does not confirm frozen(0, period) > 0"
    ]


@pytest.mark.parametrize(
    ("path", "settings", "plot", "thing", "fault"),
    [
        ("group-defense", {"nu": 1.36, "C": 24.2, "time.span": 2000}, None, "cycle", "one turn"),
        ("group-defense", {}, "phase-portrait", "cycle", "too small"),
        ("commensalism", {"lambda": 6, "phase.zoom": "0:2,0:2"}, None, "cycle", "leaves"),
        ("commensalism", {"phase.zoom": "0:3,0.5:1"}, None, "saddle", "no saddle"),
        ("commensalism", {"diagram.range": "0:5"}, None, "hopf", "no hopf"),
        ("climate/warming", {"w": 0}, None, "end", "does not reach"),
        (
            "kem-kem",
            {"diagram.vary": "O", "diagram.zoom": "7.43:7.48"},
            "bifurcation",
            "1.861, given(O, 1.861, ends(S))",
            "out of view",
        ),
    ],
)
def test_a_picture_that_misses_what_it_names_is_found(path, settings, plot, thing, fault):
    name, _, variant = path.partition("/")
    state = state_of(papers()[name].variant(variant), settings | {"page.focus": plot or "none"})
    (found,) = picture_faults(state, Picture(plot=plot, shows=(thing,)))
    assert fault in found


def test_claims_and_their_verdicts():
    claims = command_json("claims")["claims"]
    differing = [(c["paper"], c["stated"]) for c in claims if c["verdict"] == "differs"]
    assert differing == [
        ("commensalism", "a point attractor"),
        ("commensalism", "a cycle"),
        ("group-defense", "the same value of C"),
        ("climate", "weakening oscillations"),
        ("climate", "peak, then decline"),
        ("climate", 41.5),
        ("climate", "faster"),
    ]
    assert all(c["note"] for c in claims if c["verdict"] in ("differs", "cannot be checked"))
    assert "holds" not in {c["verdict"] for c in claims if c["paper"] == "kleptoparasitism"}
    numbers = [c["computed"] for c in claims if isinstance(c["computed"], float)]
    for expected in (1.861, 0.2024, 0.33306, 11.18119, 17.488, 16.1098, 24.31961, 40.98):
        assert pytest.approx(expected, rel=3e-4) in numbers


def test_a_verdict_flips_with_a_parameter():
    def verdict(*more):
        claims = command_json("claims", "group-defense", *more)["claims"]
        return next(claim["verdict"] for claim in claims if claim["stated"] == 16.1)

    assert (verdict(), verdict("--set", "m=1.05")) == ("holds", "differs")


def test_a_lecturers_own_paper_is_loaded_and_checked(tmp_path):
    assert command("check", "harvest", "--papers", EXAMPLE)[:2] == (0, "Everything checks out.\n")
    assert command_json("claims", "harvest", "--papers", EXAMPLE)["claims"][0]["verdict"] == "holds"

    lesson = shutil.copytree(EXAMPLE, tmp_path / "own") / "harvest" / "lesson.toml"
    lesson.write_text(
        lesson.read_text("utf-8")
        .replace("0.25, 0.001", "0.35, 0.001")
        .replace("r = 1.5", "r = 1.1"),
        "utf-8",
    )
    status, out, _ = command("check", "harvest", "--papers", tmp_path / "own")
    assert (
        status == 2 and "Step 1: the solver does not confirm" in out and "does not solve it" in out
    )
    assert "Near the edge" not in out
    paper = lesson.with_name("paper.toml")
    paper.write_text(
        paper.read_text("utf-8").replace("H = 0.24", 'H = 0.2, "diagram.range" = "0:0.21"'), "utf-8"
    )
    out = command(
        "check", "harvest", "--papers", shutil.copytree(paper.parents[1], tmp_path / "b")
    )[1]
    assert "Near the edge: the solver does not" in out and "Near the edge: no fold" in out
    assert "holds no paper" in command("serve", "--no-browser", "--papers", tmp_path / "none")[2]

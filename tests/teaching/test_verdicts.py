"""Lessons and claims, judged by the solver."""

import re
import shutil
from pathlib import Path

import pytest

from nullcline.components.links.checking import check_settings
from nullcline.components.links.state import read_state
from nullcline.models.papers.catalogue import papers
from nullcline.teaching.verdicts import is_solved, lesson_faults, scenario_of
from tests.support import command, command_json

EXAMPLE = Path(__file__).parents[2] / "docs" / "example-paper"
each_paper = pytest.mark.parametrize("paper", papers().values(), ids=list(papers()))


@pytest.fixture(autouse=True)
def only_our_papers(monkeypatch):
    """--papers sets this for the rest of the process."""
    monkeypatch.setenv("NULLCLINE_PAPERS", "")


@each_paper
def test_the_solver_confirms_each_lesson_and_its_challenges(paper):
    check_settings(paper)
    assert list(lesson_faults(paper)) == []
    steps = paper.lesson.steps
    assert 6 <= len(steps) <= 10 and any(step.challenge for step in steps)
    for step in steps:
        assert (
            step.facts
            and step.control in read_state(paper.variant(step.variant), {}).settings.shown
        )


@each_paper
def test_every_decimal_in_an_explanation_is_among_its_facts(paper):
    for step in paper.lesson.steps:
        known = re.findall(
            r"\d+\.\d+", " ".join([*step.facts, repr(scenario_of(paper, step).values)])
        )
        assert set(re.findall(r"\d+\.\d+", step.explanation)) <= set(known), step.title


def test_breaking_a_challenges_rule_does_not_solve_it():
    paper = papers()["kleptoparasitism"]
    step = paper.lesson.steps[-1]
    assert not is_solved(paper, step, scenario_of(paper, step).with_values({"lambda": 0.1}))


def test_claims_and_their_verdicts():
    claims = command_json("claims")["claims"]
    differing = [(c["paper"], c["stated"]) for c in claims if c["verdict"] == "differs"]
    assert differing == [
        ("commensalism", "a point attractor"),
        ("group-defense", "the same value of C"),
        ("climate", "weakening oscillations"),
        ("climate", "peak, then decline"),
        ("climate", 41.5),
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
        lesson.read_text().replace("0.25, 0.001", "0.35, 0.001").replace("r = 1.5", "r = 1.1")
    )
    status, out, _ = command("check", "harvest", "--papers", tmp_path / "own")
    assert (
        status == 2 and "Step 1: the solver does not confirm" in out and "does not solve it" in out
    )
    assert "holds no paper" in command("serve", "--no-browser", "--papers", tmp_path / "none")[2]

"""Judging a paper's claims, captions and notes and a lesson's challenges, afresh every time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

from nullcline.models.model import Scenario
from nullcline.models.papers.catalogue import Paper
from nullcline.models.papers.paper_schema import Note
from nullcline.models.papers.picture_schema import Situation
from nullcline.models.papers.teaching_schema import Claim, Step
from nullcline.teaching.challenges import solutions
from nullcline.teaching.measures import is_true, measure

Verdict = Literal["holds", "differs", "cannot be checked", "matched by construction"]


@dataclass(frozen=True)
class Judgement:
    claim: Claim
    computed: dict[str, float]
    verdict: Verdict


def scenario_of(
    paper: Paper, item: Situation, changes: Mapping[str, float] | None = None
) -> Scenario:
    """`changes` apply wherever the item does not set a value itself."""
    defaults = paper.variant(item.variant).model.defaults()
    return defaults.with_values(defaults.model.own(changes or {})).with_settings(item.settings)


def holds(paper: Paper, condition: str, scenario: Scenario) -> bool:
    return is_true(condition, scenario, lambda name: paper.variant(name).model)


def judge(paper: Paper, claim: Claim, changes: Mapping[str, float] | None = None) -> Judgement:
    scenario = scenario_of(paper, claim, changes)
    computed = {
        label: measure(text, scenario, lambda name: paper.variant(name).model)
        for label, text in claim.computed.items()
    }
    verdict: Verdict = "cannot be checked"
    if claim.holds:
        agrees: Verdict = "matched by construction" if claim.constructed else "holds"
        verdict = agrees if all(holds(paper, text, scenario) for text in claim.holds) else "differs"
    return Judgement(claim, computed, verdict)


def broken_rules(paper: Paper, step: Step, attempt: Scenario) -> list[str]:
    """What the attempt has changed although the challenge forbids it."""
    assert step.challenge is not None
    given = scenario_of(paper, step).values
    return [
        n for n, x in attempt.values.items() if x != given.get(n) and n not in step.challenge.free
    ]


def is_solved(paper: Paper, step: Step, attempt: Scenario) -> bool:
    assert step.challenge is not None
    allowed = not broken_rules(paper, step, attempt)
    return allowed and all(holds(paper, text, attempt) for text in step.challenge.met)


def lesson_faults(paper: Paper) -> Iterator[str]:
    """Facts that the solver does not confirm, and challenges that are unsolvable, solved
    already, or solved in a way that their own words deny."""
    for number, step in enumerate(paper.lesson.steps if paper.lesson else (), start=1):
        scenario = scenario_of(paper, step)
        yield from _unconfirmed(paper, f"Step {number}", step.facts, scenario)
        if step.challenge and is_solved(paper, step, scenario):
            yield f"Step {number}: the challenge is solved from the start"
        if step.challenge and not is_solved(
            paper, step, scenario.with_settings(step.challenge.solution)
        ):
            yield f"Step {number}: the challenge's solution does not solve it"
        yield from (f"Step {number}: {fault}" for fault in _contradictions(paper, step, scenario))


def statement_faults(paper: Paper) -> Iterator[str]:
    """Facts of captions and notes that the solver does not confirm."""
    for figure in paper.about.figures:
        yield from _unconfirmed(paper, figure.label, figure.facts, scenario_of(paper, figure))
    for number, note in enumerate(paper.about.notes, start=1):
        if isinstance(note, Note):
            yield from _unconfirmed(paper, f"Note {number}", note.facts, scenario_of(paper, note))
    for chart in paper.about.charts.values():
        for name in chart.variants:
            defaults = paper.variant(name).model.defaults()
            yield from _unconfirmed(paper, f"{chart.title}, in {name}", chart.facts, defaults)


def _unconfirmed(paper: Paper, title: str, facts: Sequence[str], scenario: Scenario) -> list[str]:
    wrong = [fact for fact in facts if not holds(paper, fact, scenario)]
    return [f"{title}: the solver does not confirm {fact}" for fact in wrong]


def _contradictions(paper: Paper, step: Step, start: Scenario) -> Iterator[str]:
    if not (step.challenge and step.challenge.because):
        return
    found = list(solutions(step.challenge, start, partial(is_solved, paper, step)))
    for reason in step.challenge.because:
        if odd := next((each for each in found if not holds(paper, reason, each)), None):
            values = ", ".join(f"{name} = {odd.values[name]:g}" for name in step.challenge.free)
            yield f"{values} solves the challenge, but not because {reason}"

"""Judging a paper's claims and a lesson's challenges, afresh every time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

from nullcline.models.model import Scenario
from nullcline.models.papers.catalogue import Paper
from nullcline.models.papers.teaching_schema import Claim, Step
from nullcline.teaching.measures import is_true, measure

Verdict = Literal["holds", "differs", "cannot be checked", "matched by construction"]


@dataclass(frozen=True)
class Judgement:
    claim: Claim
    computed: dict[str, float]
    verdict: Verdict


def scenario_of(
    paper: Paper, item: Claim | Step, changes: Mapping[str, float] | None = None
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
    """Facts that the solver does not confirm, and challenges unsolvable or solved already."""
    for number, step in enumerate(paper.lesson.steps if paper.lesson else (), start=1):
        scenario = scenario_of(paper, step)
        for fact in step.facts:
            if not holds(paper, fact, scenario):
                yield f"Step {number}: the solver does not confirm {fact}"
        if step.challenge and is_solved(paper, step, scenario):
            yield f"Step {number}: the challenge is solved from the start"
        if step.challenge and not is_solved(
            paper, step, scenario.with_settings(step.challenge.solution)
        ):
            yield f"Step {number}: the challenge's solution does not solve it"

"""Checking a paper's files before a class meets their mistakes."""

from collections.abc import Iterator

from nullcline.components.links.state import read_state
from nullcline.models.errors import InputError
from nullcline.models.numbers import as_texts
from nullcline.models.papers.catalogue import Paper
from nullcline.models.papers.paper_schema import Figure
from nullcline.models.papers.teaching_schema import Claim, Step
from nullcline.teaching.verdicts import holds, is_solved, scenario_of


def check_settings(paper: Paper) -> None:
    """Every variant loads, and every figure, claim and step sets what its variant has."""
    items: list[tuple[str, Figure | Claim | Step]] = [(f.label, f) for f in paper.about.figures]
    items += [(claim.text, claim) for claim in paper.claims]
    items += [(step.title, step) for step in (paper.lesson.steps if paper.lesson else ())]
    title = "its variants"
    try:
        for name in paper.about.variants:
            paper.variant(name)
        for title, item in items:  # noqa: B007
            settings = read_state(paper.variant(item.variant), as_texts(item.settings)).settings
            for problem in settings.problems.values():
                raise InputError(problem)
    except InputError as error:
        raise InputError(f"{paper.id}, in {title[:60]}: {error}") from None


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

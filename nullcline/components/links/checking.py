"""Checking the links in a paper's files before a class meets their mistakes."""

from nullcline.components.links.state import read_state
from nullcline.models.errors import InputError
from nullcline.models.numbers import as_texts
from nullcline.models.papers.catalogue import Paper
from nullcline.models.papers.paper_schema import Figure
from nullcline.models.papers.teaching_schema import Claim, Step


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

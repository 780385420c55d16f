"""Checking the links in a paper's files before a class meets their mistakes."""

from nullcline.components.links.state import read_state
from nullcline.models.errors import InputError
from nullcline.models.expressions.typeset_derivatives import typeset_formula
from nullcline.models.numbers import as_texts
from nullcline.models.papers.catalogue import Paper
from nullcline.models.papers.paper_schema import Note
from nullcline.models.papers.picture_schema import Situation


def check_settings(paper: Paper) -> None:
    """Every variant loads, and every figure, claim, step and note sets what its variant has."""
    items: list[tuple[str, Situation]] = [(f.label, f) for f in paper.about.figures]
    items += [(claim.text, claim) for claim in paper.claims]
    items += [(step.title, step) for step in (paper.lesson.steps if paper.lesson else ())]
    notes = [note for note in paper.about.notes if isinstance(note, Note)]
    items += [(note.title or note.text, note) for note in notes]
    title = "its variants"
    try:
        for name in paper.about.variants:
            paper.variant(name)
        for title, item in items:  # noqa: B007
            settings = read_state(paper.variant(item.variant), as_texts(item.settings)).settings
            for problem in settings.problems.values():
                raise InputError(problem)
            for formula in item.equations if isinstance(item, Note) else ():
                typeset_formula(formula)
    except InputError as error:
        raise InputError(f"{paper.id}, in {title[:60]}: {error}") from None

"""A paper's citation and remarks, and the parts of its argument that no plot shows."""

from dash import html

from nullcline.components.text import Children, aligned, prose, table
from nullcline.models.expressions.typeset_derivatives import typeset_formula
from nullcline.models.papers.paper_schema import Note, PaperFile


def notes_of(about: PaperFile) -> list[Note]:
    return [Note(text=note) if isinstance(note, str) else note for note in about.notes]


def citation_of(about: PaperFile) -> str:
    return about.citation + (f" doi:{about.doi}" if about.doi else "")


def paper_notes(about: PaperFile) -> Children:
    if not (about.citation or about.notes):
        return []
    notes = notes_of(about)
    return [
        html.H3("The paper"),
        html.P(citation_of(about)),
        html.Ul([html.Li(_body(note)) for note in notes if not note.title], className="notes"),
        *(html.Section([html.H3(note.title), *_body(note)]) for note in notes if note.title),
    ]


def _body(note: Note) -> Children:
    parts: Children = [html.P(prose(note.text))] if note.title else prose(note.text)
    if note.equations:
        parts.append(aligned([typeset_formula(text) for text in note.equations]))
    if note.table:
        head, *rows = ([prose(cell) for cell in row] for row in note.table)
        parts.append(table(head, rows))
    return parts

"""Symbols, sentences and equations as page elements. Text from a model file stays text."""

import re
from collections.abc import Sequence
from typing import Any

from dash import html

from nullcline.models.expressions import typeset
from nullcline.models.expressions.syntax import NAME
from nullcline.models.expressions.typeset import Math
from nullcline.models.model import Model

Children = list[Any]


def symbol(name: str) -> html.Var:
    base, subscript = typeset.symbol_parts(name)
    return html.Var([base, html.Sub(subscript)] if subscript else base)


def prose(text: str) -> Children:
    """Between dollar signs, names are set as symbols."""
    children: Children = []
    for k, part in enumerate(re.split(r"\$([^$]*)\$", text)):
        if k % 2 == 0:
            children.append(part)
            continue
        pieces = re.split(rf"(?<![0-9.])({NAME})", part)
        formula = [symbol(p) if i % 2 and p != "ln" else p for i, p in enumerate(pieces) if p]
        children.append(html.Span(formula, className="formula"))
    return children


def table(head: Sequence[Any], rows: Sequence[Sequence[Any]]) -> html.Table:
    return html.Table(
        [
            html.Thead(html.Tr([html.Th(cell, scope="col") for cell in head])),
            html.Tbody([html.Tr([html.Td(cell) for cell in row]) for row in rows]),
        ]
    )


def typeset_equations(model: Model) -> Children:
    """Dash has no MathML elements, so these take the shape of its own for assets/js/dom.mjs."""
    blocks: Children = [aligned(typeset.equations(model))]
    if model.definitions:
        blocks += [html.P("where"), aligned(typeset.definitions(model))]
    if model.wiener:
        blocks.append(html.P(prose(f"White noise: ${', '.join(model.wiener)}$.")))
    return blocks + [html.P(html.Code(str(event))) for event in model.disturbances.events]


def aligned(lines: list[tuple[Math, Math]]) -> html.Div:
    equals = Math("mo", "=")
    sides = [side for left, right in lines for side in ((left,), (equals, right))]
    cells: Children = [math_element(Math("math", side)) for side in sides]
    return html.Div(cells, className="aligned")


def matrix_equation(matrices: Sequence[Sequence[Sequence[Math]]]) -> html.Div:
    """J = one matrix = the next, wrapping where there is no room."""
    parts = []
    for k, rows in enumerate(matrices):
        cells = [Math("mtr", tuple(Math("mtd", (cell,)) for cell in row)) for row in rows]
        matrix = Math("mrow", (Math("mo", "["), Math("mtable", tuple(cells)), Math("mo", "]")))
        parts.append(Math("math", (*[Math("mi", "J")] * (k == 0), Math("mo", "="), matrix)))
    elements: Children = [math_element(part) for part in parts]
    return html.Div(elements, className="matrices")


def math_element(math: Math) -> dict[str, Any]:
    children = (
        math.content if isinstance(math.content, str) else list(map(math_element, math.content))
    )
    return {"type": math.tag, "namespace": "mathml", "props": {"children": children}}

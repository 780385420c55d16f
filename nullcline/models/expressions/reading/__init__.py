"""Formulas as people write them: Greek letters, LaTeX, a pasted minus, `2x`, `rN(1 - N/K)`.

`scanning` and `latex` turn a text into tokens, `words` parts names that were run together, and
`formulas` builds the same trees as the strict parser. Every token knows its place in the `source`,
so where there are two readings each can be offered as a rewritten text.
"""

from collections.abc import Collection

from nullcline.models.errors import PlacedError
from nullcline.models.expressions.reading.formulas import read_formula
from nullcline.models.expressions.reading.latex import without_latex
from nullcline.models.expressions.reading.letters import ascii_name, plain_letters
from nullcline.models.expressions.reading.scanning import scan
from nullcline.models.expressions.reading.scope import Scope
from nullcline.models.expressions.reading.source import Source
from nullcline.models.expressions.syntax import Node

__all__ = ["ascii_name", "plain_letters", "read_loosely"]


def read_loosely(text: str, values: Collection[str], offset: int = 0) -> Node:
    """One formula alone. `values` are names known not to be functions. `offset` is added to every
    column."""
    source = Source(" " * offset + text)
    tokens = without_latex(scan(source).tokens, source)
    try:
        return read_formula(tokens, source, Scope(values=set(values)), len(source.text))
    except PlacedError as error:
        raise PlacedError(error.cause, error.column) from None

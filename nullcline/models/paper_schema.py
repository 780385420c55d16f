"""The shape of a paper's `paper.toml`, version 1."""

from typing import Annotated, Literal

from pydantic import Field

from nullcline.models.schema import Setting, Table


class Figure(Table):
    """One of the paper's figures, as the settings of a link."""

    label: str
    caption: str
    variant: str
    settings: dict[str, Setting] = {}


class PaperFile(Table):
    format: Literal[1]
    order: int = 100
    title: str
    question: str
    citation: str
    doi: str = ""
    # Shown above the plots, for what a reader must know before trusting them.
    caution: str = ""
    variants: Annotated[tuple[str, ...], Field(min_length=1)]
    notes: tuple[str, ...] = ()
    figures: tuple[Figure, ...] = ()
    # The label of the figure whose phase portrait stands on the paper's card.
    cover: str = ""
